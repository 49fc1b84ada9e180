//! `tiered`: the remedial actions of Meliopoulos and others (2005), cheapest first, by their
//! non-divergent method of successive linear programs, and by an interior-point optimum of the same problem.

mod control;
mod course;
mod flow;
mod limit;
mod optimiser;
mod options;
mod problem;
mod search;
mod step;

use std::sync::Arc;

use num_complex::Complex64;

pub use options::Options;

use super::{Remedial, Treatment};
use crate::Result;
use crate::point::plants::schedule_plant;
use crate::point::sharing::schedule_as_given;
use crate::point::{Point, Role};
use crate::stages::{Setup, Solver};
use control::{Control, Device};
use flow::Flow;
use optimiser::Optimiser;
use problem::{Problem, stranded_mw};
use search::{Iterate, Search};

/// A plant this near to a reactive limit is at it, Mvar.
const AT_LIMIT_MVAR: f64 = 0.05;

#[derive(Clone)]
struct Tiered {
    options: Arc<Options>,
    declared: Arc<[Control]>,
    flow: Flow,
    optimiser: Optimiser,
    /// The voltages of the file's own operating point, once an unsolved island has needed a start.
    usual: Option<Vec<Complex64>>,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Remedial>> {
    setup.require_ac("tiered")?;
    let declared = options.declared(&setup.grid.network, &setup.banks)?.into();
    setup.notes.push(
        "tiered sheds only what its search by tiers comes to, which may be more than the least possible."
            .into(),
    );
    Ok(Box::new(Tiered {
        options: Arc::new(options.clone()),
        declared,
        flow: Flow::new(&setup.grid),
        optimiser: Optimiser::new(&setup.grid),
        usual: None,
    }))
}

fn usual_voltages(point: &Point, solver: &mut Solver) -> Result<Vec<Complex64>> {
    let mut usual = Point::new(point.grid.clone(), &[], 1.0);
    schedule_as_given(&mut usual);
    solver.solve(&mut [&mut usual])?;
    let voltage = |bus: usize| match usual.flow.roles[bus] {
        Role::Off => point.grid.stored_voltage(bus),
        _ => usual.flow.v[bus],
    };
    Ok((0..usual.flow.v.len()).map(voltage).collect())
}

/// Completes the point that a search ended on: the slack's schedule, and the record of the actions.
fn conclude(problem: &Problem, end: Iterate, before: &Point) -> Point {
    let Iterate { mut point, values, .. } = end;
    for (control, mut after) in problem.controls.iter().zip(values) {
        let before = match control.device {
            Device::Transfer { .. } => 0.0,
            Device::Voltage(bus) if point.topology.plants[bus].has_droop() => {
                let (mvar, plant) = (point.generation(bus).im, &mut point.topology.plants[bus]);
                (plant.v_set, point.flow.roles[bus]) = (plant.set_point_for(after, mvar), Role::Pq);
                after = plant.v_set;
                before.topology.plants[bus].v_set
            }
            Device::Voltage(bus) => {
                // A voltage that gives way at a reactive limit is nobody's doing.
                let (plant, mvar) = (before.topology.plants[bus], point.generation(bus).im);
                let (q_min, q_max) = plant.q_range(after);
                let limit = if after < plant.v_set { q_max } else { q_min };
                let gave_way = point.flow.roles[bus] != Role::Slack && (mvar - limit).abs() < AT_LIMIT_MVAR;
                if gave_way { after } else { plant.v_set }
            }
            _ => control.rest,
        };
        point.adjustments.actions.extend(control.action(problem.base.network(), before, after));
    }
    if let Some(slack) = point.topology.islands[problem.island].slack {
        let mw = point.generation(slack).re;
        schedule_plant(&mut point, slack, mw);
    }
    point
}

impl Tiered {
    /// The buses outside an island whose load a transfer can bring into it.
    fn handing_over(&self, point: &Point, island: usize) -> impl Iterator<Item = usize> {
        let holds = move |bus: usize| point.topology.island(bus) == island;
        self.declared.iter().filter_map(move |control| match control.device {
            Device::Transfer { from, to } if holds(to) && !holds(from) => Some(from),
            _ => None,
        })
    }

    /// The live islands: those that can take load over from another come after it.
    fn in_order(&self, point: &Point) -> Vec<usize> {
        let mut islands: Vec<usize> = point.topology.live_islands().collect();
        let receives = |island: usize| self.handing_over(point, island).next().is_some();
        if islands.len() > 1 {
            islands.sort_by_cached_key(|&island| receives(island).then(|| !self.needs_care(point, island)));
        }
        islands
    }

    fn needs_care(&self, point: &Point, island: usize) -> bool {
        !point.is_island_solved(island)
            || point.deficit_mw(island) > 0.0
            || point.violations().any(|violation| point.is_in_island(violation, island))
            || self.handing_over(point, island).any(|from| stranded_mw(point, from) > 0.0)
    }
}

impl Remedial for Tiered {
    fn has_own_equations(&self) -> bool {
        true
    }

    fn treat(&mut self, point: &Point, solver: &mut Solver) -> Result<Treatment> {
        let mut treatment = Treatment::default();
        let islands = self.in_order(point);
        for (position, &island) in islands.iter().enumerate() {
            let latest = treatment.point.as_ref().unwrap_or(point);
            if !self.needs_care(latest, island) {
                continue;
            }
            let is_solved = point.is_island_solved(island);
            let v = match &mut self.usual {
                _ if is_solved => &point.flow.v,
                Some(usual) => &*usual,
                usual => &*usual.insert(usual_voltages(point, solver)?),
            };
            let problem =
                Problem::new(latest, island, &islands[position + 1..], &self.declared, &self.options);
            let mut search = Search::new(problem, &mut self.flow, &mut self.optimiser, self.options.cutoff);
            let start = search.start(v, is_solved);
            let Some(end) = search.run(start) else {
                match self.options.shedding {
                    true => {
                        treatment.failure = Some("tiered failed: it reached no power flow solution".into())
                    }
                    false => treatment.caveats.push("tiered reached no solution without shedding".into()),
                }
                continue;
            };
            if search.widened {
                treatment
                    .caveats
                    .push("tiered widened voltage or Mvar limits that no action could meet".into());
            }
            if !end.meets_limits() {
                treatment.caveats.push("tiered left limits broken".into());
            }
            treatment.point = Some(conclude(&search.problem, end, point));
        }
        treatment.caveats.sort();
        treatment.caveats.dedup();
        Ok(treatment)
    }
}
