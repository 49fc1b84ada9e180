//! Several tilts, and the true probabilities, each with its share of the states.

use std::sync::Arc;

use super::tilt::{Roll, Tilted};

#[derive(Debug, Clone)]
pub struct Part {
    pub share: f64,
    pub tilted: Arc<Tilted>,
}

/// The shares sum to 1.
#[derive(Debug, Clone)]
pub struct Mixture {
    /// The share that is drawn with the true probabilities.
    pub fair: f64,
    /// The stresses of the search, which favour no cause.
    pub broad: Vec<Part>,
    /// The tilts that were fitted to the index.
    pub fitted: Vec<Part>,
}

impl Mixture {
    /// A share `defensive` is fair, and that share of the rest is broad.
    pub fn new(defensive: f64, broad: Vec<Arc<Tilted>>, fitted: Arc<Tilted>) -> Self {
        let share = defensive * (1.0 - defensive) / broad.len() as f64;
        Self {
            fair: defensive,
            broad: broad.into_iter().map(|tilted| Part { share, tilted }).collect(),
            fitted: vec![Part { share: (1.0 - defensive).powi(2), tilted: fitted }],
        }
    }

    /// The tilt that a number from 0 to 1 falls on; `None` for the true probabilities.
    pub fn choose(&self, mut chance: f64) -> Option<&Tilted> {
        let part = self.fitted.iter().chain(&self.broad).find(|part| {
            chance -= part.share;
            chance < 0.0
        });
        part.map(|part| &*part.tilted)
    }

    /// A state's probability in the mixture over its true one.
    pub fn ratio(&self, roll: Roll) -> f64 {
        self.defensive_ratio(roll) + ratio_of(&self.fitted, roll)
    }

    /// What the fair and the broad parts add to that.
    pub fn defensive_ratio(&self, roll: Roll) -> f64 {
        self.fair + ratio_of(&self.broad, roll)
    }

    pub fn fitted_share(&self) -> f64 {
        self.fitted.iter().map(|part| part.share).sum()
    }
}

pub fn ratio_of(parts: &[Part], roll: Roll) -> f64 {
    parts.iter().map(|part| part.share * part.tilted.ratio(roll)).sum()
}
