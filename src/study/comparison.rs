//! One study under several values of its keys: what `compare` does.

use std::path::Path;
use std::str::FromStr;
use std::time::{Duration, Instant};

use indexmap::IndexMap;

use super::{Override, Registry, Results, Study};
use crate::engine::Observer;
use crate::engine::journal::Session;
use crate::engine::paired::Agreement;
use crate::numerics::statistics::Estimate;
use crate::{Error, Result};

/// The most variants in one comparison.
pub const MAX_VARIANTS: usize = 32;

/// The values that one key is to take, parsed from `KEY=A,B,C` with each value in YAML.
#[derive(Debug, Clone, PartialEq)]
pub struct Variation {
    key: String,
    /// Each value as it was written, and the override that sets it.
    values: Vec<(String, Override)>,
}

impl FromStr for Variation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let refuse = |cause: &str| {
            Error::input(format!("`{text}` is not KEY=A,B,…, such as stages.stability=d-prime,cpf: {cause}"))
        };
        let (key, values) = text.split_once('=').ok_or_else(|| refuse("it has no ="))?;
        let values = split_values(values);
        if values.contains(&"") {
            return Err(refuse("a value is empty"));
        } else if values.len() < 2 {
            return Err(refuse("it needs at least two values"));
        }
        let setting = |value: &str| Ok((value.to_owned(), format!("{key}={value}").parse()?));
        Ok(Self {
            key: key.trim().to_owned(),
            values: values.into_iter().map(setting).collect::<Result<_>>()?,
        })
    }
}

/// Splits at the commas that are outside brackets and quotes.
fn split_values(text: &str) -> Vec<&str> {
    let (mut depth, mut quote, mut previous) = (0usize, None, ',');
    let is_separator = |c: char| {
        match c {
            _ if quote == Some(c) => quote = None,
            _ if quote.is_some() => {}
            // An apostrophe within a word opens nothing.
            '\'' | '"' if !previous.is_alphanumeric() => quote = Some(c),
            '[' | '{' => depth += 1,
            ']' | '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        previous = c;
        c == ',' && depth == 0 && quote.is_none()
    };
    text.split(is_separator).map(str::trim).collect()
}

/// The variants of a study, read and checked.
pub struct Comparison {
    keys: Vec<String>,
    /// Each variant's value for each key, and its study.
    variants: Vec<(Vec<String>, Study)>,
}

/// What one variant found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Variant {
    /// Its value for each varied key, as written.
    pub values: Vec<String>,
    /// Its results. Their `run.seconds` is the time of its states, summed over the threads.
    pub results: Results,
    /// Each index that it shares with the first variant, less the first's. Empty for the first.
    pub differences: IndexMap<String, Estimate>,
    /// The time that its criterion took, summed over the threads.
    pub criterion_time: Duration,
}

/// What a comparison found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Compared {
    /// The keys that were varied.
    pub keys: Vec<String>,
    /// The variants. The first is the one that the others are measured from.
    pub variants: Vec<Variant>,
    /// For each two variants whose criteria differ, how they agree.
    pub agreements: Vec<Agreement>,
    /// The time that it all took.
    pub seconds: f64,
}

impl Comparison {
    /// Reads the study under every combination of the variations' values. Nothing is run.
    pub fn load(
        path: impl AsRef<Path>,
        overrides: &[Override],
        variations: &[Variation],
        registry: &Registry,
    ) -> Result<Self> {
        let keys: Vec<String> = variations.iter().map(|variation| variation.key.clone()).collect();
        if let Some(position) = (0..keys.len()).find(|&position| keys[..position].contains(&keys[position])) {
            return Err(Error::input(format!(
                "`{}` is varied twice; list all its values in one --vary",
                keys[position]
            )));
        }
        let count =
            variations.iter().fold(1usize, |count, variation| count.saturating_mul(variation.values.len()));
        if !(2..=MAX_VARIANTS).contains(&count) {
            return Err(Error::input(format!(
                "a comparison takes 2 to {MAX_VARIANTS} variants, and this has {count}"
            )));
        }
        let variant = |number: usize| {
            let (mut values, mut overrides, mut period) = (Vec::new(), overrides.to_vec(), count);
            for variation in variations {
                period /= variation.values.len();
                let (value, setting) = &variation.values[number / period % variation.values.len()];
                values.push(value.clone());
                overrides.push(setting.clone());
            }
            Ok((values, Study::load(&path, &overrides, registry)?))
        };
        Ok(Self { keys, variants: (0..count).map(variant).collect::<Result<_>>()? })
    }

    /// Runs every variant on the same states. Only the times depend on the number of `threads`.
    pub fn run(&mut self, threads: usize, observer: &mut dyn Observer) -> Result<Compared> {
        self.run_in(&mut Session::new(observer), threads)
    }

    pub(crate) fn studies(&self) -> impl Iterator<Item = &Study> {
        self.variants.iter().map(|(_, study)| study)
    }

    pub(crate) fn run_in(&mut self, session: &mut Session, threads: usize) -> Result<Compared> {
        let started = Instant::now();
        let engine = |(_, study): &mut (_, Study)| {
            study.with_engine(|engine| session.prepare(engine))?;
            study.prepare().map(|()| study.engine.clone())
        };
        let engines = self.variants.iter_mut().map(engine).collect::<Result<_>>()?;
        let mut paired = session
            .run_paired(engines, threads)
            .map_err(|(side, error)| self.variants[side.unwrap_or(0)].1.document.place(error))?;
        let criterion = |side: usize| &self.variants[side].1.resolved["stages"]["stability"];
        paired
            .agreements
            .retain(|pair| pair.judged() > 0 && criterion(pair.sides[0]) != criterion(pair.sides[1]));
        let variants = self.variants.iter_mut().zip(paired.sides).map(|((values, study), side)| {
            let results = study.results(side.outcome, side.time.as_secs_f64(), threads)?;
            Ok(Variant {
                values: values.clone(),
                results,
                differences: side.differences,
                criterion_time: side.criterion_time,
            })
        });
        Ok(Compared {
            keys: self.keys.clone(),
            variants: variants.collect::<Result<_>>()?,
            agreements: paired.agreements,
            seconds: started.elapsed().as_secs_f64(),
        })
    }
}

impl Variant {
    /// Its values, which tell it from the others.
    pub fn name(&self) -> String {
        self.values.join(", ")
    }
}
