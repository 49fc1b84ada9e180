//! An indexing stage in a plugin.

use super::answers::{AnswerData, List};
use super::instance::{BATCH, Index, Instance};
use super::states::Shown;
use super::{Loading, Plugin, abi};
use crate::extend::NoOptions;
use crate::point::{Class, State};
use crate::stages::Setup;
use crate::stages::indexing::{Batch, Estimates, Findings, Indexing, Level, Ranking, Sample, Series, Tally};
use crate::{Error, Result};

#[derive(Clone)]
struct Indices {
    instance: Instance,
    title: String,
    buses: usize,
}

/// Builds the stage.
pub fn build(
    plugin: &Plugin,
    _: &NoOptions,
    setup: &mut Setup,
    loading: &Loading,
) -> Result<Box<dyn Indexing>> {
    let mut instance = Instance::new(plugin, abi::STAGE_INDEXING, setup, loading)?;
    let (indices, buses) = (&instance.declared.indices, setup.grid.network.buses.len());
    if instance.is_loaded() {
        check(indices).map_err(|cause| Error::option("plugin", instance.refuse(cause)))?;
    }
    instance.answers =
        AnswerData::new(&[(List::Observations, indices.iter().map(|index| width(index, buses)).sum())]);
    Ok(Box::new(Indices { instance, title: plugin.plugin.clone(), buses }))
}

/// How many of a state's observations an index takes.
fn width(index: &Index, buses: usize) -> usize {
    match index.kind {
        abi::INDEX_BY_BUS => buses,
        abi::INDEX_RATIO => 0,
        _ => 1,
    }
}

fn check(indices: &[Index]) -> std::result::Result<(), String> {
    let is_mean = |&at: &usize| indices.get(at).is_some_and(|index| index.kind <= abi::INDEX_PROBABILITY);
    let is_by_bus = |index: &Index| index.kind == abi::INDEX_BY_BUS;
    for (at, index) in indices.iter().enumerate() {
        let name = &index.name;
        if name.is_empty() || index.kind > abi::INDEX_RATIO {
            return Err(format!("declares index {at} with no name, or of no known kind"));
        } else if indices[..at]
            .iter()
            .any(|other| other.name == *name && is_by_bus(other) == is_by_bus(index))
        {
            return Err(format!("declares the index `{name}` twice"));
        } else if index.kind == abi::INDEX_RATIO && !index.ratio.iter().all(is_mean) {
            return Err(format!("declares the ratio `{name}` of two positions that are not both means"));
        }
    }
    if indices.is_empty() { Err("declares no index".into()) } else { Ok(()) }
}

impl Indices {
    fn run(&mut self, states: &[&State]) -> Result<()> {
        let shown: Vec<Shown> =
            states.iter().map(|&state| Shown { point: &state.point, state: Some(state) }).collect();
        self.instance.run(&shown, 0)
    }

    fn record(&self, at: usize, state: &State, sample: &mut Sample) -> Result<()> {
        let refuse = |what| self.instance.returned(what, state.point.number);
        let mut rest = self.instance.answer(at).list(List::Observations).map_err(refuse)?;
        for index in &self.instance.declared.indices {
            let numbers;
            (numbers, rest) = rest.split_at(width(index, self.buses));
            let is_probability = index.kind == abi::INDEX_PROBABILITY;
            let allowed = if is_probability { 0.0..=1.0 } else { f64::MIN..=f64::MAX };
            if let Some(wrong) = numbers.iter().find(|number| !allowed.contains(number)) {
                let what = if is_probability { "probability" } else { "index" };
                return Err(refuse(format!("{wrong} for the {what} `{}`", index.name)));
            }
            match index.kind {
                abi::INDEX_BY_BUS => {
                    sample.set_by(Level::Bus, &index.name, numbers.iter().copied().enumerate())
                }
                _ => numbers.iter().for_each(|&number| sample.set(&index.name, number)),
            }
        }
        Ok(())
    }
}

impl Indexing for Indices {
    fn observe(&mut self, state: &State, sample: &mut Sample) -> Result<()> {
        self.run(&[state]).and_then(|()| self.record(0, state, sample))
    }

    fn observe_batch(&mut self, batch: &mut Batch, tally: &mut Tally) -> Result<()> {
        let states: Vec<&State> =
            batch.states.iter().filter(|state| state.class != Class::Untreatable).collect();
        for states in states.chunks(BATCH) {
            self.run(states)?;
            for (at, state) in states.iter().enumerate() {
                tally.record(state.weight, |sample| self.record(at, state, sample))?;
            }
        }
        Ok(())
    }

    fn finish(&mut self, estimates: &Estimates) -> Result<Findings> {
        let (mut findings, indices) = (Findings::new(&self.title), &self.instance.declared.indices);
        for Index { name, unit, meaning, kind, ratio } in indices {
            let estimate = match *kind {
                abi::INDEX_BY_BUS => {
                    findings.buses.insert(
                        name.clone(),
                        Series::new(estimates.means_by(Level::Bus, name, self.buses), unit),
                    );
                    findings.ranking.get_or_insert_with(|| {
                        Ranking::highest(&format!("Buses with the highest {name}"), name)
                    });
                    continue;
                }
                abi::INDEX_RATIO => estimates.ratio(&indices[ratio[0]].name, &indices[ratio[1]].name),
                abi::INDEX_PROBABILITY => estimates.probability(name),
                _ => estimates.mean(name),
            };
            findings.add(name, estimate, unit, meaning);
        }
        Ok(findings)
    }
}
