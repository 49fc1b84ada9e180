//! One side of one operating limit: how far a point is past it, and how that moves with the voltages.

use num_complex::Complex64;

use super::control::SIZEABLE_MVA;
use crate::network::VoltageTerms;
use crate::numerics::block::Pair;
use crate::point::plants::PlantRange;
use crate::point::{Point, Role};

/// A voltage 0.01 pu out of its band weighs as much as this many MVA.
const VOLTAGE_WEIGHT: f64 = 10.0;
/// How far inside a limit each step aims, so that what it cannot foresee seldom carries it past.
const MARGIN: f64 = 1e-4;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    Voltage(usize),
    /// The MVA at one end of a branch.
    Flow(usize, usize),
    Mw(usize),
    Mvar(usize),
}

/// `weight` × the quantity, in pu, must not pass `bound`. A lower limit has a negative weight.
#[derive(Debug, Clone, Copy)]
pub struct Limit {
    pub quantity: Quantity,
    weight: f64,
    pub bound: f64,
    pub margin: f64,
}

impl Limit {
    /// The limits of an island. Where buses switch at their reactive limits, only the slack has those.
    pub fn all(point: &Point, island: usize, q_limits: bool, switches: bool) -> Vec<Self> {
        let (network, mut all) = (point.network(), Vec::new());
        let mut add = |quantity: Quantity, weight: f64, (least, most): (f64, f64), margin: f64| {
            let margin = if weight * (most - least) > 4.0 * margin { margin } else { 0.0 };
            let sides = [(-weight, least), (weight, most)].into_iter().filter(|side| side.1.is_finite());
            all.extend(sides.map(|(weight, at)| Self { quantity, weight, bound: weight * at, margin }));
        };
        let power = network.base_mva / SIZEABLE_MVA;
        let pu = |least: f64, most: f64| (least / network.base_mva, most / network.base_mva);
        for bus in point.topology.buses_in(island) {
            let (data, plant, role) =
                (&network.buses[bus], point.topology.plants[bus], point.flow.roles[bus]);
            let margin = if role == Role::Pq { MARGIN } else { 0.0 };
            add(Quantity::Voltage(bus), VOLTAGE_WEIGHT, (data.v_min, data.v_max), margin);
            if role == Role::Slack {
                let range = PlantRange::at(point, bus);
                add(Quantity::Mw(bus), power, pu(range.least, range.most), MARGIN);
            }
            if q_limits && (role == Role::Slack || role == Role::Pv && !switches) {
                add(Quantity::Mvar(bus), power, pu(plant.q_min, plant.q_max), MARGIN);
            }
        }
        for (index, branch) in network.branches.iter().enumerate() {
            let inside = point.topology.branch_on[index] && point.topology.island(branch.from) == island;
            if let Some(rating) = branch.rating.filter(|_| inside) {
                (0..2).for_each(|end| {
                    add(Quantity::Flow(index, end), power, pu(f64::NEG_INFINITY, rating), MARGIN)
                });
            }
        }
        all
    }

    pub fn is_upper(&self) -> bool {
        self.weight > 0.0
    }

    /// The value, in pu, at which the quantity is as near to the limit as an exact optimum may leave it.
    pub fn just_inside(&self) -> f64 {
        (self.bound - self.margin / 20.0) / self.weight
    }

    /// Moves a limit of the voltage out by `pu`.
    pub fn widen_band(&mut self, pu: f64) {
        if matches!(self.quantity, Quantity::Voltage(_)) {
            self.bound += pu * VOLTAGE_WEIGHT;
        }
    }

