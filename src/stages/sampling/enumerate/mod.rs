//! `enumerate`: every combination of outages within some limits, weighted by its probability.

mod count;
mod tree;

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use tree::{Candidate, Limits, Tree};

use super::{Basis, Plan, Sampling, Space};
use crate::error::require;
use crate::point::Draw;
use crate::stages::Setup;
use crate::{Error, Result};

/// The most states that `max_states` may allow.
const MAX_STATES: u64 = 200_000_000;

/// Visits every combination of outages within the limits, at every load level; what is left out gives bounds.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// The most outages at once; a common mode is one. By default 2, unless min_probability, or max_gens and max_branches, set the limit.
    pub depth: Option<usize>,
    /// The most outages of units and compensators.
    pub max_gens: Option<usize>,
    /// The most outages of units at one bus.
    pub max_per_station: Option<usize>,
    /// The most outages of branches.
    pub max_branches: Option<usize>,
    /// The least probability of a combination of outages.
    pub min_probability: Option<f64>,
    /// Refuse to start on more states than this. By default 2·10⁹ over the number of buses, and at most 2·10⁷.
    pub max_states: Option<u64>,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Sampling>> {
    let min_probability = options.min_probability.unwrap_or(0.0);
    require((0.0..1.0).contains(&min_probability), "min_probability", "from 0 to below 1")?;
    let is_limited = min_probability > 0.0 || (options.max_gens.is_some() && options.max_branches.is_some());
    let limits = Limits {
        depth: options.depth.unwrap_or(if is_limited { usize::MAX } else { 2 }),
        units: options.max_gens.unwrap_or(usize::MAX),
        per_station: options.max_per_station.unwrap_or(usize::MAX),
        branches: options.max_branches.unwrap_or(usize::MAX),
        min_probability,
    };
    let mut enumeration = Enumeration::new(setup)?;
    let (max_states, loads) = (state_limit(options.max_states, setup)?, enumeration.loads.len() as u64);
    let count = count::combinations(&enumeration.tree, &limits).map(|count| count * loads as f64);
    let is_too_many = min_probability == 0.0 && count.is_some_and(|count| count > max_states as f64);
    if is_too_many || !enumeration.tree.grow(&limits, (max_states / loads) as usize) {
        let count = match count {
            Some(count) if is_too_many && count < 1e15 => format!("{count:.0}"),
            Some(count) if is_too_many && count.is_finite() => format!("{count:.2e}"),
            _ => format!("more than {max_states}"),
        };
        let per_load = if loads > 1 {
            format!(" at its {loads} load levels (set by load.levels and load.sigma)")
        } else {
            String::new()
        };
        return Err(Error::option(
            "",
            format!(
                "this enumeration has {count} states{per_load}, and the limit is {max_states}. Lower depth, max_gens, max_per_station or \
             max_branches; raise min_probability; use monte-carlo; or, if you can wait, raise max_states"
            ),
        ));
    }
    Ok(enumeration.into_stage())
}

/// The most states to accept: the option `max_states`, or what is likely to finish within the hour.
pub fn state_limit(option: Option<u64>, setup: &Setup) -> Result<u64> {
    require(
        option.is_none_or(|limit| (1..=MAX_STATES).contains(&limit)),
        "max_states",
        "from 1 to 200000000",
    )?;
    Ok(option.unwrap_or((2_000_000_000 / setup.grid.network.buses.len() as u64).min(20_000_000)))
}

/// Chosen combinations of outages, each at every load. A sampler grows the tree, then makes it its stage.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Enumeration {
    /// The states that there are.
    pub space: Space,
    /// The combinations that are chosen.
    pub tree: Tree,
    /// The loads: each (level, forecast error, probability).
    pub loads: Vec<(usize, f64, f64)>,
    /// The combinations to visit, in order, if not all of the tree's.
    pub chosen: Option<Vec<usize>>,
}

impl Enumeration {
    /// Only the intact state is chosen yet.
    pub fn new(setup: &mut Setup) -> Result<Self> {
        let space = Space::for_sampler(setup)?;
        let errors = setup.load.error_steps();
        let levels = space.levels.iter().enumerate().filter(|(_, level)| level.probability > 0.0);
        let loads = levels.flat_map(|(index, level)| {
            errors.iter().map(move |step| (index, step.factor, level.probability * step.share))
        });
        if let Some(last) = errors.last().filter(|_| space.sigma > 0.0) {
            setup.notes.push(format!(
                "The load error is taken in {} steps, out to {:.1} deviations. The bounds cover what lies between and beyond them; `load.steps` narrows that.",
                errors.len(),
                last.deviations
            ));
        }
        setup.notes.push("The bounds of an index with no known greatest value take the states left out to lie within the range seen.".into());
        Ok(Self {
            tree: Tree::new(&space.outages, &setup.grid.network),
            loads: loads.collect(),
            chosen: None,
            space,
        })
    }

    /// A combination at the highest load, weighted by its own probability.
    pub fn at_peak(&self, combination: usize) -> Draw {
        let load = |&&(level, error, _): &&(usize, f64, f64)| self.space.levels[level].load * error;
        let mut draw = Draw::new(Vec::new(), 1.0);
        (draw.level, draw.load_error, _) =
            *self.loads.iter().max_by(|a, b| load(a).total_cmp(&load(b))).expect("a load has a level");
        draw.weight = self.tree.modes(combination, &mut draw.modes);
        self.space.complete(&mut draw);
        draw
    }

    /// The sampling stage that visits these states.
    pub fn into_stage(self) -> Box<dyn Sampling> {
        Box::new(Arc::new(self))
    }
}

impl Sampling for Arc<Enumeration> {
    fn plan(&self) -> Plan {
        Plan {
            basis: Basis::Enumerated,
            has_load_steps: self.space.sigma > 0.0,
            ..Plan::new(
                (self.chosen.as_ref().map_or(self.tree.combinations(), Vec::len) * self.loads.len()) as u64,
                "end_of_enumeration",
            )
        }
    }

    fn draw(&mut self, number: u64, draw: &mut Draw) -> Result<()> {
        let (combination, load) =
            ((number as usize - 1) / self.loads.len(), (number as usize - 1) % self.loads.len());
        let combination = self.chosen.as_ref().map_or(combination, |chosen| chosen[combination]);
        let (level, load_error, share) = self.loads[load];
        let probability = self.tree.modes(combination, &mut draw.modes);
        (draw.level, draw.load_error, draw.weight) = (level, load_error, probability * share);
        self.space.complete(draw);
        Ok(())
    }

    fn change(&mut self, change: &crate::point::Change) -> bool {
        Arc::make_mut(self).space.change(change);
        true
    }
}
