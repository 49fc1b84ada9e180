//! The load as a Markov chain of levels.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector};

use super::{Levels, ListedLevel, LoadModel};
use crate::error::require;
use crate::formats::{Inputs, profile};
use crate::network::HOURS_PER_YEAR;
use crate::{Error, Result};

const MAX_LEVELS: usize = 1000;

/// One state of the load.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct LoadLevel {
    /// The load, as a multiple of the network file's, the study's scale included.
    pub load: f64,
    /// The share of the time spent here.
    pub probability: f64,
    /// The (level, transitions per 8760 h spent here) that lead away; `None` where they are not known.
    pub exits: Option<Vec<(usize, f64)>>,
}

impl LoadLevel {
    /// A level for each hour, which leads to the next.
    pub(crate) fn hourly(loads: &[f64]) -> Vec<Self> {
        let level = |(hour, &load): (usize, &f64)| Self {
            load,
            probability: 1.0 / loads.len() as f64,
            exits: Some(vec![((hour + 1) % loads.len(), HOURS_PER_YEAR)]),
        };
        loads.iter().enumerate().map(level).collect()
    }

    /// The levels that the hours are in, each at the mean of its `loads`. Rates are counted from hour to hour,
    /// and the year runs on into itself.
    pub(crate) fn of_hours(loads: &[f64], level_of_hour: &[usize]) -> Vec<Self> {
        let count = level_of_hour.iter().max().map_or(0, |last| last + 1);
        let mut seen = vec![(0.0, 0.0, BTreeMap::<usize, f64>::new()); count];
        for (hour, (load, &level)) in loads.iter().zip(level_of_hour).enumerate() {
            let ((spent, energy, moves), next) = (&mut seen[level], level_of_hour[(hour + 1) % loads.len()]);
            (*spent, *energy) = (*spent + 1.0, *energy + load);
            if next != level {
                *moves.entry(next).or_default() += 1.0;
            }
        }
        let level = |(spent, energy, moves): (f64, f64, BTreeMap<usize, f64>)| Self {
            load: energy / spent,
            probability: spent / loads.len() as f64,
            exits: Some(moves.into_iter().map(|(to, moves)| (to, moves / spent * HOURS_PER_YEAR)).collect()),
        };
        seen.into_iter().map(level).collect()
    }
}

impl LoadModel {
    /// The hourly loads of the profile, the scale included, if there is one.
    pub fn hours(&self, inputs: &mut Inputs) -> Result<Option<Vec<f64>>> {
        let Some(file) = &self.profile else { return Ok(None) };
        let source = inputs.read(file).map_err(|error| Error::input(format!("load.profile: {error}")))?;
        Ok(Some(profile::read(&source)?.into_iter().map(|load| load * self.scale).collect()))
    }

    /// The levels, and the hours in a year. A constant load is one level that is never left.
    pub fn chain(&self, inputs: &mut Inputs) -> Result<(Vec<LoadLevel>, f64)> {
        self.chain_of(self.hours(inputs)?.as_deref())
    }

    /// The same, given the hourly loads.
    pub(crate) fn chain_of(&self, hours: Option<&[f64]>) -> Result<(Vec<LoadLevel>, f64)> {
        let levels = match (hours, &self.levels) {
            (Some(hours), Some(Levels::Count(count))) => {
                return Ok((of_profile(hours, *count), hours.len() as f64));
            }
            (Some(hours), _) => return Ok((of_profile(hours, hours.len()), hours.len() as f64)),
            (None, Some(Levels::Listed(listed))) => self.listed(listed)?,
            (None, _) => vec![LoadLevel { load: self.scale, probability: 1.0, exits: Some(Vec::new()) }],
        };
        Ok((levels, HOURS_PER_YEAR))
    }

    pub(super) fn validate_levels(&self) -> Result<()> {
        require(
            self.rates.is_none() || matches!(self.levels, Some(Levels::Listed(_))),
            "rates",
            "given with a list of levels",
        )?;
        match (&self.levels, &self.profile) {
            (None, _) => Ok(()),
            (Some(Levels::Count(count)), Some(_)) => {
                require((1..=MAX_LEVELS).contains(count), "levels", "from 1 to 1000")
            }
            (Some(Levels::Listed(listed)), None) => self.listed(listed).map(drop),
            (Some(_), _) => {
                Err(Error::option("levels", "must be a number with a profile, and a list without one"))
            }
        }
    }

