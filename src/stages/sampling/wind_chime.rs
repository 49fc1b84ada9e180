//! `wind-chime`: enumeration that follows the ranking, and leaves a branch once it stops finding harm
//! (Meliopoulos and others, PSERC report 05-13, chapter 3).

use std::collections::HashMap;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::enumerate::{Enumeration, Limits, state_limit};
use super::ranking::{Method, PerformanceIndex, Quantity, effects, order};
use super::{Evaluate, Plan, Sampling};
use crate::error::require;
use crate::network::Outage;
use crate::point::{Class, Draw, Point, State, Violation};
use crate::stages::Setup;
use crate::{Error, Result};

/// Enumerates level by level in order of severity, and leaves a ranking after several harmless contingencies in a row.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// The most outages at once.
    pub depth: usize,
    /// The most outages of units and compensators.
    pub max_gens: Option<usize>,
    /// The most outages of branches.
    pub max_branches: Option<usize>,
    /// The least probability of a combination of outages.
    pub min_probability: f64,
    /// How many harmless contingencies in a row end a ranking.
    pub harmless: usize,
    /// The performance indices to rank by, each in turn; by default mva and voltage, as far as the study has them.
    pub indices: Option<Vec<Quantity>>,
    /// first-order, state-linearisation, hybrid or exact; by default hybrid, or exact under dc.
    pub method: Option<Method>,
    /// Stop with an error at this many states. By default as for enumerate.
    pub max_states: Option<u64>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            depth: 2,
            max_gens: None,
            max_branches: None,
            min_probability: 0.0,
            harmless: 5,
            indices: None,
            method: None,
            max_states: None,
        }
    }
}

#[derive(Clone)]
struct WindChime {
    enumeration: Arc<Enumeration>,
    limits: Limits,
    harmless: usize,
    indices: Vec<Quantity>,
    method: Method,
    max_states: u64,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Sampling>> {
    require(options.harmless > 0, "harmless", "at least 1")?;
    require((0.0..1.0).contains(&options.min_probability), "min_probability", "from 0 to below 1")?;
    let model = setup.flow_model;
    let is_rated = model.has_flows() && setup.grid.network.has_ratings();
    let usual = is_rated
        .then_some(Quantity::Mva)
        .into_iter()
        .chain(model.is_ac().then_some(Quantity::Voltage))
        .collect();
    let method = options.method.unwrap_or(if model.is_ac() { Method::Hybrid } else { Method::Exact });
    let indices = options.indices.clone().unwrap_or(usual);
    indices.iter().try_for_each(|&quantity| super::ranking::check(quantity, method, setup))?;
    let limits = Limits {
        depth: options.depth,
        units: options.max_gens.unwrap_or(usize::MAX),
        per_station: usize::MAX,
        branches: options.max_branches.unwrap_or(usize::MAX),
        min_probability: options.min_probability,
    };
    setup.notes.push("wind-chime judges harm at the highest load. What it passes over is counted in the bounds, not taken as harmless.".into());
    let (enumeration, max_states) =
        (Arc::new(Enumeration::new(setup)?), state_limit(options.max_states, setup)?);
    Ok(Box::new(WindChime { enumeration, limits, harmless: options.harmless, indices, method, max_states }))
}

/// Whether a state adds to unreliability once the remedies have acted.
fn is_harmful(state: &State) -> bool {
    let is_of_network =
        |violation: Violation| !matches!(violation, Violation::SlackMw(_) | Violation::SlackMvar(_));
    state.class != Class::Health || state.loses_load() || state.last_point().violations().any(is_of_network)
}

impl WindChime {
    /// The candidates, most severe first: by each index, and by the capacity that they take.
    fn rankings(
        &self,
        point: &Point,
        candidates: &[usize],
        stages: &mut dyn Evaluate,
    ) -> Result<Vec<Vec<usize>>> {
        let Enumeration { space, tree, .. } = &*self.enumeration;
        let out: Vec<&[Outage]> = candidates
            .iter()
            .map(|&candidate| &space.outages.modes()[tree.candidates()[candidate].mode].out[..])
            .collect();
        if !point.is_solved() {
            // With no point to rank from, the likeliest come first.
            return Ok(vec![candidates.to_vec()]);
        }
        let lost = |outage: &Outage| point.topology.capacity_taken_by(outage);
        let capacity = |position: usize| out[position].iter().map(lost).sum::<f64>();
        let mut by_capacity: Vec<usize> =
            (0..out.len()).filter(|&position| capacity(position) > 0.0).collect();
        by_capacity.sort_by(|&a, &b| capacity(b).total_cmp(&capacity(a)));
        let mut orders = vec![by_capacity];
        for &quantity in &self.indices {
            orders.push(order(&effects(
                point,
                &out,
                &PerformanceIndex { quantity, exponent: 2 },
                self.method,
                stages,
            )?));
        }
        // Cutting off load can relieve every index, so a contingency that may split the network leads a ranking of its own.
        let splits = |&position: &usize| point.topology.may_split(&point.grid.graph, out[position]);
        orders.extend((0..out.len()).filter(splits).map(|position| vec![position]));
        Ok(orders
            .into_iter()
            .map(|order| order.into_iter().map(|position| candidates[position]).collect())
            .collect())
    }

    /// Adds the children of one combination. `verdicts` says which combinations are known to be harmful.
    fn expand(
        &mut self,
        parent: usize,
        verdicts: &mut HashMap<Vec<usize>, bool>,
        stages: &mut dyn Evaluate,
    ) -> Result<()> {
        let candidates = self.enumeration.tree.extensions(parent, &self.limits);
        if candidates.is_empty() {
            return Ok(());
        }
        let point = stages.evaluate(&[self.enumeration.at_peak(parent)])?[0].point.clone();
        let held: Vec<usize> = self.enumeration.tree.path(parent).collect();
        for ranking in self.rankings(&point, &candidates, stages)? {
            let mut harmless_run = 0;
            for candidate in ranking {
                let mut key = [&held[..], &[candidate]].concat();
                key.sort_unstable();
                if !verdicts.contains_key(&key) {
                    let child = Arc::make_mut(&mut self.enumeration).tree.add(parent, candidate);
                    verdicts.insert(
                        key.clone(),
                        is_harmful(&stages.evaluate(&[self.enumeration.at_peak(child)])?[0]),
                    );
                }
                harmless_run = if verdicts[&key] { 0 } else { harmless_run + 1 };
                if harmless_run == self.harmless {
                    break;
                }
            }
        }
        Ok(())
    }
}

impl Sampling for WindChime {
    fn prepare(&mut self, stages: &mut dyn Evaluate) -> Result<()> {
        let (mut verdicts, mut parent) = (HashMap::new(), 0);
        while parent < self.enumeration.tree.combinations() {
            self.expand(parent, &mut verdicts, stages)?;
            if self.plan().states > self.max_states {
                let advice = "Lower depth, max_gens, max_branches or harmless; raise min_probability; or raise max_states";
                return Err(Error::option(
                    "stages.sampling",
                    format!("wind-chime has passed the limit of {} states. {advice}", self.max_states),
                ));
            }
            parent += 1;
        }
        Ok(())
    }

    fn plan(&self) -> Plan {
        self.enumeration.plan()
    }

    fn draw(&mut self, number: u64, draw: &mut Draw) -> Result<()> {
        self.enumeration.draw(number, draw)
    }
}
