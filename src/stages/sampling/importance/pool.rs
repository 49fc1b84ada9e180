//! All the states of the tuning as one sample, by which any mixture can be judged.
//!
//! Each is weighted as if it came from the mixture of all the rounds. So a
//! cause that one round met still counts when the later rounds have lost sight of it.

use std::sync::Arc;

use super::fit::Hit;
use super::mixture::{Mixture, Part, ratio_of};
use super::tilt::Tilted;

const BALANCING_STEPS: usize = 6;
/// This much of the fitted parts' share is spread evenly, since the best shares are only estimated.
const EVEN_SHARE: f64 = 0.2;

#[derive(Default)]
pub struct Pool {
    /// The share of each is its number of states.
    rounds: Vec<Part>,
    hits: Vec<Hit>,
    /// For each hit, how often all the rounds would draw it, over its true probability.
    exposure: Vec<f64>,
}

/// What the tuning's states say of the index, apart from the run's.
#[derive(Debug, Clone, Copy)]
pub struct Forecast {
    pub mean: f64,
    /// The standard error of that mean.
    pub error: f64,
    /// The variance of the weighted index in one state of the run.
    pub variance: f64,
}

impl Pool {
    /// Adds a round of `states`, of which `hits` showed the index.
    pub fn add(&mut self, tilted: &Arc<Tilted>, states: usize, hits: &[Hit]) {
        for (hit, exposure) in self.hits.iter().zip(&mut self.exposure) {
            *exposure += states as f64 * tilted.ratio(hit.roll());
        }
        self.rounds.push(Part { share: states as f64, tilted: tilted.clone() });
        self.exposure.extend(hits.iter().map(|hit| ratio_of(&self.rounds, hit.roll())));
        self.hits.extend_from_slice(hits);
    }

    fn iter(&self) -> impl Iterator<Item = (&Hit, f64)> {
        self.hits.iter().zip(self.exposure.iter().copied())
    }

    pub fn forecast(&self, mixture: &Mixture) -> Forecast {
        let (mut mean, mut squares, mut mean_square) = (0.0, 0.0, 0.0);
        for (hit, exposure) in self.iter() {
            let term = hit.value / exposure;
            mean += term;
            squares += term * term;
            mean_square += term * hit.value / mixture.ratio(hit.roll());
        }
        Forecast { mean, error: f64::sqrt(squares), variance: (mean_square - mean * mean).max(0.0) }
    }

    /// The hits, each worth what it adds to the mean square under `mixture`: most where that draws it too seldom.
    pub fn neglected(&self, mixture: &Mixture) -> Vec<Hit> {
        let with_worth = |(hit, exposure): (&Hit, f64)| {
            let log_worth = 2.0 * hit.value.abs().ln() - exposure.ln() - mixture.ratio(hit.roll()).ln();
            Hit { log_worth, ..hit.clone() }
        };
        self.iter().map(with_worth).collect()
    }

    /// `mixture` with one more fitted part, and the shares of those that make the variance least.
    pub fn widen(&self, mixture: &Mixture, tilted: Arc<Tilted>) -> Mixture {
        let (mut wider, total) = (mixture.clone(), mixture.fitted_share());
        wider.fitted.push(Part { share: 0.0, tilted });
        let (count, even) = (wider.fitted.len(), total / wider.fitted.len() as f64);
        let defensive: Vec<f64> = self.hits.iter().map(|hit| wider.defensive_ratio(hit.roll())).collect();
        let of_parts = |hit| wider.fitted.iter().map(move |part| part.tilted.ratio(Hit::roll(hit)));
        let ratios: Vec<f64> = self.hits.iter().flat_map(of_parts).collect();
        let mut shares = vec![even; count];
        for _ in 0..BALANCING_STEPS {
            // How fast the mean square falls with each share. At its least, all these are equal.
            let mut slopes = vec![f64::MIN_POSITIVE; count];
            for (((hit, exposure), ratios), defensive) in
                self.iter().zip(ratios.chunks(count)).zip(&defensive)
            {
                let fitted: f64 = ratios.iter().zip(&shares).map(|(ratio, share)| ratio * share).sum();
                let pull = (hit.value / (defensive + fitted)).powi(2) / exposure;
                slopes.iter_mut().zip(ratios).for_each(|(slope, ratio)| *slope += pull * ratio);
            }
            shares.iter_mut().zip(slopes).for_each(|(share, slope)| *share *= slope.sqrt());
            let scale = total / shares.iter().sum::<f64>();
            shares.iter_mut().for_each(|share| *share *= scale);
        }
        for (part, share) in wider.fitted.iter_mut().zip(shares) {
            part.share = (1.0 - EVEN_SHARE) * share + EVEN_SHARE * even;
        }
        wider
    }
}