    fn listed(&self, listed: &[ListedLevel]) -> Result<Vec<LoadLevel>> {
        require((1..=MAX_LEVELS).contains(&listed.len()), "levels", "a list of 1 to 1000 levels")?;
        let derived = self.rates.as_deref().map(|rates| stationary(rates, listed.len())).transpose()?;
        let level = |(index, level): (usize, &ListedLevel)| {
            let key = |name: &str| format!("levels.{index}.{name}");
            require((0.0..=1000.0).contains(&level.load), &key("load"), "a multiple from 0 to 1000")?;
            let probability = match (&derived, level.probability) {
                (Some(derived), given) => {
                    let agrees = given.is_none_or(|given| (given - derived[index]).abs() < 1e-4);
                    require(
                        agrees,
                        &key("probability"),
                        &format!("left out, or {:.6} as the rates have it", derived[index]),
                    )?;
                    derived[index]
                }
                (None, Some(given)) if (0.0..=1.0).contains(&given) => given,
                (None, _) => {
                    return Err(Error::option(
                        key("probability"),
                        "must be from 0 to 1; only `rates` can stand in for it",
                    ));
                }
            };
            let exits = self.rates.as_ref().map(|rates| {
                rates[index]
                    .iter()
                    .copied()
                    .enumerate()
                    .filter(|&(to, rate)| to != index && rate > 0.0)
                    .collect()
            });
            Ok(LoadLevel {
                load: level.load * self.scale,
                probability,
                exits: exits.or((listed.len() == 1).then(Vec::new)),
            })
        };
        let mut levels: Vec<LoadLevel> = listed.iter().enumerate().map(level).collect::<Result<_>>()?;
        let total: f64 = levels.iter().map(|level| level.probability).sum();
        require(
            (total - 1.0).abs() < 1e-3,
            "levels",
            &format!("of probabilities that add up to 1, not {total:.6}"),
        )?;
        levels.iter_mut().for_each(|level| level.probability /= total);
        Ok(levels)
    }
}

/// The long-run probabilities of a chain with these transition rates.
fn stationary(rates: &[Vec<f64>], size: usize) -> Result<Vec<f64>> {
    require(
        rates.len() == size && rates.iter().all(|row| row.len() == size),
        "rates",
        &format!("{size} rows of {size} numbers, as there are {size} levels"),
    )?;
    let rate = |from: usize, to: usize| if from == to { 0.0 } else { rates[from][to] };
    require(
        (0..size).all(|from| (0..size).all(|to| (0.0..1e9).contains(&rate(from, to)))),
        "rates",
        "from 0 to below 1e9 off the diagonal",
    )?;
    let leaving: Vec<f64> = (0..size).map(|from| (0..size).map(|to| rate(from, to)).sum()).collect();
    // The flows into and out of each level balance. One balance is redundant, and gives way to Σ p = 1.
    let balance = DMatrix::from_fn(size, size, |to, from| {
        if to == 0 {
            1.0
        } else if to == from {
            -leaving[from]
        } else {
            rate(from, to)
        }
    });
    let probabilities = balance.lu().solve(&DVector::from_fn(size, |row, _| f64::from(row == 0)));
    let probabilities = probabilities.filter(|all| all.iter().all(|&probability| probability > 1e-14));
    probabilities
        .map(|all| all.as_slice().to_vec())
        .ok_or_else(|| Error::option("rates", "must let the load reach every level from every other"))
}

/// Levels of equal width, each at the mean of its hours; or every distinct load, if `count` is the
/// number of hours.
fn of_profile(hours: &[f64], count: usize) -> Vec<LoadLevel> {
    let (least, greatest) = hours
        .iter()
        .fold((f64::INFINITY, 0f64), |(least, greatest), &load| (least.min(load), greatest.max(load)));
    let band = |load: f64| match count == hours.len() {
        true => load.abs().to_bits(),
        false => (((load - least) / (greatest - least) * count as f64) as u64).min(count as u64 - 1),
    };
    let mut bands: Vec<u64> = hours.iter().map(|&load| band(load)).collect();
    bands.sort_unstable();
    bands.dedup();
    let level = |load: f64| bands.partition_point(|&known| known < band(load));
    LoadLevel::of_hours(hours, &hours.iter().map(|&load| level(load)).collect::<Vec<_>>())
}
