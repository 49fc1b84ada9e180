//! The power flow between the steps of the search. It starts from the last iterate, and fictitious
//! sources make up whatever the network cannot yet carry, so there is always a solution to stand on.

use num_complex::Complex64;

use super::control::{Device, SIZEABLE_MVA};
use super::limit::{Limit, Quantity};
use super::problem::Problem;
use crate::numerics::block::Pair;
use crate::numerics::jacobian::{Balance, Jacobian};
use crate::point::{Grid, Point, Role};
use crate::solve::newton::limits::{fixed_mvar, next_role};

const TOLERANCE_MVA: f64 = 1e-7;
const MAX_ITERATIONS: u32 = 10;
const MAX_SWITCHING_ROUNDS: u32 = 12;

#[derive(Clone)]
pub struct Flow {
    jacobian: Jacobian<f64>,
    /// For each bus, the whole of its fictitious source, pu.
    sources: Vec<Complex64>,
}

/// The part of a power that a bus in this role has a balance for.
fn balanced(role: Role, power: Complex64) -> Complex64 {
    match role.balance() {
        Balance::None => Complex64::ZERO,
        Balance::Real => power.re.into(),
        Balance::Both => power,
    }
}

fn scheduled(point: &Point, bus: usize) -> Complex64 {
    Complex64::new(point.scheduled_mw(bus), fixed_mvar(point.flow.roles[bus], &point.topology.plants[bus]))
}

fn hold_set_points(problem: &Problem, point: &mut Point) {
    for &bus in point.topology.plant_buses.iter().filter(|&&bus| problem.holds(bus)) {
        if matches!(point.flow.roles[bus], Role::Slack | Role::Pv) {
            point.flow.v[bus] =
                point.flow.v[bus] * point.topology.plants[bus].v_set / point.flow.v[bus].norm();
        }
    }
}

impl Flow {
    pub fn new(grid: &Grid) -> Self {
        let sources = vec![Complex64::ZERO; grid.network.buses.len()];
        Self { jacobian: Jacobian::new(grid.admittance.clone(), 0.0), sources }
    }

    pub fn clear_sources(&mut self) {
        self.sources.fill(Complex64::ZERO);
    }

    /// Sets the sources that make the point's present voltages a solution.
    pub fn place_sources(&mut self, problem: &Problem, point: &mut Point) {
        hold_set_points(problem, point);
        for bus in point.topology.buses_in(problem.island) {
            let beyond = point.flow.roles[bus]
                .voltage_terms(&point.topology.plants[bus])
                .beyond(point.flow.v[bus].norm());
            let lacking = (point.generation(bus) - scheduled(point, bus) - Complex64::new(0.0, beyond))
                / point.network().base_mva;
            self.sources[bus] = balanced(point.flow.roles[bus], lacking);
        }
    }

    /// The sum of the whole sources, in sizeable moves.
    pub fn size_of_sources(&self, problem: &Problem) -> f64 {
        let pu: f64 = self.sources.iter().map(|source| source.l1_norm()).sum();
        pu * problem.base.network().base_mva / SIZEABLE_MVA
    }

    fn linearise(&mut self, problem: &Problem, point: &Point) {
        point.linearise_in(&mut self.jacobian, 0);
        for bus in (0..self.sources.len()).filter(|&bus| !problem.holds(bus)) {
            let row = point.grid.admittance.pattern().row_of(bus);
            self.jacobian.set_balance(0, row, Balance::None);
            self.jacobian.set_load(0, row, Complex64::ZERO);
        }
    }

    /// Solves the island from the voltages that `point` has, with this `share` of the sources.
    pub fn solve(&mut self, problem: &Problem, point: &mut Point, share: f64) -> bool {
        for _ in 0..MAX_SWITCHING_ROUNDS {
            if !self.converge(problem, point, share) {
                return false;
            }
            let mut switched = false;
            for &bus in
                point.topology.plant_buses.iter().filter(|&&bus| problem.switches && problem.holds(bus))
            {
                let (role, vm) = (point.flow.roles[bus], || point.flow.v[bus].norm());
                let next = next_role(role, &point.topology.plants[bus], point.generation(bus).im, vm);
                switched |= next != role;
                point.flow.roles[bus] = next;
            }
            if !switched {
                return true;
            }
        }
        false
    }

    fn converge(&mut self, problem: &Problem, point: &mut Point, share: f64) -> bool {
        hold_set_points(problem, point);
        self.linearise(problem, point);
        let (pattern, base) = (point.grid.admittance.pattern(), point.network().base_mva);
        for bus in point.topology.buses_in(problem.island) {
            let net = scheduled(point, bus) - point.schedule.withdrawal(bus);
            self.jacobian.set_target(0, pattern.row_of(bus), net / base + self.sources[bus] * share);
        }
        let mut last = f64::INFINITY;
        for _ in 0..MAX_ITERATIONS {
            self.jacobian.newton_step(|_| true);
            let mismatch = self.jacobian.mismatch() * base;
            // Very short branches put a floor of rounding under the mismatch.
            if mismatch <= TOLERANCE_MVA || (last / 2.0..10.0 * TOLERANCE_MVA).contains(&mismatch) {
                for bus in point.topology.buses_in(problem.island) {
                    point.flow.v[bus] = self.jacobian.voltage(0, pattern.row_of(bus));
                }
                return point
                    .topology
                    .buses_in(problem.island)
                    .all(|bus| point.flow.v[bus].norm_sqr() > 1e-4);
            } else if mismatch.is_nan() || mismatch > last {
                break;
            }
            last = mismatch;
        }
        false
    }

    /// For each of `limits`, the derivative of its excess by each control, by the costate method: one
    /// transposed solve for a limit serves all the controls.
    pub fn sensitivities(
        &mut self,
        problem: &Problem,
        point: &Point,
        values: &[f64],
        limits: &[&Limit],
    ) -> Vec<Vec<f64>> {
        self.linearise(problem, point);
        let (pattern, roles) = (point.grid.admittance.pattern(), &point.flow.roles);
        let drains: Vec<Vec<(usize, Complex64)>> = (problem.controls.iter().zip(values))
            .map(|(control, &value)| match control.device {
                Device::Sources if value > 0.0 => {
                    self.sources.iter().map(|source| -source).enumerate().collect()
                }
                _ => control.drain(value, point, &problem.base),
            })
            .collect();
        let factored = self.jacobian.factorise(|_| true);
        let row = |limit: &&Limit| {
            let mut costate = vec![Pair(0.0, 0.0); pattern.size()];
            limit.add_gradient(point, &mut costate);
            factored.solve_transposed(&mut costate);
            let watched = limit.watched_power(point);
            let slope = |(device, drain): (Device, &Vec<(usize, Complex64)>)| {
                if let Device::Voltage(bus) = device {
                    return costate[pattern.row_of(bus)].1 / point.flow.v[bus].norm();
                }
                let is_direct =
                    !matches!(limit.quantity, Quantity::Flow(branch, _) if device.branch() != Some(branch));
                let part = |&(bus, power): &(usize, Complex64)| {
                    let direct = watched.filter(|watched| is_direct && watched.0 == bus);
                    direct.map_or(0.0, |(_, direction)| (direction.conj() * power).re)
                        - costate[pattern.row_of(bus)].dot(Pair::splat(0.0, balanced(roles[bus], power)))
                };
                drain.iter().map(part).sum()
            };
            problem.controls.iter().map(|control| control.device).zip(&drains).map(slope).collect()
        };
        limits.iter().map(row).collect()
    }
}
