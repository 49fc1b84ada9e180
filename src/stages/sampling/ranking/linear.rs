//! What a contingency does to first order. Its control variable u scales the admittance of a branch
//! or shunt, or moves the schedule from its value after the outage (u = 0) to that before (u = 1).

use num_complex::Complex64;

use super::index::{PerformanceIndex, Slopes};
use crate::network::{Component, Outage};
use crate::numerics::block::Pair;
use crate::numerics::jacobian::{Balance, Factored, link_block, own_block};
use crate::point::{Point, Role};
use crate::solve::newton::limits::mvar_at;

fn pair(value: Complex64) -> Pair<f64> {
    Pair(value.re, value.im)
}

/// The (bus, MVA) by which the balances are left in surplus when `out` happens and no voltage moves.
/// `after` is the dispatched point with it out; it is needed only where units or DC links are among them.
fn surpluses(point: &Point, out: &[Outage], after: Option<&Point>) -> Vec<(usize, Pair<f64>)> {
    let mut surpluses = Vec::new();
    for outage in out {
        match outage.component {
            Component::Branch(branch) => surpluses.extend(
                [point.branch(branch).from, point.branch(branch).to]
                    .into_iter()
                    .zip(point.branch_flow(branch)),
            ),
            Component::Shunt(bus) => surpluses.push((bus, point.shunt(bus) * point.flow.v[bus].norm_sqr())),
            Component::Unit(_) | Component::DcLink(_) => {}
        }
    }
    let net = |of: &Point, bus: usize| {
        let mvar = mvar_at(point.flow.roles[bus], &of.topology.plants[bus], point.flow.v[bus].norm());
        Complex64::new(of.scheduled_mw(bus), mvar) - of.schedule.withdrawal(bus)
    };
    if let Some(after) = after {
        surpluses.extend((0..point.flow.v.len()).map(|bus| (bus, net(after, bus) - net(point, bus))));
    }
    let masked = |(bus, surplus): (usize, Complex64)| match point.flow.roles[bus].balance() {
        Balance::None => None,
        Balance::Real => Some((bus, Pair(surplus.re, 0.0))),
        Balance::Both => Some((bus, pair(surplus))),
    };
    surpluses.into_iter().filter_map(masked).collect()
}

/// The costate: one transposed solve gives the index's derivative by every bus's injection.
pub struct Costate {
    slopes: Slopes,
    /// For each bus, by its (MW, Mvar).
    by_injection: Vec<Pair<f64>>,
}

impl Costate {
    pub fn new(index: &PerformanceIndex, point: &Point, factors: &Factored<f64>) -> Self {
        let (slopes, pattern, base) =
            (index.slopes(point), point.grid.admittance.pattern(), point.network().base_mva);
        let mut by_state: Vec<Pair<f64>> =
            pattern.nodes().iter().map(|&bus| Pair(0.0, slopes.by_voltage[bus as usize])).collect();
        for branch in (0..slopes.by_flow.len()).filter(|&branch| point.topology.branch_on[branch]) {
            let data = point.branch(branch);
            let (ends, y) = ([data.from, data.to], data.admittance());
            for (here, there) in [(0, 1), (1, 0)] {
                let [own, across] = [here, there].map(|end| {
                    pair(base * point.flow.v[ends[here]] * (y[here][end] * point.flow.v[ends[end]]).conj())
                });
                for (end, block) in [(here, own_block(own, across)), (there, link_block(across))] {
                    let sum = &mut by_state[pattern.row_of(ends[end])];
                    *sum = sum.sub_image(&block.transposed(), slopes.by_flow[branch][here].scaled(-1.0));
                }
            }
        }
        factors.solve_transposed(&mut by_state);
        Self {
            slopes,
            by_injection: (0..pattern.size())
                .map(|bus| by_state[pattern.row_of(bus)].scaled(1.0 / base))
                .collect(),
        }
    }

    /// −dJ/du at u = 1.
    pub fn change(&self, point: &Point, out: &[Outage], after: Option<&Point>) -> f64 {
        let through_voltages: f64 = surpluses(point, out, after)
            .into_iter()
            .map(|(bus, surplus)| self.by_injection[bus].dot(surplus))
            .sum();
        let directly = |outage: &Outage| match outage.component {
            Component::Branch(branch) => self.slopes.by_flow[branch]
                .iter()
                .zip(point.branch_flow(branch))
                .map(|(slope, flow)| -slope.dot(pair(flow)))
                .sum(),
            Component::Shunt(bus) => {
                -self.slopes.by_mvar[bus].0 * point.shunt(bus).im * point.flow.v[bus].norm_sqr()
            }
            Component::DcLink(_) => 0.0,
            Component::Unit(unit) => {
                let unit = &point.network().units[unit];
                let lost = -self.slopes.by_mvar[unit.bus].1.dot(Pair(unit.q_min, unit.q_max));
                if outage.derated_mw.is_none() && lost.is_finite() { lost } else { 0.0 }
            }
        };
        through_voltages + out.iter().map(directly).sum::<f64>()
    }
}

/// Gives `after` the voltages that one linear step from `point` predicts, so that an index can be
/// taken there with its own nonlinearity intact.
pub fn predict(point: &Point, out: &[Outage], factors: &Factored<f64>, after: &mut Point) {
    let pattern = point.grid.admittance.pattern();
    let mut step = vec![Pair(0.0, 0.0); pattern.size()];
    let has_unit = out.iter().any(|outage| matches!(outage.component, Component::Unit(_)));
    for (bus, surplus) in surpluses(point, out, has_unit.then_some(after)) {
        let (sum, surplus) = (&mut step[pattern.row_of(bus)], surplus.scaled(1.0 / point.network().base_mva));
        *sum = Pair(sum.0 + surplus.0, sum.1 + surplus.1);
    }
    factors.solve(&mut step);
    after.flow.clone_from(&point.flow);
    for (&bus, Pair(angle, magnitude)) in pattern.nodes().iter().zip(step) {
        let bus = bus as usize;
        after.flow.v[bus] *= Complex64::from_polar(1.0 + magnitude, angle);
        if !after.topology.is_live(bus) {
            (after.flow.v[bus], after.flow.roles[bus]) = (Complex64::ZERO, Role::Off);
        }
    }
}
