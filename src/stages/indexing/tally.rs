//! The sums behind one indexing stage.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::by_load_step::LoadSteps;
use super::ledger::Ledger;
use crate::Result;
use crate::numerics::statistics::{Moments, Sums};

/// What a quantity is broken down by.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// Position in the network's buses.
    Bus,
    /// Position in [`Network::areas`](crate::network::Network::areas).
    Area,
    /// Position in [`OutageModel::modes`](crate::network::OutageModel::modes).
    FailureMode,
    /// Position in a list of the stage's own, such as the months.
    Own,
}

/// One item of a list.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// What the list is sorted by.
    pub size: f64,
    /// Its other figures.
    pub numbers: Vec<f64>,
    /// Its words.
    pub text: String,
}

/// The largest of some entries; the earliest of those that are equal.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub(super) struct List {
    most: usize,
    entries: Vec<Entry>,
}

impl List {
    fn extend(&mut self, most: usize, entries: impl IntoIterator<Item = Entry>) {
        self.most = most;
        self.entries.extend(entries);
        if self.entries.len() > 2 * most {
            self.entries.sort_by(|a, b| b.size.total_cmp(&a.size));
            self.entries.truncate(most);
        }
    }

    pub fn largest(&self) -> Vec<&Entry> {
        let mut entries: Vec<&Entry> = self.entries.iter().collect();
        entries.sort_by(|a, b| b.size.total_cmp(&a.size));
        entries.truncate(self.most);
        entries
    }
}

/// The sums of one stage over some states. Its size does not depend on how many.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Tally {
    pub(super) system: Moments,
    /// For each [`Level`], the sums of each quantity, up to the last position that had it.
    #[serde(deserialize_with = "some_levels")]
    pub(super) series: [IndexMap<String, Vec<Sums>>; 4],
    /// For each name, the weight at each bin.
    pub(super) histograms: BTreeMap<String, BTreeMap<i64, Sums>>,
    /// The histograms of which one sample may fall in several bins: those of the hours of a year.
    #[serde(default)]
    pub(super) pooled: BTreeSet<String>,
    #[serde(default)]
    pub(super) lists: BTreeMap<String, List>,
    #[serde(default)]
    pub(crate) ledger: Ledger,
    #[serde(default, skip_serializing_if = "LoadSteps::is_empty")]
    pub(super) load_steps: LoadSteps,
    #[serde(skip)]
    values: Vec<(usize, f64)>,
}

impl Tally {
    /// Adds one state, whose numbers `observe` names.
    pub fn record(&mut self, weight: f64, observe: impl FnOnce(&mut Sample) -> Result<()>) -> Result<()> {
        self.values.clear();
        observe(&mut Sample { tally: self, weight, next: 0 })?;
        self.system.add(weight, &self.values);
        Ok(())
    }

    /// Each system-wide quantity with its weighted sum.
    pub fn sums(&self) -> impl Iterator<Item = (&str, f64)> {
        self.system.names().iter().map(|name| (name.as_str(), self.system.sum(name)))
    }

    /// Adds the states of `other`.
    pub fn merge(&mut self, other: &Self) {
        for (name, added) in &other.histograms {
            let histogram = self.histograms.entry(name.clone()).or_default();
            added.iter().for_each(|(&bin, sums)| histogram.entry(bin).or_default().merge(sums));
        }
        self.merge_lists(other);
        self.pooled.extend(other.pooled.iter().cloned());
        self.system.merge(&other.system);
        self.ledger.merge(&other.ledger);
        self.load_steps.merge(&other.load_steps);
        for (here, there) in self.series.iter_mut().zip(&other.series) {
            for (name, added) in there {
                let sums = named(here, name);
                sums.resize(sums.len().max(added.len()), Sums::default());
                sums.iter_mut().zip(added).for_each(|(sums, added)| sums.merge(added));
            }
        }
    }

    /// Only the sums that means are made of.
    pub(crate) fn into_means(self) -> Self {
        Self { system: self.system, series: self.series, histograms: self.histograms, ..Self::default() }
    }

    fn merge_lists(&mut self, other: &Self) {
        for (name, list) in &other.lists {
            self.lists.entry(name.clone()).or_default().extend(list.most, list.entries.iter().cloned());
        }
    }
}

