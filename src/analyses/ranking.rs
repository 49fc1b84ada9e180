//! A study's contingencies, in order of severity.

use clap::ValueEnum;

use crate::engine::Engine;
use crate::network::{Component, Outage};
use crate::stages::Setup;
use crate::stages::sampling::ranking::{Effect, Method, PerformanceIndex, check, order};
use crate::{Error, Result};

/// One contingency in a ranking.
#[derive(Debug, Clone)]
pub struct Ranked {
    /// What is out.
    pub out: Vec<Outage>,
    /// Its probability, where the study has outage data.
    pub probability: Option<f64>,
    /// Its severity; not finite where it has no solution, or is untreatable.
    pub severity: f64,
    /// Whether a power flow was tried on it.
    pub screened: bool,
    /// The load that it cuts off from all capacity, MW.
    pub cut_off_mw: f64,
}

/// How a method fares against the exact ranking.
#[derive(Debug, Clone, serde::Serialize)]
pub struct Capture {
    /// The method's name.
    pub method: String,
    /// The N of "top N".
    pub top: usize,
    /// How many of the exact top N are in its own top N.
    pub captured: usize,
    /// The power flows that it took.
    pub power_flows: usize,
    /// The time that it took.
    pub seconds: f64,
}

/// What a quantity or a method is called on the command line.
pub(crate) fn name_of(choice: &impl ValueEnum) -> String {
    choice.to_possible_value().map_or(String::new(), |value| value.get_name().to_owned())
}

type Contingency = (Vec<Outage>, Option<f64>);

/// The single contingencies of a study, and the stages to try them on.
pub struct Ranker<'a> {
    pub setup: &'a Setup,
    pub engine: &'a mut Engine,
}

impl Ranker<'_> {
    pub fn by_severity(&mut self) -> Result<Option<Vec<Ranked>>> {
        let all = self.contingencies();
        let severities = self.engine.index_of_each(&outages(&all), "risk")?;
        Ok(severities
            .map(|found| self.ranked(&all, &found.into_iter().map(Effect::found).collect::<Vec<_>>())))
    }

    pub fn by_index(
        &mut self,
        index: &PerformanceIndex,
        method: Method,
        capture: Option<usize>,
    ) -> Result<(Vec<Ranked>, Vec<Capture>)> {
        let all = self.contingencies();
        let Some(top) = capture.map(|top| top.min(all.len())) else {
            let (effects, _) = self.effects(&all, index, method)?;
            return Ok((self.ranked(&all, &effects), Vec::new()));
        };
        let find = |&method: &Method| Ok((method, self.effects(&all, index, method)?));
        let found: Vec<_> = Method::value_variants().iter().map(find).collect::<Result<_>>()?;
        let by = |wanted: Method| {
            found.iter().find(|(method, _)| *method == wanted).map_or(&[][..], |(_, (effects, _))| effects)
        };
        let exact = &order(by(Method::Exact))[..top];
        let captures = found.iter().map(|(method, (effects, seconds))| Capture {
            method: name_of(method),
            top,
            captured: order(effects)[..top].iter().filter(|position| exact.contains(position)).count(),
            power_flows: effects.iter().filter(|effect| effect.screened).count(),
            seconds: *seconds,
        });
        Ok((self.ranked(&all, by(method)), captures.collect()))
    }

    /// Its failure modes with their probabilities; or every unit and branch, if it has none.
    fn contingencies(&self) -> Vec<Contingency> {
        let modes = self.setup.outages.modes();
        let all = Component::all(&self.setup.grid.network)
            .filter(|component| modes.is_empty() && !matches!(component, Component::Shunt(_)));
        let listed = modes.iter().map(|mode| (mode.out.clone(), Some(mode.probability)));
        listed.chain(all.map(|component| (vec![Outage::full(component)], None))).collect()
    }

    fn effects(
        &mut self,
        all: &[Contingency],
        index: &PerformanceIndex,
        method: Method,
    ) -> Result<(Vec<Effect>, f64)> {
        check(index.quantity, method, self.setup).map_err(|error| {
            if let Error::Option { cause, .. } = error { Error::Input(cause) } else { error }
        })?;
        self.engine.effects(&outages(all), index, method)
    }

    fn ranked(&self, all: &[Contingency], effects: &[Effect]) -> Vec<Ranked> {
        let (grid, load) = (&self.setup.grid, self.setup.load.scale);
        let (mut topology, dead_when_intact) = (grid.intact.clone(), grid.intact.de_energised_mw(load));
        let entry = |position: usize| {
            let ((out, probability), Effect { change, screened, .. }) =
                (all[position].clone(), effects[position]);
            topology.set(&grid.network, &grid.graph, &out);
            let cut_off_mw = (topology.de_energised_mw(load) - dead_when_intact).max(0.0);
            Ranked { out, probability, severity: change, screened, cut_off_mw }
        };
        order(effects).into_iter().map(entry).collect()
    }
}

fn outages(all: &[Contingency]) -> Vec<&[Outage]> {
    all.iter().map(|(out, _)| &out[..]).collect()
}
