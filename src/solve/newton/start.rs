//! What every solve starts from.

use std::sync::Arc;

use num_complex::Complex64;

use super::losses;
use crate::network::BusKind;
use crate::numerics::jacobian::Balance;
use crate::point::{Grid, Point, Role};
use crate::solve::dc;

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
    /// By bus, the voltage and the role that continuation sets out from.
    pub anchor: Vec<(Complex64, Role)>,
    /// Whether that is a solution, and not only what the file stores.
    pub is_anchor_solved: bool,
    /// Whether the usual role of some sites is at a limit.
    pub has_limited_plants: bool,
    /// The losses expected for each MW of load.
    pub loss_ratio: f64,
}

impl Start {
    /// The start that the network file suggests.
    pub fn new(grid: &Arc<Grid>) -> Self {
        let (first, pattern) = (dc::first_guess(grid), grid.admittance.pattern());
        let intact = Point::new(grid.clone(), &[], 1.0);
        let anchor = grid.mended_voltages().unwrap_or(&first);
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
            anchor: (0..first.len()).map(|bus| (anchor[bus], stored_role(&intact, bus))).collect(),
            is_anchor_solved: false,
            has_limited_plants: false,
            loss_ratio: losses::allowance_of_file(&grid.network),
        };
        for bus in intact.topology.further_references() {
            start.rows[pattern.row_of(bus)].0 = grid.stored_voltage(bus);
            start.anchor[bus].0 = grid.stored_voltage(bus);
        }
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

    /// Has continuation set out from the solved islands of `point`.
    pub fn anchor_at(&mut self, point: &Point) {
        let solved = point.flow.v.iter().copied().zip(point.flow.roles.iter().copied());
        for (anchor, solved) in self.anchor.iter_mut().zip(solved).filter(|(_, (_, role))| *role != Role::Off)
        {
            *anchor = solved;
        }
        self.is_anchor_solved = point.is_solved();
    }

    /// A start at a solved point with its plants at their limits, if so many are that finding them
    /// afresh would be most of each solve.
    pub fn with_limits_of(&self, point: &Point) -> Option<Self> {
        const MANY: usize = 25;
        let is_limited = |site: &Site| matches!(point.flow.roles[site.bus], Role::AtQMax | Role::AtQMin);
        if !point.is_solved() || self.sites.iter().filter(|site| is_limited(site)).count() < MANY {
            return None;
        }
        let mut start = Self { has_limited_plants: true, ..self.clone() };
        for site in start.sites.iter_mut().filter(|site| is_limited(site)) {
            (site.usual.0, start.rows[site.row].1) = (point.flow.roles[site.bus], Balance::Both);
        }
        start.adopt(point);
        Some(start)
    }

    fn hold_voltages(&mut self) {
        self.phases = self.rows.iter().map(|(v, _)| v / v.norm()).collect();
        for &Site { row, usual: (role, v_set), .. } in
            self.sites.iter().filter(|site| matches!(site.usual.0, Role::Pv | Role::Slack))
        {
            self.rows[row] = (self.phases[row] * v_set, role.balance());
        }
    }
}

/// The role that a bus has in the file, whose Mvar are rounded.
fn stored_role(intact: &Point, bus: usize) -> Role {
    let plant = &intact.topology.plants[bus];
    let near = 0.05 + 1e-3 * plant.qg.abs();
    match intact.unlimited_role(bus) {
        Role::Pv if plant.qg >= plant.q_max - near => Role::AtQMax,
        Role::Pv if plant.qg <= plant.q_min + near => Role::AtQMin,
        free => free,
    }
}
