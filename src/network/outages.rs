//! How often each component fails, and for how long.

use super::{Component, Network, Outage};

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
    /// Repairs per year spent failed.
    pub fn repairs_per_year(self) -> f64 {
        HOURS_PER_YEAR / self.repair_hours
    }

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

/// One failed state of a component, or one event that takes several out together.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct FailureMode {
    /// What fails: one component, or several in a common mode.
    pub out: Vec<Outage>,
    /// The long-run probability of this state.
    pub probability: f64,
    /// Its rates, where the data give them.
    pub rates: Option<Rates>,
}

impl FailureMode {
    /// The names of what fails, joined by `+`.
    pub fn name(&self, network: &Network) -> String {
        self.out.iter().map(|outage| outage.name(network)).collect::<Vec<_>>().join("+")
    }
}

/// Every way of failing. Components fail independently of each other, and of the common modes.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct OutageModel {
    modes: Vec<FailureMode>,
}

fn components(out: &[Outage]) -> impl Iterator<Item = Component> {
    out.iter().map(|outage| outage.component)
}

impl OutageModel {
    /// Builds the model; the order of `entries` does not matter. A unit moves between up and each
    /// of its failed states, never from one failed state to another.
    ///
    /// The error is a component whose probabilities add up to more than 1.
    pub fn new(mut entries: Vec<(Vec<Outage>, Reliability)>) -> Result<Self, Component> {
        entries.retain(|(out, _)| !out.is_empty());
        let capacity = |out: &[Outage]| out[0].derated_mw.unwrap_or(0.0);
        entries.sort_by(|(a, _), (b, _)| {
            a.len()
                .cmp(&b.len())
                .then(components(a).cmp(components(b)))
                .then(capacity(a).total_cmp(&capacity(b)))
        });
        let mut modes = Vec::with_capacity(entries.len());
        for group in entries.chunk_by(|(a, _), (b, _)| components(a).eq(components(b))) {
            let (mut given, mut odds) = (0.0, 0.0);
            for (_, reliability) in group {
                match reliability {
                    Reliability::Rates(rates) => odds += rates.odds(),
                    Reliability::Unavailability(probability) => given += probability,
                }
            }
            if given > 1.0 {
                return Err(group[0].0[0].component);
            }
            let up = (1.0 - given) / (1.0 + odds);
            modes.extend(group.iter().map(|(out, reliability)| match *reliability {
                Reliability::Rates(rates) => {
                    FailureMode { out: out.clone(), probability: up * rates.odds(), rates: Some(rates) }
                }
                Reliability::Unavailability(probability) => {
                    FailureMode { out: out.clone(), probability, rates: None }
                }
            }));
        }
        Ok(Self { modes })
    }

    /// This model with `entries` in the place of what it has for their components. The error is as for [`Self::new`].
    pub(crate) fn with(&self, entries: Vec<(Vec<Outage>, Reliability)>) -> Result<Self, Component> {
        let is_kept =
            |mode: &&FailureMode| !entries.iter().any(|(out, _)| components(out).eq(components(&mode.out)));
        let entry = |mode: &FailureMode| {
            let given = Reliability::Unavailability(mode.probability);
            (mode.out.clone(), mode.rates.map_or(given, Reliability::Rates))
        };
        let kept: Vec<_> = self.modes.iter().filter(is_kept).map(entry).collect();
        Self::new([kept, entries].concat())
    }

    /// All the failure modes: those of single components in the components' order, then the common modes.
    pub fn modes(&self) -> &[FailureMode] {
        &self.modes
    }

    /// The modes in groups that exclude each other: one group for each component or common mode.
    pub fn components(&self) -> impl Iterator<Item = &[FailureMode]> {
        self.modes.chunk_by(|a, b| components(&a.out).eq(components(&b.out)))
    }

    /// The same groups, as positions in [`Self::modes`].
    pub fn groups(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        self.components().scan(0, |start, group| {
            *start += group.len();
            Some(*start - group.len()..*start)
        })
    }
}
