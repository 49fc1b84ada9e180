//! `dc`: the linear, lossless power flow.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use crate::solve::dc::{DcNetwork, set_phasors};

use super::{OuterLoops, PowerFlow};
use crate::Result;
use crate::point::{FlowModel, Point};
use crate::stages::Setup;

/// Solves for angles and MW flows alone, with every voltage at 1 pu and no losses.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {}

/// Builds the stage.
pub fn build(_: &Options, setup: &mut Setup) -> Result<Box<dyn PowerFlow>> {
    setup.flow_model = FlowModel::Dc;
    setup.notes.push(
        "The dc power flow leaves out losses and reactive power, takes every voltage as 1 pu, and reads ratings as MW.".into(),
    );
    Ok(Box::new(DcNetwork::new(&setup.grid)?))
}

impl PowerFlow for DcNetwork {
    fn outer_loops(&self) -> OuterLoops {
        OuterLoops::NO_CONTROLS
    }

    fn solve(&mut self, point: &mut Point) -> Result<()> {
        self.factorise(point);
        self.find_angles(point);
        set_phasors(point);
        Ok(())
    }
}
