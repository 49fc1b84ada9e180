//! Everything that is kept of the states once they are gone.

use std::collections::HashSet;

use indexmap::IndexMap;

use serde::{Deserialize, Serialize};

use super::Record;
use super::record::Badness;
use crate::network::Outage;
use crate::point::{Class, State};
use crate::stages::indexing::{Coverage, Findings, Tally};
use crate::{Error, Result};

/// The sums and counts over some states. Its size does not depend on how many.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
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
    /// The worst of the other states, worst first, with no two that have the same outages.
    pub worst: Vec<Record>,
}

impl Totals {
    /// How many untreatable states are listed.
    pub const MAX_LISTED: usize = 100;
    const MAX_WORST: usize = 10;

    /// The totals of no states, for this many indexing stages.
    pub fn new(indexing_stages: usize) -> Self {
        Self {
            coverage: Coverage::default(),
            tallies: vec![Tally::default(); indexing_stages],
            caveats: IndexMap::new(),
            untreatable: Vec::new(),
            worst: Vec::new(),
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
        } else {
            self.rank(Badness::of_state(state), &state.point.topology.out, || Record::of(state));
        }
    }

    fn rank(&mut self, badness: Badness, out: &[Outage], record: impl FnOnce() -> Record) {
        let beats = |known: &Record| badness.exceeds(Badness::of(known));
        if !badness.is_telling() || !self.worst.get(Self::MAX_WORST - 1).is_none_or(beats) {
            return;
        }
        match self.worst.iter().position(|known| known.out == out) {
            Some(twin) if !beats(&self.worst[twin]) => return,
            Some(twin) => drop(self.worst.remove(twin)),
            None => self.worst.truncate(Self::MAX_WORST - 1),
        }
        self.worst.insert(self.worst.partition_point(|known| !beats(known)), record());
    }

    /// Adds the states of `later`.
    pub fn merge(&mut self, later: &Self) {
        self.coverage.merge(&later.coverage);
        self.tallies.iter_mut().zip(&later.tallies).for_each(|(tally, later)| tally.merge(later));
        for (caveat, states) in &later.caveats {
            *self.caveats.entry(caveat.clone()).or_default() += states;
        }
        let room = Self::MAX_LISTED.saturating_sub(self.untreatable.len());
        self.untreatable.extend(later.untreatable.iter().take(room).cloned());
        later.worst.iter().for_each(|record| self.rank(Badness::of(record), &record.out, || record.clone()));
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
