//! The sums behind one indexing stage.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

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
}

/// The sums of one stage over some states. Its size does not depend on how many.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Tally {
    pub(super) system: Moments,
    /// For each [`Level`], the sums of each quantity, up to the last position that had it.
    pub(super) series: [IndexMap<String, Vec<Sums>>; 3],
    /// For each name, the weight at each bin.
    pub(super) histograms: BTreeMap<String, BTreeMap<i64, Sums>>,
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
        self.system.merge(&other.system);
        for (here, there) in self.series.iter_mut().zip(&other.series) {
            for (name, added) in there {
                let sums = named(here, name);
                sums.resize(sums.len().max(added.len()), Sums::default());
                sums.iter_mut().zip(added).for_each(|(sums, added)| sums.merge(added));
            }
        }
    }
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
