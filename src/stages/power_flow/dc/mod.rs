//! `dc`: the linear, lossless power flow.

mod network;

use std::sync::Arc;

use num_complex::Complex64;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use network::DcNetwork;

use super::PowerFlow;
use crate::Result;
use crate::stages::{FlowModel, Grid, Point, Role, Setup};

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

/// Where an AC power flow starts: at the file's voltages, with DC angles if a large network stores none.
/// From a flat start such a network may diverge, or end on a solution near 0 pu.
pub(super) fn first_guess(grid: &Arc<Grid>) -> Vec<Complex64> {
    const LARGE: usize = 100;
    let network = &grid.network;
    let mut v: Vec<Complex64> = (0..network.buses.len()).map(|bus| grid.stored_voltage(bus)).collect();
    if v.len() > LARGE
        && !network.has_stored_angles()
        && let Ok(mut equations) = DcNetwork::new(grid)
    {
        let mut point = Point::new(grid.clone(), &[], 1.0);
        for (pg, unit) in point.schedule.pg.iter_mut().zip(&network.units).filter(|(_, unit)| unit.in_service)
        {
            *pg = unit.pg;
        }
        // Left to the slack, the schedule's allowance for losses would turn every angle.
        point.schedule.shares_losses = true;
        equations.factorise(&point);
        equations.find_angles(&mut point);
        for bus in (0..v.len()).filter(|&bus| point.flow.roles[bus] != Role::Off) {
            v[bus] = Complex64::from_polar(v[bus].norm(), point.flow.theta[bus]);
        }
    }
    v
}

impl PowerFlow for DcNetwork {
    fn solve(&mut self, point: &mut Point) -> Result<()> {
        self.factorise(point);
        self.find_angles(point);
        set_phasors(point);
        Ok(())
    }
}
