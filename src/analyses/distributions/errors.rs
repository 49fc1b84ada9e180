//! The standard errors of figures from weighted states, by the delta method.

use crate::numerics::mixture::Piece;
use crate::numerics::statistics::{Estimate, unseen_bound};

/// Sums of the squared weights: times each power from 0 to 4 of a quantity's distance from its
/// origin, and then over the states in which it breaks a limit.
pub type Squares = [f64; 6];

pub fn add_state(squares: &mut Squares, weight: f64, distance: f64, is_outside: bool) {
    let mut term = weight * weight;
    squares[5] += term * f64::from(is_outside);
    for sum in &mut squares[..5] {
        *sum += term;
        term *= distance;
    }
}

/// Some states, as a sample.
#[derive(Debug, Clone, Copy)]
pub struct Errors {
    /// The sum of their weights, and of the squares of those.
    pub weight: f64,
    pub squared: f64,
    /// How many in a row may move as one: 1 if they are independent, and 0 if they are no sample.
    pub run_length: f64,
}

impl Errors {
    /// How many independent states of equal weight would be as precise.
    fn samples(self) -> f64 {
        self.weight * self.weight / (self.squared * self.run_length)
    }

    /// The error of a mean, from the sum of the squares of the weighted residuals.
    fn of_mean(self, residuals: f64) -> f64 {
        if self.run_length == 0.0 {
            return 0.0;
        }
        (self.run_length * residuals.max(0.0) / (1.0 - 1.0 / self.samples())).sqrt() / self.weight
    }

    /// The probability of an event, from the sums of the weights and of the squared weights that have it.
    pub fn probability(self, weight: f64, squared: f64) -> Estimate {
        let share = (weight / self.weight).clamp(0.0, 1.0);
        let residuals = squared * (1.0 - 2.0 * share) + self.squared * share * share;
        let is_unseen = share == 0.0 && self.run_length > 0.0;
        Estimate {
            upper: is_unseen.then(|| unseen_bound(self.samples().round() as u64)),
            ..Estimate::sampled(share, self.of_mean(residuals))
        }
    }

    /// The mean and the standard deviation of a quantity. A spread below `least` is none.
    pub fn moments(self, whole: Piece, origin: f64, squares: &Squares, least: f64) -> [Estimate; 2] {
        let (Piece { mean, variance, .. }, [s0, s1, s2, s3, s4, _]) = (whole, *squares);
        if variance.sqrt() <= least {
            return [Estimate::sampled(mean, 0.0), Estimate::sampled(0.0 * mean.abs(), 0.0)];
        }
        let shift = origin - mean;
        let second = s2 + shift * (2.0 * s1 + shift * s0);
        let fourth = s4 + shift * (4.0 * s3 + shift * (6.0 * s2 + shift * (4.0 * s1 + shift * s0)));
        let of_variance = self.of_mean(fourth - variance * (2.0 * second - variance * s0));
        [
            Estimate::sampled(mean, self.of_mean(second)),
            Estimate::sampled(variance.sqrt(), of_variance / (2.0 * variance.sqrt())),
        ]
    }
}
