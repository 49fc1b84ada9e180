//! `dc`: the linear, lossless power flow.

mod network;

use num_complex::Complex64;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use network::DcNetwork;

use super::PowerFlow;
use crate::Result;
use crate::stages::{FlowModel, Point, Role, Setup};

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

/// Makes the voltages of a point those of its DC angles.
pub fn set_phasors(point: &mut Point) {
    for ((v, &angle), &role) in point.flow.v.iter_mut().zip(&point.flow.theta).zip(&point.flow.roles) {
        *v = if role == Role::Off { Complex64::ZERO } else { Complex64::cis(angle) };
    }
}

impl PowerFlow for DcNetwork {
    fn solve(&mut self, point: &mut Point) -> Result<()> {
        self.factorise(point);
        self.find_angles(point);
        set_phasors(point);
        Ok(())
    }
}
