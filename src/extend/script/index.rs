//! `observe(state)` and `severity(state)` as an indexing stage.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rhai::Map;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::loan::{Lender, View};
use super::observations::{Key, Mean, Recorder, check_name, system_keys};
use super::program::{DESCRIBE, FINISH, OBSERVE, Program, SEVERITY};
use super::{Criteria, Script, api, finish, severity, values};
use crate::Result;
use crate::error::require;
use crate::point::{Class, State};
use crate::stages::Setup;
use crate::stages::indexing::{Batch, Estimates, Findings, Indexing, Level, Ranking, Sample, Series, Tally};

/// The options of an indexing script.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Options {
    /// The name of the expected severity, for a study with several severity functions.
    pub name: String,
}

impl Default for Options {
    fn default() -> Self {
        Self { name: "risk".into() }
    }
}

/// What `describe` says of one index.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Description {
    unit: String,
    meaning: String,
    low_is_worse: bool,
}

#[derive(Clone)]
struct Index {
    lender: Lender,
    observer: Observer,
    descriptions: Arc<IndexMap<String, Description>>,
    /// The names that the script may give, in the order in which they are reported.
    order: Arc<IndexSet<String>>,
    buses: usize,
}

#[derive(Clone)]
struct Observer {
    program: Arc<Program>,
    observes: bool,
    /// The name of the expected severity, if the script has a severity function.
    risk: Option<String>,
    recorder: Recorder,
}

/// Builds the stage.
pub fn build(
    script: &Script,
    options: &Options,
    setup: &mut Setup,
    criteria: &Criteria,
) -> Result<Box<dyn Indexing>> {
    let program = Program::compile(script, &[OBSERVE, SEVERITY], &[FINISH, DESCRIBE], setup)?;
    let risk = program.has(SEVERITY).then(|| options.name.clone());
    require(check_name(&options.name).is_ok(), "name", "letters, digits and `_-.:@`")?;
    require(
        risk.is_some() || options.name == "risk",
        "name",
        "left out unless the script has `fn severity(state)`",
    )?;
    let mut descriptions = IndexMap::new();
    if program.has(DESCRIBE) {
        descriptions = rhai::serde::from_dynamic(&*program.call(DESCRIBE, ())?).map_err(|error| {
            program
                .returned(DESCRIBE, format!("what is not `#{{ name: #{{ unit: …, meaning: … }} }}`: {error}"))
        })?;
    }
    if let Some(name) = &risk {
        let plain = Description { meaning: "Expected severity".into(), ..Description::default() };
        let description = descriptions.shift_remove("risk").unwrap_or(plain);
        descriptions.insert(name.clone(), description);
    }
    Ok(Box::new(Index {
        lender: Lender::new(setup, criteria),
        descriptions: Arc::new(descriptions),
        order: Arc::new(risk.iter().cloned().chain(program.keys().iter().cloned()).collect()),
        buses: setup.grid.network.buses.len(),
        observer: Observer { observes: program.has(OBSERVE), program, risk, recorder: Recorder::default() },
    }))
}

impl Observer {
    fn observe(&mut self, view: View, sample: &mut Sample) -> Result<()> {
        let (program, network) = (&self.program, view.point().network());
        if let Some(name) = &self.risk {
            let severity = severity::call(program, view.clone())?;
            self.recorder
                .record(name, &severity.into(), network, sample)
                .map_err(|what| program.returned(SEVERITY, what))?;
        }
        if !self.observes {
            return Ok(());
        }
        let value = program.call(OBSERVE, api::state(view.clone()))?;
        let recorded = match value.read_lock::<Map>() {
            Some(map) => map.iter().try_for_each(|(name, value)| match self.risk.as_deref() == Some(name) {
                true => Err(format!("`{name}`, which is the name of the expected severity")),
                false => self.recorder.record(name, value, network, sample),
            }),
            None if value.is_unit() => Ok(()),
            None => Err(format!("{} in place of a map such as `#{{ name: 1.0 }}`", values::kind(&value))),
        };
        recorded.map_err(|what| program.returned(OBSERVE, what))
    }
}

impl Index {
    /// Rhai's maps are alphabetical, but the first index is the one that is written first.
    fn in_order<'a>(&self, names: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
        let mut names: Vec<&str> = names.into_iter().collect();
        names.sort_by_key(|name| (self.order.get_index_of(*name).unwrap_or(usize::MAX), *name));
        names
    }

    fn description(&self, name: &str) -> Description {
        self.descriptions.get(name).cloned().unwrap_or_default()
    }
}

impl Indexing for Index {
    fn observe(&mut self, state: &State, sample: &mut Sample) -> Result<()> {
        self.lender.state(&mut state.clone(), |view| self.observer.observe(view, sample))
    }

    fn observe_batch(&mut self, batch: &mut Batch, tally: &mut Tally) -> Result<()> {
        batch.states.iter_mut().filter(|state| state.class != Class::Untreatable).try_for_each(|state| {
            tally
                .record(state.weight, |sample| {
                    self.lender.state(state, |view| self.observer.observe(view, sample))
                })
                .map_err(|error| error.in_state(state.point.number))
        })
    }

    fn finish(&mut self, estimates: &Estimates) -> Result<Findings> {
        let program = &self.observer.program;
        let mut findings = Findings::new(program.name());
        for name in self.in_order(estimates.names_by(Level::Bus)) {
            let Description { unit, low_is_worse, .. } = self.description(name);
            findings
                .buses
                .insert(name.into(), Series::new(Key::new(name).means_by_bus(estimates, self.buses), &unit));
            findings.ranking.get_or_insert_with(|| match low_is_worse {
                true => Ranking::lowest(&format!("Buses with the lowest {name}"), name),
                false => Ranking::highest(&format!("Buses with the highest {name}"), name),
            });
        }
        let names = self.in_order(system_keys(estimates).into_iter().chain(self.observer.risk.as_deref()));
        let means: IndexMap<String, Mean> =
            names.into_iter().map(|name| (name.into(), Key::new(name).mean(estimates))).collect();
        for (name, mean) in &means {
            let Description { unit, meaning, .. } = self.description(name);
            let over = mean.share.map_or(String::new(), |share| {
                format!(" (over the {:.1}% of states that have it)", 100.0 * share)
            });
            findings.add(name, mean.estimate, &unit, (meaning + &over).trim());
        }
        let unseen = |name: &&String| !means.contains_key(*name) && !findings.buses.contains_key(*name);
        let awaited: Vec<String> = self.order.iter().filter(unseen).cloned().collect();
        if program.has(FINISH) {
            let derived: IndexMap<_, _> = match finish::derive(program, &means, &awaited, estimates) {
                Ok(derived) => derived.into_iter().collect(),
                // The means stand without it.
                Err((error, is_certain)) => return Ok(findings.failing(error, is_certain)),
            };
            for name in self.in_order(derived.keys().map(String::as_str)) {
                let Description { unit, meaning, .. } = self.description(name);
                findings.add(name, derived[name], &unit, &meaning);
            }
        }
        for name in self.descriptions.keys().filter(|name| awaited.contains(name) && program.names_once(name))
        {
            if !findings.indices.contains_key(name) {
                let file = program.name();
                findings.warnings.push(format!(
                    "`describe` in {file} has the key `{name}`, which is none of its indices."
                ));
            }
        }
        findings.awaited = awaited;
        Ok(findings)
    }
}
