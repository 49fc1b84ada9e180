//! How a solved point moves, to first order, when its loads and schedules do.

use num_complex::Complex64;

use crate::numerics::block::Pair;
use crate::numerics::jacobian::{Balance, Factored, Jacobian};
use crate::point::Point;

/// How far each way a change is followed to read a slope off it, in MW at the bus that changes most.
/// The voltages move along their tangent, so the error is of the order of its square in pu.
const PROBE_MW: f64 = 0.01;

/// A change in the loads and the schedules.
#[derive(Debug, Clone, Default)]
pub struct Change {
    /// (bus, MVA).
    pub loads: Vec<(usize, Complex64)>,
    /// (unit, MW).
    pub schedules: Vec<(usize, f64)>,
}

/// The Jacobian of a point, for a [`Tangent`] to borrow.
pub fn jacobian(point: &Point) -> Jacobian<f64> {
    let mut jacobian = Jacobian::new(point.grid.admittance.clone(), 0.0);
    point.linearise_in(&mut jacobian, 0);
    jacobian
}

/// The power flow linearised at a point. Every bus keeps its role.
pub struct Tangent<'a> {
    point: &'a Point,
    factored: Factored<'a, f64>,
    probe: Point,
}

impl<'a> Tangent<'a> {
    pub fn new(point: &'a Point, jacobian: &'a mut Jacobian<f64>) -> Self {
        Self { point, factored: jacobian.factorise(|_| true), probe: point.clone() }
    }

    /// The derivative along `change` of each figure that `read` takes from a point.
    pub fn slopes(&mut self, change: &Change, mut read: impl FnMut(&Point) -> Vec<f64>) -> Vec<f64> {
        let steps = self.voltage_steps(change);
        let sizes =
            change.loads.iter().map(|load| load.1.norm()).chain(change.schedules.iter().map(|mw| mw.1.abs()));
        let length = PROBE_MW / sizes.fold(PROBE_MW, f64::max);
        let [ahead, behind] = [length, -length].map(|length| {
            let (probe, pattern) = (&mut self.probe, self.point.grid.admittance.pattern());
            probe.schedule.clone_from(&self.point.schedule);
            for &(bus, mva) in &change.loads {
                probe.schedule.pd[bus] += length * mva.re;
                probe.schedule.qd[bus] += length * mva.im;
            }
            change.schedules.iter().for_each(|&(unit, mw)| probe.schedule.pg[unit] += length * mw);
            for (&bus, &Pair(angle, magnitude)) in pattern.nodes().iter().zip(&steps) {
                let factor = Complex64::from_polar(1.0 + length * magnitude, length * angle);
                probe.flow.v[bus as usize] = self.point.flow.v[bus as usize] * factor;
            }
            read(probe)
        });
        ahead.iter().zip(behind).map(|(ahead, behind)| (ahead - behind) / (2.0 * length)).collect()
    }

    /// The change in (θ, ΔV/V), by row.
    fn voltage_steps(&self, change: &Change) -> Vec<Pair<f64>> {
        let (point, admittance) = (self.point, &self.point.grid.admittance);
        let mut injected = vec![Complex64::ZERO; point.flow.v.len()];
        for &(bus, mva) in &change.loads {
            let nominal = Complex64::new(point.schedule.pd[bus], point.schedule.qd[bus]);
            let draw =
                |load| admittance.draw(admittance.pattern().row_of(bus), load, point.flow.v[bus].norm());
            // What a load draws is linear in its value at 1 pu, as long as that keeps its sign.
            let step = 1e-6 * nominal.norm().max(1.0) / mva.norm().max(f64::MIN_POSITIVE.sqrt());
            let drawn = draw(nominal + mva * step).zip(draw(nominal));
            injected[bus] -= drawn.map_or(mva, |(after, before)| (after.power - before.power) / step);
        }
        change.schedules.iter().for_each(|&(unit, mw)| injected[point.network().units[unit].bus] += mw);
        let side = |&bus: &u32| {
            let power = injected[bus as usize] / point.network().base_mva;
            match point.flow.roles[bus as usize].balance() {
                Balance::None => Pair(0.0, 0.0),
                Balance::Real => Pair(power.re, 0.0),
                Balance::Both => Pair(power.re, power.im),
            }
        };
        let mut steps: Vec<_> = admittance.pattern().nodes().iter().map(side).collect();
        self.factored.solve(&mut steps);
        steps
    }
}