/// Reads the series of a tally that may have been stored when there were fewer levels.
fn some_levels<'a, D: serde::Deserializer<'a>, T: Deserialize<'a> + Default>(
    from: D,
) -> std::result::Result<[T; 4], D::Error> {
    let mut stored = Vec::<T>::deserialize(from)?.into_iter();
    Ok(std::array::from_fn(|_| stored.next().unwrap_or_default()))
}

fn named<'a>(series: &'a mut IndexMap<String, Vec<Sums>>, name: &str) -> &'a mut Vec<Sums> {
    let position =
        series.get_index_of(name).unwrap_or_else(|| series.insert_full(name.to_owned(), Vec::new()).0);
    &mut series[position]
}

/// Takes the numbers of one state. Give each name at most once.
pub struct Sample<'a> {
    tally: &'a mut Tally,
    weight: f64,
    /// Names nearly always come in the same order, which spares hashing them.
    next: usize,
}

impl Sample<'_> {
    /// Gives a system-wide quantity; `true` is 1. One that is not given is 0 in this state.
    pub fn set(&mut self, name: &str, value: impl Into<f64>) {
        let system = &mut self.tally.system;
        let position = if system.names().get_index(self.next).is_some_and(|next| next == name) {
            self.next
        } else {
            system.position(name)
        };
        self.next = position + 1;
        let value = value.into();
        if value != 0.0 {
            self.tally.values.push((position, value));
        }
    }

    /// Gives a quantity whose distribution is wanted. It falls in a `bin`, which remembers the mean
    /// of its values. Memory grows with the number of bins, so keep that bounded.
    pub fn count(&mut self, name: &str, bin: i64, value: f64) {
        self.tally
            .histograms
            .entry(name.to_owned())
            .or_default()
            .entry(bin)
            .or_default()
            .add(self.weight, value);
    }

    /// Offers entries to a list, which keeps the `most` largest of a run.
    pub fn list(&mut self, name: &str, most: usize, entries: impl IntoIterator<Item = Entry>) {
        self.tally.lists.entry(name.to_owned()).or_default().extend(most, entries);
    }

    /// Gives every quantity its mean over the `count` states of `parts`, so that they are one sample.
    pub(crate) fn set_means_of(&mut self, parts: &Tally, count: f64) {
        parts.sums().for_each(|(name, sum)| self.set(name, sum / count));
        let weight = self.weight;
        let add =
            |sums: &mut Sums, part: &Sums| sums.add_ratio(weight, part.sum() / count, part.weight() / count);
        for (here, there) in self.tally.series.iter_mut().zip(&parts.series) {
            for (name, parts) in there {
                let sums = named(here, name);
                sums.resize(sums.len().max(parts.len()), Sums::default());
                sums.iter_mut().zip(parts).for_each(|(sums, part)| add(sums, part));
            }
        }
        for (name, bins) in &parts.histograms {
            self.tally.pooled.insert(name.clone());
            let histogram = self.tally.histograms.entry(name.clone()).or_default();
            bins.iter().for_each(|(&bin, part)| add(histogram.entry(bin).or_default(), part));
        }
        self.tally.merge_lists(parts);
        self.tally.ledger.merge(&parts.ledger);
    }

    /// Gives a quantity at some buses or areas, as (position, value). The others lack it in this state.
    pub fn set_by(&mut self, level: Level, name: &str, values: impl IntoIterator<Item = (usize, f64)>) {
        self.set_ratio_by(level, name, values.into_iter().map(|(position, value)| (position, value, 1.0)));
    }

    /// Gives (position, top, bottom), so that the conditional mean is the ratio of their means.
    pub fn set_ratio_by(
        &mut self,
        level: Level,
        name: &str,
        values: impl IntoIterator<Item = (usize, f64, f64)>,
    ) {
        let sums = named(&mut self.tally.series[level as usize], name);
        for (position, top, bottom) in values {
            if position >= sums.len() {
                sums.resize(position + 1, Sums::default());
            }
            sums[position].add_ratio(self.weight, top, bottom);
        }
    }
}
