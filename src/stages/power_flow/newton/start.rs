//! What every solve starts from.

use std::sync::Arc;

use num_complex::Complex64;

use super::losses;
use crate::network::BusKind;
use crate::numerics::jacobian::Balance;
use crate::stages::power_flow::dc;
use crate::stages::{Grid, Point, Role};

/// A bus that has units.
#[derive(Debug, Clone, Copy)]
pub struct Site {
    pub bus: usize,
    pub row: usize,
    pub may_hold_voltage: bool,
    /// Its role and its set-point in [`Start::rows`].
    pub usual: (Role, f64),
}

#[derive(Debug, Clone)]
pub struct Start {
    /// The voltages, and the balances of the intact network.
    pub rows: Vec<(Complex64, Balance)>,
    /// The same voltages at 1 pu.
    pub phases: Vec<Complex64>,
    pub sites: Vec<Site>,
    /// The losses expected for each MW of load.
    pub loss_ratio: f64,
}

impl Start {
    /// The start that the network file suggests.
    pub fn new(grid: &Arc<Grid>) -> Self {
        let (first, pattern) = (dc::first_guess(grid), grid.admittance.pattern());
        let intact = Point::new(grid.clone(), &[], 1.0);
        let site = |&bus: &usize| Site {
            bus,
            row: pattern.row_of(bus),
            may_hold_voltage: grid.network.buses[bus].kind != BusKind::Pq,
            usual: (intact.unlimited_role(bus), intact.topology.plants[bus].v_set),
        };
        let mut start = Self {
            rows: pattern.nodes().iter().map(|&bus| (first[bus as usize], Balance::Both)).collect(),
            phases: Vec::new(),
            sites: grid.intact.plant_buses.iter().map(site).collect(),
            loss_ratio: losses::allowance_of_file(&grid.network),
        };
        start.hold_voltages();
        start
    }

    /// Starts from the solved islands of `point` from now on.
    pub fn adopt(&mut self, point: &Point) {
        for ((v, _), &bus) in self.rows.iter_mut().zip(point.grid.admittance.pattern().nodes()) {
            if point.flow.roles[bus as usize] != Role::Off {
                *v = point.flow.v[bus as usize];
            }
        }
        self.hold_voltages();
        if point.is_solved() {
            self.loss_ratio = losses::ratio_of_solution(point);
        }
    }

    fn hold_voltages(&mut self) {
        self.phases = self.rows.iter().map(|(v, _)| v / v.norm()).collect();
        for &Site { row, usual: (role, v_set), .. } in
            self.sites.iter().filter(|site| site.usual.0 != Role::Pq)
        {
            self.rows[row] = (self.phases[row] * v_set, role.balance());
        }
    }
}
