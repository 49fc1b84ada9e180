//! `copper-plate`: generation against load, with no network between them.

use std::sync::Arc;

use num_complex::Complex64;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{OuterLoops, PowerFlow};
use crate::Result;
use crate::point::{FlowModel, Point};
use crate::solve::dc::settle_lossless;
use crate::stages::Setup;

/// Leaves the network out: any unit can serve any load, and the loss of a branch changes nothing.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn PowerFlow>> {
    setup.flow_model = FlowModel::CopperPlate;
    Arc::make_mut(&mut setup.grid).intact.never_split();
    setup.notes.push(
        "The copper-plate power flow leaves the network out: there are no flows, losses or voltages, and branch outages change nothing.".into(),
    );
    Ok(Box::new(options.clone()))
}

impl PowerFlow for Options {
    fn outer_loops(&self) -> OuterLoops {
        OuterLoops::NO_CONTROLS
    }

    fn solve(&mut self, point: &mut Point) -> Result<()> {
        settle_lossless(point, FlowModel::CopperPlate);
        for (bus, v) in point.flow.v.iter_mut().enumerate() {
            *v = Complex64::from(f64::from(point.topology.is_live(bus)));
        }
        Ok(())
    }
}
