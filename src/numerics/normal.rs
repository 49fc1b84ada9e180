//! The standard normal distribution.

use std::f64::consts::{SQRT_2, TAU};

pub fn density(z: f64) -> f64 {
    (-0.5 * z * z).exp() / TAU.sqrt()
}

/// The probability of more than `z`, exact far into the tail.
pub fn tail(z: f64) -> f64 {
    0.5 * libm::erfc(z / SQRT_2)
}

/// The probability that a normal quantity is below 0. With no deviation, 0 itself is not.
pub fn below_zero(mean: f64, deviation: f64) -> f64 {
    if deviation > 0.0 { tail(mean / deviation) } else { f64::from(mean < 0.0) }
}

/// The probability of the interval, and the mean and the variance within it. Its ends may be infinite.
pub fn between(from: f64, to: f64) -> (f64, f64, f64) {
    let probability = if from + to > 0.0 { tail(from) - tail(to) } else { tail(-to) - tail(-from) };
    let moment = |z: f64| if z.is_finite() { z * density(z) } else { 0.0 };
    let mean = (density(from) - density(to)) / probability;
    (probability, mean, (1.0 + (moment(from) - moment(to)) / probability - mean * mean).max(0.0))
}
