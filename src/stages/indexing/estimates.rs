//! From sums to figures with errors: the one estimator that all indices share.

use serde::{Deserialize, Serialize};

use super::{Level, Tally};
use crate::numerics::statistics::{Estimate, Sums, unseen_bound};
use crate::stages::{Class, State};

/// How many states a tally stands for.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Coverage {
    /// The states studied, untreatable ones included.
    pub states: u64,
    /// The untreatable states.
    pub untreatable: u64,
    /// The sum of their weights.
    pub untreatable_weight: f64,
}

impl Coverage {
    /// Counts one state.
    pub fn count(&mut self, state: &State) {
        self.states += 1;
        if state.class == Class::Untreatable {
            self.untreatable += 1;
            self.untreatable_weight += state.weight;
        }
    }

    /// Counts the states of `other`.
    pub fn merge(&mut self, other: &Self) {
        self.states += other.states;
        self.untreatable += other.untreatable;
        self.untreatable_weight += other.untreatable_weight;
    }

    fn treated(&self) -> u64 {
        self.states - self.untreatable
    }
}

/// The estimates that a tally allows.
#[derive(Debug, Clone, Copy)]
pub struct Estimates<'a> {
    tally: &'a Tally,
    coverage: &'a Coverage,
}

impl<'a> Estimates<'a> {
    /// The estimates from `tally`, which was gathered over `coverage`.
    pub fn new(tally: &'a Tally, coverage: &'a Coverage) -> Self {
        Self { tally, coverage }
    }

    /// The system-wide quantities that any state gave, in order of appearance.
    pub fn names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.tally.system.names().iter().map(String::as_str)
    }

    /// The quantities that any state gave by bus or by area.
    pub fn names_by(&self, level: Level) -> impl Iterator<Item = &'a str> + use<'a> {
        self.tally.series[level as usize].keys().map(String::as_str)
    }

    /// The mean of a quantity, without its error; NaN when there is no state.
    pub fn value(&self, name: &str) -> f64 {
        self.tally.system.sum(name) / self.coverage.treated() as f64
    }

    /// The mean of a quantity.
    pub fn mean(&self, name: &str) -> Estimate {
        self.derived(self.value(name), &[(name, 1.0)])
    }

    /// The mean of a quantity that lies between 0 and `most`. It gets an upper figure where no event
    /// was seen (at 95% confidence), and where untreatable states might all have been at `most`.
    pub fn bounded_mean(&self, name: &str, most: f64) -> Estimate {
        let Coverage { states, untreatable, untreatable_weight } = *self.coverage;
        let sum = self.tally.system.sum(name);
        let unseen = (sum == 0.0 && states > 0).then(|| most * unseen_bound(self.coverage.treated()));
        let with_untreatable = (untreatable > 0).then(|| (sum + most * untreatable_weight) / states as f64);
        let mut estimate = self.mean(name);
        estimate.upper = unseen.into_iter().chain(with_untreatable).reduce(f64::max);
        estimate
    }

    /// The mean of a quantity that is 0 or 1.
    pub fn probability(&self, name: &str) -> Estimate {
        self.bounded_mean(name, 1.0)
    }

    /// The ratio of two means.
    pub fn ratio(&self, numerator: &str, denominator: &str) -> Estimate {
        let (top, bottom) = (self.value(numerator), self.value(denominator));
        self.derived(top / bottom, &[(numerator, 1.0 / bottom), (denominator, -top / (bottom * bottom))])
    }

    /// A function of the means, given its `value` and its slope by each of them.
    pub fn derived(&self, value: f64, slopes: &[(&str, f64)]) -> Estimate {
        Estimate::sampled(value, self.tally.system.standard_error(slopes, self.coverage.treated()))
    }

    /// The mean at each of `count` buses or areas, with 0 for the states that lack the quantity.
    pub fn means_by(&self, level: Level, name: &str, count: usize) -> Vec<Estimate> {
        self.sums(level, name, count).map(|sums| sums.mean(self.coverage.treated())).collect()
    }

    /// The mean at each of `count` buses or areas, over the states that have the quantity there.
    pub fn conditional_means_by(&self, level: Level, name: &str, count: usize) -> Vec<Estimate> {
        self.sums(level, name, count).map(|sums| sums.conditional_mean(self.coverage.treated())).collect()
    }

    fn sums(&self, level: Level, name: &str, count: usize) -> impl Iterator<Item = Sums> {
        let known = self.tally.series[level as usize].get(name).into_iter().flatten().copied();
        known.chain(std::iter::repeat(Sums::default())).take(count)
    }
}
