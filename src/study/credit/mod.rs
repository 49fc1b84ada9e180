//! Capacity credit: what some units or stores are worth, in MW of load or of firm capacity.
//!
//! Every run of a search meets the same outages and loads, so the index is a fixed, rising function of
//! the MW and has a root. The error of that root is the paired error of the index there, over its slope.

mod search;

use std::time::Instant;

use super::file::unit_named;
use super::{Study, warnings};
use crate::engine::journal::Session;
use crate::engine::{Engine, Observer, Outcome};
use crate::error::unknown;
use crate::network::Component;
use crate::numerics::statistics::Estimate;
use crate::point::Change;
use crate::stages::indexing::Index;
use crate::{Error, Result};

/// The standard errors to each side of a 95% interval.
const Z_95: f64 = 1.959_964;

/// A measure of capacity credit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Effective load-carrying capability: the load that can be added, with the resources, at the risk without them.
    Elcc,
    /// Equivalent firm capacity: the MW that never fail and, in their place, give the same risk.
    Efc,
}

impl Method {
    /// Its name in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Elcc => "elcc",
            Self::Efc => "efc",
        }
    }
}

/// What is to be valued, and how.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Request {
    /// The names of units and stores, valued together. When empty, all that the study adds to its network.
    pub of: Vec<String>,
    /// The index of risk that is held equal.
    pub index: String,
    /// The measures to find.
    pub methods: Vec<Method>,
}

impl Default for Request {
    fn default() -> Self {
        Self { of: Vec::new(), index: "eens".into(), methods: vec![Method::Elcc, Method::Efc] }
    }
}

/// What some resources are worth.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Credit {
    /// The study's name.
    pub name: String,
    /// The names of the resources.
    pub resources: Vec<String>,
    /// The sum of their ratings, MW.
    pub size_mw: f64,
    /// The name of the index.
    pub index: String,
    /// The index without them.
    pub without: Index,
    /// The index with them.
    pub with: Estimate,
    /// Each measure in MW. If it was sampled, its `lower` and `upper` are its 95% interval.
    pub figures: Vec<(Method, Estimate)>,
    /// The states in each run.
    pub states: u64,
    /// The time it took.
    pub seconds: f64,
    /// What a reader must know before trusting the figures.
    pub warnings: Vec<String>,
    /// What the model leaves out or assumes.
    pub notes: Vec<String>,
}

/// The runs of one study on the same states.
struct Runs<'a, 'b> {
    engine: Engine,
    states: Option<u64>,
    /// The position and the rating of each resource.
    resources: &'a [(usize, f64)],
    index: &'a str,
    threads: usize,
    session: &'a mut Session<'b>,
}

impl Study {
    /// Finds the capacity credit of some of its units or stores. The run without them follows the
    /// study's stopping rule, and every other has the same states.
    pub fn credit(
        &mut self,
        request: &Request,
        threads: usize,
        observer: &mut dyn Observer,
    ) -> Result<Credit> {
        self.credit_in(&mut Session::new(observer), request, threads)
    }

    pub(crate) fn credit_in(
        &mut self,
        session: &mut Session,
        request: &Request,
        threads: usize,
    ) -> Result<Credit> {
        let resources = self.resources(&request.of)?;
        let (engine, index) = (self.engine.clone(), &request.index);
        let mut runs = Runs { engine, states: None, resources: &resources, index, threads, session };
        let credit = runs.credit(&request.methods).map_err(|error| self.document.place(error))?;
        let network = &self.setup.grid.network;
        let name = |&(unit, _): &(usize, f64)| {
            network.units[unit].name.clone().unwrap_or(Component::Unit(unit).name(network))
        };
        let resources = resources.iter().map(name).collect();
        Ok(Credit { name: self.name.clone(), resources, notes: self.setup.notes.clone(), ..credit })
    }

    fn resources(&self, names: &[String]) -> Result<Vec<(usize, f64)>> {
        let (setup, network) = (&self.setup, &self.setup.grid.network);
        let named = names.iter().map(|name| unit_named(name, network).map_err(Error::input));
        let mut units =
            if names.is_empty() { setup.added_units.clone() } else { named.collect::<Result<_>>()? };
        units.sort_unstable();
        units.dedup();
        if units.is_empty() {
            return Err(Error::input(
                "there is nothing to value: give the study `units` or `storage`, or name units with --of",
            ));
        }
        let rated = |unit: usize| {
            let (name, data) = (Component::Unit(unit).name(network), &network.units[unit]);
            match setup.calendar.stores.iter().find(|store| store.unit == unit) {
                Some(_) if self.engine.plan().year_hours().is_none() => Err(Error::input(format!(
                    "{name} is a store, whose credit needs the chronological sampler"
                ))),
                Some(store) => Ok((unit, store.discharge_mw)),
                None if data.in_service && data.p_max > 0.0 && data.p_max.is_finite() => {
                    Ok((unit, data.p_max))
                }
                None => {
                    Err(Error::input(format!("{name} is out of service or has no Pmax, so it has no credit")))
                }
            }
        };
        units.into_iter().map(rated).collect()
    }
}

impl Runs<'_, '_> {
    fn size_mw(&self) -> f64 {
        self.resources.iter().map(|resource| resource.1).sum()
    }

