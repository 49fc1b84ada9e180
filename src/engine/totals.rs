//! Everything that is kept of the states once they are gone.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::Record;
use crate::stages::indexing::{Coverage, Findings, Tally};
use crate::stages::{Class, State};
use crate::{Error, Result};

/// The sums and counts over some states. Its size does not depend on how many.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Totals {
    /// How many states.
    pub coverage: Coverage,
    /// The sums of each indexing stage.
    pub tallies: Vec<Tally>,
    /// For each thing that a remedy had to relax, in how many states.
    pub caveats: IndexMap<String, u64>,
    /// The first [`Self::MAX_LISTED`] untreatable states.
    pub untreatable: Vec<Record>,
}

impl Totals {
    /// How many untreatable states are listed.
    pub const MAX_LISTED: usize = 100;

    /// The totals of no states, for this many indexing stages.
    pub fn new(indexing_stages: usize) -> Self {
        Self {
            coverage: Coverage::default(),
            tallies: vec![Tally::default(); indexing_stages],
            caveats: IndexMap::new(),
            untreatable: Vec::new(),
        }
    }

    pub(super) fn count(&mut self, state: &State) {
        self.coverage.count(state);
        for (position, caveat) in state.caveats.iter().enumerate() {
            if !state.caveats[..position].contains(caveat) {
                *self.caveats.entry(caveat.clone()).or_default() += 1;
            }
        }
        if state.class == Class::Untreatable {
            self.untreatable.push(Record::of(state));
        }
    }

    /// Adds the states of `later`.
    pub fn merge(&mut self, later: &Self) {
        self.coverage.merge(&later.coverage);
        self.tallies.iter_mut().zip(&later.tallies).for_each(|(tally, later)| tally.merge(later));
        for (caveat, states) in &later.caveats {
            *self.caveats.entry(caveat.clone()).or_default() += states;
        }
        self.untreatable
            .extend(later.untreatable.iter().take(Self::MAX_LISTED - self.untreatable.len()).cloned());
    }
}

/// Two stages that report under one name would hide each other's figures.
pub(super) fn refuse_clashes(findings: &[Findings]) -> Result<()> {
    let mut seen = HashSet::new();
    for (position, stage) in findings.iter().enumerate() {
        let system = stage.indices.keys().map(|name| ("system", name));
        let mut names = system
            .chain(stage.buses.keys().map(|name| ("bus", name)))
            .chain(stage.areas.keys().map(|name| ("area", name)))
            .chain(stage.tables.keys().map(|name| ("table", name)));
        if let Some((level, name)) = names.find(|&key| !seen.insert(key)) {
            return Err(Error::option(
                format!("stages.indexing.{position}"),
                format!("an earlier indexing stage already has the {level} index `{name}`"),
            ));
        }
    }
    Ok(())
}
