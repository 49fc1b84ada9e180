//! `quadratized`: the Cartesian current balance, under the limit switching and retries of `newton`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{PowerFlow, newton};
use crate::Result;
use crate::solve::newton::Newton;
use crate::stages::Setup;

/// Solves the AC power flow as a current balance in which no equation is more than quadratic.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Options(pub newton::Options);

/// Builds the stage.
pub fn build(Options(options): &Options, setup: &mut Setup) -> Result<Box<dyn PowerFlow>> {
    let settings = options.declare(setup)?;
    Ok(options.stage(Newton::quadratized(&setup.grid, settings)))
}