    /// The resources switched off, or else as firm capacity of these MW, which they share by rating.
    fn firm(&self, mw: Option<f64>) -> Change {
        let share = |&(unit, rating): &(usize, f64)| (unit, mw.map(|mw| rating * (mw / self.size_mw())));
        Change { added_mw: 0.0, firm: self.resources.iter().map(share).collect() }
    }

    /// The change that a method tries at these MW.
    fn trial(&self, method: Method, mw: f64) -> Change {
        match method {
            Method::Elcc => Change { added_mw: mw, ..Change::default() },
            Method::Efc => self.firm(Some(mw)),
        }
    }

    fn changed(&self, change: &Change) -> Result<Engine> {
        let cause =
            "capacity credit needs one of the samplers chronological, monte-carlo, importance and enumerate";
        self.engine.changed(change, self.states).ok_or_else(|| Error::option("stages.sampling.use", cause))
    }

    fn index_in(&self, outcome: &Outcome) -> Result<Index> {
        let all = || outcome.findings.iter().flat_map(|stage| &stage.indices);
        let found = all().find(|(name, _)| *name == self.index).map(|(_, index)| index.clone());
        found.ok_or_else(|| Error::input(unknown("index", self.index, all().map(|(name, _)| name))))
    }

    fn risk(&mut self, change: &Change) -> Result<Estimate> {
        let mut engine = self.changed(change)?;
        let outcome = self.session.run(&mut engine, self.threads)?;
        Ok(self.index_in(&outcome)?.estimate)
    }

    fn credit(&mut self, methods: &[Method]) -> Result<Credit> {
        let started = Instant::now();
        // A sampler that tunes itself does so here, once, at the level of risk that the search is after.
        self.engine = self.changed(&self.firm(None))?;
        self.session.prepare(&mut self.engine)?;
        let outcome = self.session.run(&mut self.engine, self.threads)?;
        let (without, states) = (self.index_in(&outcome)?, outcome.totals.coverage.states);
        if !without.estimate.value.is_some_and(|risk| risk > 0.0) {
            let index = self.index;
            return Err(Error::Failed(format!(
                "{index} is not above 0 in {states} states without the resources, so they have no risk to lower; raise the load or the samples"
            )));
        }
        self.states = Some(states);
        let with = self.risk(&Change::default())?;
        let mut warnings = warnings::of_outcome(&outcome);
        if with.value == Some(0.0) {
            warnings.push("No risk is left with the resources, so their EFC is only the least firm capacity that leaves none in these states.".into());
        } else if with.value >= without.estimate.value {
            warnings.push(format!("The resources do not lower {} in these states.", self.index));
        }
        let mut figures = Vec::new();
        for &method in methods {
            let risks = [without.estimate, with].map(|risk| risk.value.unwrap_or(0.0));
            figures.push((method, self.figure(method, risks, &mut warnings)?));
        }
        let (name, resources, notes) = Default::default();
        let (size_mw, index, seconds) =
            (self.size_mw(), self.index.to_owned(), started.elapsed().as_secs_f64());
        Ok(Credit {
            name,
            resources,
            size_mw,
            index,
            without,
            with,
            figures,
            states,
            seconds,
            warnings,
            notes,
        })
    }

    fn figure(
        &mut self,
        method: Method,
        [without, with]: [f64; 2],
        warnings: &mut Vec<String>,
    ) -> Result<Estimate> {
        let (size, (reference, start, target)) = match method {
            Method::Elcc => (self.size_mw(), (self.firm(None), with, without)),
            Method::Efc => (self.size_mw(), (Change::default(), without, with)),
        };
        let mut risk = |mw: f64| Ok(self.risk(&self.trial(method, mw))?.value.unwrap_or(0.0));
        let mw = if with < without { search::root(&mut risk, start, target, size)? } else { 0.0 };
        if target > 0.0 && search::meets(risk(mw + size)?, target) {
            warnings.push(format!(
                "{} is the same at {size} MW more, so it does not settle the {}. Choose an index with no steps and no ceiling, such as eens.",
                self.index,
                method.name().to_uppercase()
            ));
            return Ok(Estimate::sampled(mw, f64::NAN));
        }
        let engines = vec![self.changed(&reference)?, self.changed(&self.trial(method, mw))?];
        if self.engine.plan().basis == crate::stages::sampling::Basis::Enumerated {
            return Ok(Estimate::bounded(mw, None));
        }
        let paired = self.session.run_paired(engines, self.threads).map_err(|(_, error)| error)?;
        let error = paired.sides[1]
            .differences
            .get(self.index)
            .and_then(|difference| difference.se)
            .unwrap_or(f64::NAN);
        let mut risk = |mw: f64| Ok(self.risk(&self.trial(method, mw))?.value.unwrap_or(0.0));
        let se = match error {
            _ if target == 0.0 => f64::NAN,
            0.0 => 0.0,
            error => error / search::slope(&mut risk, mw, size)?,
        };
        let mut figure = Estimate::sampled(mw, se);
        (figure.lower, figure.upper) =
            (figure.se.map(|se| mw - Z_95 * se), figure.se.map(|se| mw + Z_95 * se));
        Ok(figure)
    }
}