    /// How far the point is past the limit; negative inside it.
    pub fn excess(&self, point: &Point) -> f64 {
        let base = point.network().base_mva;
        let value = match self.quantity {
            Quantity::Voltage(bus) => point.flow.v[bus].norm_sqr().sqrt(),
            Quantity::Flow(branch, end) => {
                point.branch_flow(branch)[end].norm_sqr().sqrt() * per_rated(point, branch, end) / base
            }
            Quantity::Mw(bus) => point.generation(bus).re / base,
            Quantity::Mvar(bus) => {
                (point.generation(bus).im - self.voltage_terms(point, bus).beyond(point.flow.v[bus].norm()))
                    / base
            }
        };
        self.weight * value - self.bound
    }

    /// How a reactive limit of a bus moves with its voltage.
    fn voltage_terms(&self, point: &Point, bus: usize) -> VoltageTerms {
        let role = if self.is_upper() { Role::AtQMax } else { Role::AtQMin };
        role.voltage_terms(&point.topology.plants[bus])
    }

    /// The bus whose power it watches, and the direction in which that power raises the excess.
    pub fn watched_power(&self, point: &Point) -> Option<(usize, Complex64)> {
        let (bus, direction) = match self.quantity {
            Quantity::Voltage(_) => return None,
            Quantity::Flow(branch, end) => {
                let (data, power) = (point.branch(branch), point.branch_flow(branch)[end]);
                (
                    [data.from, data.to][end],
                    power * per_rated(point, branch, end) / power.norm().max(f64::MIN_POSITIVE),
                )
            }
            Quantity::Mw(bus) => (bus, Complex64::ONE),
            Quantity::Mvar(bus) => (bus, Complex64::I),
        };
        Some((bus, direction * self.weight))
    }

    /// Adds the derivative of the excess by each bus's (θ, ΔV/V) to `by_row`.
    pub fn add_gradient(&self, point: &Point, by_row: &mut [Pair<f64>]) {
        let (v, pattern, base) = (&point.flow.v, point.grid.admittance.pattern(), point.network().base_mva);
        let (bus, direction) = match (self.quantity, self.watched_power(point)) {
            (_, Some(watched)) => watched,
            (Quantity::Voltage(bus), None) => {
                return by_row[pattern.row_of(bus)].1 += self.weight * v[bus].norm();
            }
            (_, None) => return,
        };
        let mut add = |bus: usize, by_angle: Complex64, by_magnitude: Complex64| {
            let Pair(angle, magnitude) = &mut by_row[pattern.row_of(bus)];
            *angle += (direction.conj() * by_angle).re;
            *magnitude += (direction.conj() * by_magnitude).re;
        };
        let counts = |branch: usize| match self.quantity {
            Quantity::Flow(watched, _) => branch == watched,
            _ => point.topology.branch_on[branch],
        };
        for (other, branch) in point.grid.graph.neighbours(bus).filter(|&(_, branch)| counts(branch)) {
            let end = usize::from(point.branch(branch).to == bus);
            let y = point.branch(branch).admittance()[end];
            let (own, across) = (y[end].conj() * v[bus].norm_sqr(), v[bus] * (y[1 - end] * v[other]).conj());
            add(bus, Complex64::I * across, 2.0 * own + across);
            add(other, -Complex64::I * across, across);
        }
        if let Quantity::Flow(branch, end) = self.quantity {
            if point.branch(branch).rating_is_current {
                add(bus, Complex64::ZERO, -point.branch_flow(branch)[end] / base);
            }
        } else {
            let nominal = Complex64::new(point.schedule.pd[bus], point.schedule.qd[bus]);
            let load = point.network().buses[bus].draw(nominal, v[bus].norm()).slope
                - Complex64::I * self.voltage_terms(point, bus).slope(v[bus].norm());
            add(bus, Complex64::ZERO, (2.0 * point.shunt(bus) * v[bus].norm_sqr() + load) / base);
        }
    }
}

/// What turns the MVA at a branch's end into what its rating limits.
fn per_rated(point: &Point, branch: usize, end: usize) -> f64 {
    let data = point.branch(branch);
    if data.rating_is_current { 1.0 / point.flow.v[[data.from, data.to][end]].norm() } else { 1.0 }
}
