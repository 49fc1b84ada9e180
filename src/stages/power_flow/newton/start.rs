//! What every solve starts from.

use std::sync::Arc;

use num_complex::Complex64;

use super::losses;
use crate::network::BusKind;
use crate::stages::power_flow::dc;
use crate::stages::{Grid, Point, Role};

/// A bus that has units.
#[derive(Debug, Clone, Copy)]
pub struct Site {
    pub bus: usize,
    pub row: usize,
    pub may_hold_voltage: bool,
}

#[derive(Debug, Clone)]
pub struct Start {
    /// The voltages, by row.
    pub v: Vec<Complex64>,
    /// The same at 1 pu.
    pub phases: Vec<Complex64>,
    pub sites: Vec<Site>,
    /// The losses expected for each MW of load.
    pub loss_ratio: f64,
}

impl Start {
    /// The start that the network file suggests.
    pub fn new(grid: &Arc<Grid>) -> Self {
        let (first, pattern) = (dc::first_guess(grid), grid.admittance.pattern());
        let v: Vec<_> = pattern.nodes().iter().map(|&bus| first[bus as usize]).collect();
        let site = |&bus: &usize| Site {
            bus,
            row: pattern.row_of(bus),
            may_hold_voltage: grid.network.buses[bus].kind != BusKind::Pq,
        };
        Self {
            phases: v.iter().map(|v| v / v.norm()).collect(),
            v,
            sites: grid.intact.plant_buses.iter().map(site).collect(),
            loss_ratio: losses::allowance_of_file(&grid.network),
        }
    }

    /// Starts from the solved islands of `point` from now on.
    pub fn adopt(&mut self, point: &Point) {
        for (row, &bus) in point.grid.admittance.pattern().nodes().iter().enumerate() {
            let v = point.flow.v[bus as usize];
            if point.flow.roles[bus as usize] != Role::Off {
                (self.v[row], self.phases[row]) = (v, v / v.norm());
            }
        }
        if point.is_solved() {
            self.loss_ratio = losses::ratio_of_solution(point);
        }
    }
}
