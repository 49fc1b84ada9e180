//! The error of a difference between two engines' indices, by the delta method.
//!
//! An index is some function of its stage's sums. Its slopes are found by nudging those, so that a
//! ratio or a script's formula needs no help from the stage.

use std::fmt::Write;

use indexmap::IndexMap;

use crate::Result;
use crate::engine::{Engine, Totals};
use crate::numerics::statistics::{Estimate, Moments};
use crate::stages::indexing::{Estimates, Findings};

/// The share of a sum by which it is nudged each way.
const NUDGE: f64 = 1e-5;

/// The sums of every engine's quantities, and of their products state by state.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct JointSums {
    moments: Moments,
    #[serde(skip)]
    key: String,
}

/// An index, with its slope by each of the joint sums.
#[derive(Debug)]
pub struct Tangent {
    estimate: Estimate,
    slopes: Vec<(String, f64)>,
}

/// The name of one engine's quantity; with no stage, of its count of the states that it treated.
fn write_key(key: &mut String, side: usize, quantity: Option<(usize, &str)>) {
    key.clear();
    let _ = match quantity {
        Some((stage, name)) => write!(key, "{side} {stage} {name}"),
        None => write!(key, "{side}"),
    };
}

impl JointSums {
    /// Puts the numbers that one engine gave for a single state into that state's `row`.
    pub fn note(&mut self, side: usize, alone: &Totals, row: &mut Vec<(usize, f64)>) {
        let tallies = alone.tallies.iter().enumerate();
        let sums = tallies
            .flat_map(|(stage, tally)| tally.sums().map(move |(name, sum)| (Some((stage, name)), sum)));
        let treated = (None, alone.coverage.samples() as f64);
        for (quantity, value) in sums.chain([treated]).filter(|&(_, value)| value != 0.0) {
            write_key(&mut self.key, side, quantity);
            row.push((self.moments.position(&self.key), value));
        }
    }

    pub fn add(&mut self, row: &[(usize, f64)]) {
        self.moments.add(1.0, row);
    }

    pub fn merge(&mut self, later: &Self) {
        self.moments.merge(&later.moments);
    }

    /// Each of `these` indices less the one of its name among `those`, over this many `states`.
    pub fn differences(
        &self,
        these: &IndexMap<String, Tangent>,
        those: &IndexMap<String, Tangent>,
        states: u64,
    ) -> IndexMap<String, Estimate> {
        let shared = these.iter().filter_map(|(name, this)| Some((name, this, those.get(name)?)));
        shared.map(|(name, this, that)| (name.clone(), self.difference(this, that, states))).collect()
    }

    fn difference(&self, this: &Tangent, that: &Tangent, states: u64) -> Estimate {
        let (a, b) = (this.estimate, that.estimate);
        let value = a.value.zip(b.value).map_or(f64::NAN, |(a, b)| a - b);
        if a.se.is_none() && b.se.is_none() {
            let bounds = || Some((a.lower? - b.upper?, a.upper? - b.lower?));
            return Estimate::bounded(value, bounds());
        }
        let error = |terms: &[(&Tangent, f64)]| {
            let slopes = terms.iter().flat_map(|&(tangent, sign)| {
                tangent.slopes.iter().map(move |(key, slope)| (key.as_str(), sign * slope * states as f64))
            });
            self.moments.standard_error(&slopes.collect::<Vec<_>>(), states)
        };
        let own = [this, that].map(|tangent| error(&[(tangent, 1.0)]));
        let stated = [a, b].map(|estimate| estimate.se.unwrap_or(0.0));
        // An index that is read from a histogram has no slopes, and so its errors cannot be paired.
        if (0..2).any(|side| own[side] < 0.5 * stated[side]) {
            return Estimate::sampled(value, stated[0].hypot(stated[1]));
        }
        let paired = error(&[(this, 1.0), (that, -1.0)]);
        // What is left when the two move as one is rounding.
        Estimate::sampled(value, if paired < 1e-6 * own[0] { 0.0 } else { paired })
    }
}

/// The tangent of each of an engine's indices. Those of an enumeration have no slopes, having no error.
pub fn tangents(
    side: usize,
    engine: &mut Engine,
    totals: &Totals,
    findings: &[Findings],
) -> Result<IndexMap<String, Tangent>> {
    let indices = findings.iter().flat_map(|stage| &stage.indices);
    let mut tangents: IndexMap<String, Tangent> = indices
        .map(|(name, index)| (name.clone(), Tangent { estimate: index.estimate, slopes: Vec::new() }))
        .collect();
    let coverage = &totals.coverage;
    if coverage.left_out().is_some() {
        return Ok(tangents);
    }
    let key = |quantity| {
        let mut key = String::new();
        write_key(&mut key, side, quantity);
        key
    };
    let treated = coverage.samples() as f64;
    for (stage, (indexing, tally)) in engine.indexing.iter_mut().zip(&totals.tallies).enumerate() {
        // An index depends on the count through its means, which are the sums over the count.
        let mut by_count = vec![0.0; findings[stage].indices.len()];
        for (quantity, sum) in tally.sums() {
            let nudge = NUDGE * if sum == 0.0 { 1.0 } else { sum.abs() };
            let mut nudged = |by: f64| {
                let mut tally = tally.clone();
                tally.record(1.0, |sample| {
                    sample.set(quantity, by);
                    Ok(())
                })?;
                indexing.finish(&Estimates::new(&tally, coverage).brief())?.whole()
            };
            let (above, below) = (nudged(nudge)?, nudged(-nudge)?);
            for (name, by_count) in findings[stage].indices.keys().zip(&mut by_count) {
                let value = |findings: &Findings| findings.indices.get(name)?.estimate.value;
                let slope = value(&above)
                    .zip(value(&below))
                    .map_or(0.0, |(above, below)| (above - below) / (2.0 * nudge));
                if slope != 0.0 {
                    tangents[name].slopes.push((key(Some((stage, quantity))), slope));
                    *by_count -= slope * sum / treated;
                }
            }
        }
        for (name, by_count) in findings[stage].indices.keys().zip(by_count) {
            tangents[name].slopes.push((key(None), by_count));
        }
    }
    Ok(tangents)
}
