//! The tilt that is nearest, in cross-entropy, to some weighted states.

use super::tilt::{Bands, Roll, Tilt};
use crate::network::Component;
use crate::stages::sampling::Space;

/// A mode leaves the common tilt of its class only by more than two standard errors. Without that, the
/// noise of thousands of components that do not matter would multiply into the weights.
const SIGNIFICANCE: f64 = 4.0;
/// The outages for each state, and the share of the loads, that are spread evenly, so that a way of
/// failing which the tuning missed can still be met.
const EVEN_SHARE: f64 = 0.05;

/// A state in which the index is not 0.
#[derive(Debug, Clone)]
pub struct Hit {
    pub modes: Vec<usize>,
    pub band: usize,
    pub deviations: f64,
    /// The index.
    pub value: f64,
    /// The log of the index times the likelihood ratio.
    pub log_worth: f64,
    /// Its weight in the fit.
    pub mass: f64,
}

impl Hit {
    pub fn roll(&self) -> Roll<'_> {
        Roll { modes: &self.modes, band: self.band, deviations: self.deviations }
    }
}

pub fn effective_count(hits: &[Hit]) -> f64 {
    let (sum, squares) =
        hits.iter().fold((0.0, 0.0), |(sum, squares), hit| (sum + hit.mass, squares + hit.mass.powi(2)));
    sum * sum / squares
}

pub fn fit(hits: &[Hit], space: &Space, bands: &Bands) -> Tilt {
    let (total, count) = (hits.iter().map(|hit| hit.mass).sum::<f64>(), effective_count(hits));
    let modes = space.outages.modes();
    let (mut seen, mut in_band, mut shift) =
        (vec![0.0; modes.len()], vec![0.0; bands.probabilities.len()], 0.0);
    for hit in hits {
        let share = hit.mass / total;
        hit.modes.iter().for_each(|&mode| seen[mode] += share);
        in_band[hit.band] += share;
        shift += share * hit.deviations;
    }
    for class in Component::CLASSES {
        let members: Vec<usize> =
            (0..modes.len()).filter(|&mode| modes[mode].out[0].component.class() == class).collect();
        let pairs: Vec<(f64, f64)> =
            members.iter().map(|&mode| (seen[mode], modes[mode].probability)).collect();
        for (mode, probability) in members.into_iter().zip(shrink(&pairs, count)) {
            seen[mode] = probability.max(EVEN_SHARE / modes.len() as f64);
        }
    }
    let even = 1.0 / in_band.len() as f64;
    let band = |(seen, truth): (&f64, &f64)| (1.0 - EVEN_SHARE) * seen + EVEN_SHARE * (truth + even) / 2.0;
    Tilt {
        modes: seen,
        bands: in_band.iter().zip(&bands.probabilities).map(band).collect(),
        shift,
        spread: 1.0,
    }
}

/// Draws each (seen, true) probability from `count` states towards a common multiple of the true one.
fn shrink(pairs: &[(f64, f64)], count: f64) -> impl Iterator<Item = f64> {
    let trust = move |seen: f64, common: f64| {
        let variance = seen.max(common) * (1.0 - seen.min(common)) / count;
        (1.0 - SIGNIFICANCE * variance / (seen - common).powi(2)).max(0.0)
    };
    // Those that stand out by themselves must not lift all the others.
    let ordinary = pairs.iter().filter(|&&(seen, truth)| trust(seen, truth) == 0.0 || seen < truth);
    let (seen, truth) = ordinary.fold((0.0, 0.0), |sums, pair| (sums.0 + pair.0, sums.1 + pair.1));
    let multiple = if truth > 0.0 { (seen / truth).max(1.0) } else { 1.0 };
    pairs.iter().map(move |&(seen, truth)| {
        let common = (multiple * truth).min(1.0);
        common + trust(seen, common) * (seen - common)
    })
}
