//! How often each component fails, and for how long.

use super::{Component, Outage};

/// The year in which rates are stated.
pub const HOURS_PER_YEAR: f64 = 8760.0;

/// The transition rates between a component's up state and one of its failed states.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rates {
    /// Failures per year spent up.
    pub failures_per_year: f64,
    /// Mean time to repair, h.
    pub repair_hours: f64,
}

impl Rates {
    /// Hours spent failed for each hour spent up.
    fn odds(self) -> f64 {
        self.failures_per_year * self.repair_hours / HOURS_PER_YEAR
    }
}

/// What is known about one way of failing.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reliability {
    /// Its rates, from which probability and frequency follow.
    Rates(Rates),
    /// Its probability alone.
    Unavailability(f64),
}

/// One failed state of a component.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct FailureMode {
    /// The component, and what is left of it.
    pub outage: Outage,
    /// The long-run probability of this state.
    pub probability: f64,
    /// Its rates, where the data give them.
    pub rates: Option<Rates>,
}

/// The failure modes of every component that can fail. Components fail independently.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct OutageModel {
    modes: Vec<FailureMode>,
}

impl OutageModel {
    /// Builds the model; the order of `entries` does not matter. A unit moves between up and each
    /// of its failed states, never from one failed state to another.
    ///
    /// The error is a component whose probabilities add up to more than 1.
    pub fn new(mut entries: Vec<(Outage, Reliability)>) -> Result<Self, Component> {
        let capacity = |outage: &Outage| outage.derated_mw.unwrap_or(0.0);
        entries.sort_by(|(a, _), (b, _)| {
            a.component.cmp(&b.component).then(capacity(a).total_cmp(&capacity(b)))
        });
        let mut modes = Vec::with_capacity(entries.len());
        for group in entries.chunk_by(|(a, _), (b, _)| a.component == b.component) {
            let (mut given, mut odds) = (0.0, 0.0);
            for (_, reliability) in group {
                match reliability {
                    Reliability::Rates(rates) => odds += rates.odds(),
                    Reliability::Unavailability(probability) => given += probability,
                }
            }
            if given > 1.0 {
                return Err(group[0].0.component);
            }
            let up = (1.0 - given) / (1.0 + odds);
            modes.extend(group.iter().map(|&(outage, reliability)| match reliability {
                Reliability::Rates(rates) => {
                    FailureMode { outage, probability: up * rates.odds(), rates: Some(rates) }
                }
                Reliability::Unavailability(probability) => FailureMode { outage, probability, rates: None },
            }));
        }
        Ok(Self { modes })
    }

    /// For each component that has outage data, its mutually exclusive failure modes.
    pub fn components(&self) -> impl Iterator<Item = &[FailureMode]> {
        self.modes.chunk_by(|a, b| a.outage.component == b.outage.component)
    }
}
