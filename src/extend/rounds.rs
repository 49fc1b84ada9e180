//! What a script or a plugin may do in each round of a remedy.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::schedule::ROUNDING_MW;
use crate::Result;
use crate::error::require;
use crate::point::Point;
use crate::point::sharing::spread_in_island;
use crate::stages::Solver;
use crate::stages::remedial::Treatment;
use crate::stages::remedial::rounds::{Reached, act};

/// The options of a remedy that acts in rounds.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Options {
    /// The most rounds of action on one state.
    pub max_rounds: u32,
}

impl Default for Options {
    fn default() -> Self {
        Self { max_rounds: 1000 }
    }
}

/// What to do in one round. An empty list changes nothing.
#[derive(Debug, Default)]
pub(super) struct Action {
    /// For each bus, the MW to shed.
    pub shed_mw: Vec<f64>,
    /// For each unit, its new MW. Without these, the units give up the load that is shed.
    pub pg: Vec<f64>,
    /// For each bus, its new voltage set-point, pu.
    pub v_set: Vec<f64>,
}

/// Says why `mw` cannot be shed at a bus.
pub(super) fn check_shed(point: &Point, bus: usize, mw: f64) -> std::result::Result<(), String> {
    let (id, load) = (point.network().buses[bus].id, point.schedule.pd[bus]);
    // A share of a negative load, which is generation, is let pass and sheds nothing.
    if !mw.is_finite() {
        Err(format!("{mw} as the MW to shed at bus {id}"))
    } else if mw < load.min(0.0) - ROUNDING_MW {
        Err(format!("{mw} MW to shed at bus {id}, but shedding cannot be negative"))
    } else if mw > load.max(0.0) + ROUNDING_MW {
        Err(format!("{mw} MW to shed at bus {id}, which is more than the {load} MW of load there"))
    } else {
        Ok(())
    }
}

impl Action {
    fn apply(self, point: &mut Point) {
        let mut by_island = vec![0.0; point.topology.islands.len()];
        let Point { topology, schedule, .. } = point;
        for (bus, &mw) in self.shed_mw.iter().enumerate().filter(|&(_, &mw)| mw > 0.0) {
            let before = schedule.pd[bus];
            schedule.shed(bus, mw);
            by_island[topology.island(bus)] += before - schedule.pd[bus];
        }
        if self.pg.is_empty() {
            for (island, &mw) in by_island.iter().enumerate().filter(|&(_, &mw)| mw > 0.0) {
                spread_in_island(point, island, -mw);
            }
        } else {
            point.schedule.pg = self.pg;
        }
        for (plant, v_set) in point.topology.plants.iter_mut().zip(self.v_set) {
            plant.v_set = v_set;
        }
    }
}

/// The loop, for the remedy in one file.
#[derive(Debug, Clone)]
pub(super) struct Rounds {
    most: u32,
    cut_short: String,
}

impl Rounds {
    pub fn new(options: &Options, file: &str) -> Result<Self> {
        let most = options.max_rounds;
        require((1..=10_000).contains(&most), "max_rounds", "from 1 to 10000")?;
        Ok(Self {
            most,
            cut_short: format!("{file} was stopped at its limit of {most} rounds (`max_rounds`)"),
        })
    }

    /// `ask` gets the points that are still being treated and the rounds that they have had, and
    /// gives `None` for each that it is done with.
    pub fn treat(
        &self,
        points: &mut [&mut Point],
        solver: &mut Solver,
        mut ask: impl FnMut(&mut [&mut Point], u32) -> Result<Vec<Option<Action>>>,
    ) -> Result<Vec<Treatment>> {
        let first = ask(points, 0)?;
        let starts = points.iter().map(|point| &**point).zip(first);
        let reached = act(starts, self.most, Action::apply, |changed, round| {
            solver.solve(changed)?;
            solver.assess(changed)?;
            ask(changed, round)
        })?;
        let treatment = |Reached { point, is_cut_short }| Treatment {
            point: Some(point),
            caveats: Vec::from_iter(is_cut_short.then(|| self.cut_short.clone())),
            ..Treatment::default()
        };
        Ok(reached.into_iter().map(|reached| reached.map(treatment).unwrap_or_default()).collect())
    }
}
