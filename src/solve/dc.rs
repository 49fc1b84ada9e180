//! The DC model of one point's network: its angles, and how each injection moves each flow.

use std::sync::Arc;

use num_complex::Complex64;

use crate::network::{Component, Topology};
use crate::numerics::jacobian::susceptance::{Factors, Susceptance};
use crate::point::sharing::spread_in_island;
use crate::point::{FlowModel, Grid, Point, Role};
use crate::{Error, Result};

/// What all states share.
struct Intact {
    matrix: Susceptance,
    factors: Factors,
    /// The branches with a phase shift.
    shifters: Vec<usize>,
}

/// The DC equations of a grid, factorised for one point at a time.
#[derive(Clone)]
pub struct DcNetwork {
    intact: Arc<Intact>,
    /// The factors of the point, unless those of the intact network serve.
    own: Option<Factors>,
    by_row: Vec<f64>,
}

fn holds_angle(topology: &Topology, bus: usize) -> bool {
    topology.islands[topology.island(bus)].slack.is_none_or(|slack| slack == bus)
}

impl DcNetwork {
    /// Factorises the intact network. A branch with no reactance is refused.
    pub fn new(grid: &Grid) -> Result<Self> {
        let (network, mut shifters) = (&grid.network, Vec::new());
        let mut matrix = Susceptance::new(grid.admittance.clone());
        for (index, branch) in network.branches.iter().enumerate().filter(|(_, branch)| branch.in_service) {
            if branch.x.abs() < 1e-12 {
                let branch = Component::Branch(index);
                let (name, place) = (branch.name(network), branch.describe(network));
                let cause = format!(
                    "{name}, the {place}, has no reactance, so it has no DC flow; give it a small one"
                );
                return Err(Error::option("use", cause));
            }
            matrix.add(branch.from, branch.to, branch.dc_susceptance());
            shifters.extend((branch.shift != 0.0).then_some(index));
        }
        let factors = matrix.factorise(|bus| holds_angle(&grid.intact, bus));
        let intact = Arc::new(Intact { matrix, factors, shifters });
        Ok(Self { intact, own: None, by_row: vec![0.0; network.buses.len()] })
    }

    /// Takes on the network of `point`. The other methods must be given a point with that network.
    pub fn factorise(&mut self, point: &Point) {
        let (topology, intact, branches) = (&point.topology, &point.grid.intact, &point.network().branches);
        let is_intact = topology.branches_out().next().is_none()
            && point.adjustments.branches.is_empty()
            && topology.islands.iter().zip(&intact.islands).all(|(now, before)| now.slack == before.slack);
        self.own = (!is_intact).then(|| {
            let mut matrix = self.intact.matrix.clone();
            for branch in topology.branches_out().map(|branch| &branches[branch]) {
                matrix.add(branch.from, branch.to, -branch.dc_susceptance());
            }
            for (index, branch) in point.adjusted_branches() {
                matrix.add(
                    branch.from,
                    branch.to,
                    branch.dc_susceptance() - branches[index].dc_susceptance(),
                );
            }
            matrix.factorise(|bus| holds_angle(topology, bus))
        });
    }

    fn solve_rows(&mut self) {
        self.own.as_ref().unwrap_or(&self.intact.factors).solve(&mut self.by_row);
    }

    /// Gives `point` the DC flow of its schedule, all but the phasors of [`crate::solve::dc::set_phasors`].
    pub fn find_angles(&mut self, point: &mut Point) {
        settle_lossless(point, FlowModel::Dc);
        self.set_injections(point);
        self.solve_rows();
        let Point { grid, topology, flow, .. } = point;
        let mut singular = false;
        flow.theta.resize(flow.v.len(), 0.0);
        for (&bus, angle) in grid.admittance.pattern().nodes().iter().zip(&self.by_row) {
            let bus = bus as usize;
            let slack = topology.islands[topology.island(bus)].slack;
            flow.theta[bus] = slack.map_or(0.0, |slack| angle + grid.network.buses[slack].va.to_radians());
            singular |= !flow.theta[bus].is_finite();
        }
        for bus in (0..point.flow.v.len()).filter(|_| singular) {
            if !point.flow.theta[bus].is_finite() && point.flow.roles[bus] != Role::Off {
                point.switch_off(point.topology.island(bus));
            }
        }
    }

    fn set_injections(&mut self, point: &Point) {
        let (network, pattern) = (point.network(), point.grid.admittance.pattern());
        let scale = 1.0 / network.base_mva;
        for (injection, &bus) in self.by_row.iter_mut().zip(pattern.nodes()) {
            *injection = -point.dc_load_mw(bus as usize) * scale;
        }
        for (unit, pg) in network.units.iter().zip(&point.schedule.pg) {
            self.by_row[pattern.row_of(unit.bus)] += pg * scale;
        }
        let adjusted = point.adjusted_branches().map(|(index, _)| index);
        let shifters = adjusted.filter(|&index| network.branches[index].shift == 0.0);
        for index in shifters.chain(self.intact.shifters.iter().copied()) {
            if point.topology.branch_on[index] {
                let branch = point.branch(index);
                let pushed = branch.dc_susceptance() * branch.shift.to_radians();
                self.by_row[pattern.row_of(branch.from)] += pushed;
                self.by_row[pattern.row_of(branch.to)] -= pushed;
            }
        }
    }

    /// For each bus, the share of an injection there, taken out at its slack, that `branch` carries.
    pub fn distribution_factors(&mut self, point: &Point, branch: usize) -> impl Fn(usize) -> f64 {
        let (branch, pattern) = (point.branch(branch), point.grid.admittance.pattern());
        self.by_row.fill(0.0);
        self.by_row[pattern.row_of(branch.from)] = branch.dc_susceptance();
        self.by_row[pattern.row_of(branch.to)] = -branch.dc_susceptance();
        self.solve_rows();
        |bus| self.by_row[pattern.row_of(bus)]
    }
}

/// What the lossless power flows share: each bus's role, and the spreading of what is left over.
pub(crate) fn settle_lossless(point: &mut Point, model: FlowModel) {
    (point.flow.model, point.flow.iterations) = (model, 1);
    for (bus, role) in point.flow.roles.iter_mut().enumerate() {
        *role = match point.topology.islands[point.topology.island(bus)].slack {
            None => Role::Off,
            Some(slack) if slack == bus => Role::Slack,
            Some(_) => Role::Pq,
        };
    }
    for island in point.topology.live_islands().filter(|_| point.schedule.shares_losses).collect::<Vec<_>>() {
        let short = point.lossless_shortfall_mw(island);
        spread_in_island(point, island, short);
    }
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
