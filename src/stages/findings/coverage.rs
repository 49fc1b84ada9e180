//! The states behind a set of sums.

use serde::{Deserialize, Serialize};

use crate::point::{Class, State};
use crate::stages::plan::Basis;

/// How many states a tally stands for.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Coverage {
    /// The states studied, untreatable ones included.
    pub states: u64,
    /// The sum of their weights.
    pub weight: f64,
    /// The untreatable states.
    pub untreatable: u64,
    /// The sum of their weights.
    pub untreatable_weight: f64,
    /// Whether the weights are probabilities, so that an index is a sum and not a mean.
    pub enumerated: bool,
    /// The sum of the squares of the states' weights.
    #[serde(default)]
    pub weight_squared: f64,
    /// The greatest weight.
    #[serde(default)]
    pub heaviest: f64,
    /// The years whose hours the states are, and which are then the samples; 0 for other states.
    #[serde(default)]
    pub years: u64,
}

impl Coverage {
    /// Counts one state.
    pub fn count(&mut self, state: &State) {
        self.states += 1;
        self.weight += state.weight;
        self.weight_squared += state.weight * state.weight;
        self.heaviest = self.heaviest.max(state.weight);
        if state.class == Class::Untreatable {
            self.untreatable += 1;
            self.untreatable_weight += state.weight;
        }
    }

    /// Counts hours that were not studied, being sure to be sound.
    pub(crate) fn count_sound(&mut self, hours: u64) {
        self.merge(&Self {
            states: hours,
            weight: hours as f64,
            weight_squared: hours as f64,
            ..Self::default()
        });
    }

    /// Counts the states of `other`.
    pub fn merge(&mut self, other: &Self) {
        self.states += other.states;
        self.weight += other.weight;
        self.weight_squared += other.weight_squared;
        self.heaviest = self.heaviest.max(other.heaviest);
        self.years += other.years;
        self.untreatable += other.untreatable;
        self.untreatable_weight += other.untreatable_weight;
    }

    /// The same states, as having come from a sampler of this basis.
    pub fn on_basis(self, basis: Basis) -> Self {
        Self { enumerated: basis == Basis::Enumerated, ..self }
    }

    /// Under enumeration, the probability of the states that were not visited or were untreatable.
    pub fn left_out(&self) -> Option<f64> {
        // The probabilities of all states sum to 1 only to within rounding.
        let unvisited = Some(1.0 - self.weight).filter(|unvisited| *unvisited > 1e-13).unwrap_or(0.0);
        self.enumerated.then_some(unvisited + self.untreatable_weight)
    }

    /// The independent samples behind a mean: the years, or else the states that were treated.
    pub fn samples(&self) -> u64 {
        if self.years > 0 { self.years } else { self.states - self.untreatable }
    }
}
