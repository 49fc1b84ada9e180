//! The stopping rule: the coefficient of variation of the watched indices.

use crate::error::unknown;
use crate::stages::indexing::Findings;
use crate::stages::sampling::Precision;
use crate::{Error, Result};

/// How the least precise of the watched indices stands.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Convergence {
    /// Its name.
    pub index: String,
    /// Its standard error over its value; `None` while no event has been seen.
    pub cov: Option<f64>,
    /// The `cov` asked for.
    pub target: f64,
    states: u64,
    min_states: u64,
}

impl Convergence {
    /// How `findings` from this many `states` stand against `precision`.
    pub fn of(precision: &Precision, findings: &[Findings], states: u64) -> Result<Self> {
        let all = || findings.iter().flat_map(|stage| &stage.indices);
        let find = |name: &String| match all().find(|(known, _)| *known == name) {
            Some((_, index)) => Ok((name.clone(), index.estimate.relative_error())),
            None if findings.iter().any(|stage| stage.awaited.contains(name)) => Ok((name.clone(), None)),
            None => Err(Error::option(
                "stages.sampling.watch",
                unknown("index", name, all().map(|(name, _)| name)),
            )),
        };
        let watched = precision
            .watch
            .iter()
            .chain(all().map(|(name, _)| name).take(usize::from(precision.watch.is_empty())));
        let errors = watched.map(find).collect::<Result<Vec<_>>>()?.into_iter();
        let worst =
            errors.max_by(|a, b| a.1.unwrap_or(f64::INFINITY).total_cmp(&b.1.unwrap_or(f64::INFINITY)));
        let (index, cov) = worst.unwrap_or(("the first index".into(), None));
        Ok(Self { index, cov, target: precision.cov, states, min_states: precision.min_states })
    }

    /// Whether the error is as small as was asked.
    pub fn is_precise(&self) -> bool {
        self.cov.is_some_and(|cov| cov <= self.target)
    }

    /// Whether the run may stop.
    pub fn is_reached(&self) -> bool {
        self.is_precise() && self.states >= self.min_states
    }

    /// The number of states at which the run is likely to stop, since errors fall as 1/√n.
    pub fn states_needed(&self) -> Option<u64> {
        self.cov.map(|cov| ((self.states as f64 * (cov / self.target).powi(2)) as u64).max(self.min_states))
    }
}
