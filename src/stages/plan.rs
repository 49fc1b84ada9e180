//! What a sampler says of its states, for the engine and for the stages that are built after it.

use std::sync::Arc;

use crate::point::calendar::Trajectory;

/// The precision at which a run may stop.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Precision {
    /// The greatest standard error, as a fraction of the value.
    pub cov: f64,
    /// The indices that must reach it; when empty, the first of the first indexing stage.
    pub watch: Vec<String>,
    /// The states to study before the rule is trusted.
    pub min_states: u64,
}

/// What a sampler's states stand for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Basis {
    /// A sample of something that the engine knows nothing of. An index is the weighted mean.
    #[default]
    Given,
    /// A random sample of the study's [`Space`](super::sampling::Space). An index is the weighted mean.
    Sampled,
    /// A part of the study's [`Space`](super::sampling::Space), weighted by probability. An index is the
    /// weighted sum, with bounds.
    Enumerated,
    /// The hours of independent years, in order. An index is the mean over the years, and its error is theirs.
    Years {
        /// How many states each year has.
        hours: u32,
    },
}

/// How many states a sampler has, and when to stop early.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The number of the last state.
    pub states: u64,
    /// What `stopped_by` says when the last state is reached.
    pub ending: &'static str,
    /// The stopping rule, if there is one.
    pub precision: Option<Precision>,
    /// What the states stand for.
    pub basis: Basis,
    /// Whether their `load_error` is one of the study's steps.
    pub(crate) has_load_steps: bool,
    /// The expected year, if the states are its hours.
    pub(crate) trajectory: Option<Arc<Trajectory>>,
}

impl Plan {
    /// Exactly this many states.
    pub fn new(states: u64, ending: &'static str) -> Self {
        Self { states, ending, precision: None, basis: Basis::Given, has_load_steps: false, trajectory: None }
    }

    /// The hours in a year, if the states are the hours of whole years.
    pub fn year_hours(&self) -> Option<u64> {
        if let Basis::Years { hours } = self.basis { Some(hours.into()) } else { None }
    }
}
