//! The quantities along a curve that can be held, or watched for a limit.

use num_complex::Complex64;

use super::curve::{Curve, Step};

/// A function of the voltages and the growth, pu. Buses are given by row.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Gauge {
    Growth,
    Angle(usize),
    Magnitude(usize),
    /// The MW that a bus's units are scheduled to give.
    Scheduled(usize),
    /// The MW that they do give.
    Real(usize),
    /// The Mvar that they give.
    Reactive(usize),
    /// The MW of all the island's units, with its slack at this row.
    AllReal(usize),
    /// The MVA into a branch at the first of two buses, with that end's row of its admittance matrix.
    Flow([usize; 2], [Complex64; 2]),
    /// The current there.
    Current([usize; 2], [Complex64; 2]),
}

impl Gauge {
    pub fn value(self, curve: &Curve) -> f64 {
        match self {
            Self::Growth => curve.growth,
            Self::Angle(row) => curve.voltage(row).arg(),
            Self::Magnitude(row) => curve.magnitude(row),
            Self::Scheduled(row) => curve.scheduled(row),
            Self::Real(row) => curve.generation(row).re,
            Self::Reactive(row) => curve.generation(row).im,
            Self::AllReal(slack) => {
                let others = curve.rows().filter(|&row| row != slack);
                curve.generation(slack).re + others.map(|row| curve.scheduled(row)).sum::<f64>()
            }
            Self::Flow(ends, y) => flow_terms(curve, ends, y).iter().sum::<Complex64>().norm(),
            Self::Current(ends, y) => Self::Flow(ends, y).value(curve) / curve.magnitude(ends[0]),
        }
    }

    /// Its derivative along `step`.
    pub fn slope(self, curve: &Curve, step: &Step) -> f64 {
        match self {
            Self::Growth => step.growth,
            Self::Angle(row) => step.x[row].0,
            Self::Magnitude(row) => curve.magnitude(row) * step.x[row].1,
            Self::Scheduled(row) => curve.buses[row].supply_rate * step.growth,
            Self::Real(row) => curve.generation_slope(row, step).re,
            Self::Reactive(row) => curve.generation_slope(row, step).im,
            Self::AllReal(slack) => {
                let others = curve.rows().filter(|&row| row != slack);
                let rate: f64 = others.map(|row| curve.buses[row].supply_rate).sum();
                curve.generation_slope(slack, step).re + rate * step.growth
            }
            Self::Flow(ends, y) => {
                let (terms, own) = (flow_terms(curve, ends, y), step.relative(ends[0]));
                let change: Complex64 =
                    (0..2).map(|j| terms[j] * (own + step.relative(ends[j]).conj())).sum();
                let flow = terms[0] + terms[1];
                (change * flow.conj()).re / flow.norm().max(f64::MIN_POSITIVE)
            }
            Self::Current(ends, y) => {
                Self::Flow(ends, y).slope(curve, step) / curve.magnitude(ends[0])
                    - self.value(curve) * step.x[ends[0]].1
            }
        }
    }
}

fn flow_terms(curve: &Curve, ends: [usize; 2], y: [Complex64; 2]) -> [Complex64; 2] {
    [0, 1].map(|j| curve.voltage(ends[0]) * (y[j] * curve.voltage(ends[j])).conj())
}
