//! Newton's method on the power flow equations, with the growth as one more unknown.

use super::curve::{Curve, Step};
use super::gauge::Gauge;

/// The greatest mismatch of a place that counts as on the curve, pu.
const TOLERANCE: f64 = 1e-9;
/// The mismatch that is accepted once rounding lets it fall no further, as beside very short lines.
const ROUNDING_TOLERANCE: f64 = 1e-7;
const MAX_ITERATIONS: usize = 12;

/// The one more equation.
#[derive(Debug, Clone, Copy)]
pub enum Closing {
    /// This keeps the value that it has: local parameterisation.
    Hold(Gauge),
    /// This takes the given value: the location of an event.
    Reach(Gauge, f64),
}

/// How much λ counts in a length. Steps then grow with the load, and a distant nose takes few.
pub fn growth_weight(curve: &Curve) -> f64 {
    1.0 / (1.0 + curve.growth.max(0.0))
}

/// The greatest entry of a step, and which it is.
pub fn largest(curve: &Curve, step: &Step) -> (f64, Gauge) {
    let mut largest = (step.growth.abs() * growth_weight(curve), Gauge::Growth);
    for (row, x) in step.x.iter().enumerate() {
        for (size, gauge) in [(x.0.abs(), Gauge::Angle(row)), (x.1.abs(), Gauge::Magnitude(row))] {
            if size > largest.0 || size.is_nan() {
                largest = (size, gauge);
            }
        }
    }
    largest
}

/// Moves onto the curve, and returns how far that was; `None` if it is not within `reach`.
///
/// The bordered system is solved by two solves with the Jacobian alone. Near the nose both err along
/// the same null vector, and the closing equation cancels that.
pub fn correct(curve: &mut Curve, closing: Closing, reach: f64) -> Option<f64> {
    let (mut moved, mut before) = (0.0, f64::INFINITY);
    for _ in 0..MAX_ITERATIONS {
        let (mut x, mismatch) = curve.mismatches();
        let (gauge, gap) = match closing {
            Closing::Hold(gauge) => (gauge, 0.0),
            Closing::Reach(gauge, target) => (gauge, target - gauge.value(curve)),
        };
        let error = mismatch + gap.abs();
        if error <= TOLERANCE || (error <= ROUNDING_TOLERANCE && error > 0.5 * before) {
            return Some(moved);
        }
        before = error;
        let along = curve.sensitivity(&mut [&mut x]);
        let mut step = Step { x, growth: 0.0 };
        step.growth = (gap - gauge.slope(curve, &step)) / gauge.slope(curve, &along);
        for (x, along) in step.x.iter_mut().zip(&along.x) {
            (x.0, x.1) = (x.0 + step.growth * along.0, x.1 + step.growth * along.1);
        }
        moved = Some(moved + largest(curve, &step).0).filter(|&moved| moved <= reach)?;
        curve.advance(&step, 1.0);
    }
    None
}
