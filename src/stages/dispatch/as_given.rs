//! `as-given`: the network file's schedule.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Dispatch, Losses};
use crate::Result;
use crate::point::Point;
use crate::point::sharing::schedule_as_given;
use crate::stages::Setup;

/// Keeps the file's MW schedule; the slack takes every difference.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// Who takes the difference: `slack`, or all units (`shared`).
    pub losses: Losses,
}

/// Builds the stage.
pub fn build(options: &Options, _: &mut Setup) -> Result<Box<dyn Dispatch>> {
    Ok(Box::new(options.clone()))
}

impl Dispatch for Options {
    fn dispatch(&mut self, point: &mut Point) -> Result<()> {
        schedule_as_given(point);
        point.schedule.shares_losses = self.losses == Losses::Shared;
        Ok(())
    }
}
