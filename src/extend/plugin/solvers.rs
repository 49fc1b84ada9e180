//! The plugins that work on points: dispatch, criterion and remedy.

use super::answers::{Answer, AnswerData, List};
use super::instance::{BATCH, Instance};
use super::states::Shown;
use super::{Loading, Plugin, abi};
use crate::Result;
use crate::extend::rounds::{self, Action, Rounds, check_shed};
use crate::extend::{DispatchOptions, NoOptions, forget_solution, schedule};
use crate::point::Point;
use crate::stages::dispatch::{Dispatch, Losses};
use crate::stages::power_flow::PowerFlow;
use crate::stages::remedial::{Remedial, Treatment};
use crate::stages::stability::Stability;
use crate::stages::{Setup, Solver};

/// What is wrong with an answer, worded to follow "returned".
pub(super) type Read<T> = std::result::Result<T, String>;

/// Runs the plugin on the points, and hands each its answer.
pub(super) fn ask<T>(
    instance: &mut Instance,
    points: &mut [&mut Point],
    round: u32,
    read: impl Fn(Answer, &mut Point) -> Read<T>,
) -> Result<Vec<T>> {
    let mut results = Vec::with_capacity(points.len());
    for batch in points.chunks_mut(BATCH) {
        instance.run(&batch.iter().map(|point| Shown { point, state: None }).collect::<Vec<_>>(), round)?;
        for (at, point) in batch.iter_mut().enumerate() {
            results.push(
                read(instance.answer(at), point).map_err(|what| instance.returned(what, point.number))?,
            );
        }
    }
    Ok(results)
}

#[derive(Clone)]
struct Rule(Instance, Losses);

/// Builds a dispatch stage.
pub fn dispatch(
    plugin: &Plugin,
    options: &DispatchOptions,
    setup: &mut Setup,
    loading: &Loading,
) -> Result<Box<dyn Dispatch>> {
    let mut instance = Instance::new(plugin, abi::STAGE_DISPATCH, setup, loading)?;
    instance.answers = AnswerData::new(&[(List::Pg, setup.grid.network.units.len())]);
    Ok(Box::new(Rule(instance, options.losses)))
}

impl Dispatch for Rule {
    fn dispatch(&mut self, point: &mut Point) -> Result<()> {
        self.dispatch_batch(&mut [point])
    }

    fn dispatch_batch(&mut self, points: &mut [&mut Point]) -> Result<()> {
        let shares_losses = self.1 == Losses::Shared;
        points.iter_mut().for_each(|point| forget_solution(point));
        let read = |answer: Answer, point: &mut Point| {
            point.schedule.pg.copy_from_slice(answer.list(List::Pg)?);
            point.schedule.shares_losses = shares_losses;
            schedule::check(point, &point.schedule.pg)
        };
        ask(&mut self.0, points, 0, read).map(drop)
    }
}

/// Builds a power flow stage with the default options.
pub fn power_flow(
    plugin: &Plugin,
    _: &NoOptions,
    setup: &mut Setup,
    loading: &Loading,
) -> Result<Box<dyn PowerFlow>> {
    super::power_flow::build(plugin, &Default::default(), setup, loading)
}

#[derive(Clone)]
struct Criterion(Instance);

/// Builds a stability stage.
pub fn stability(
    plugin: &Plugin,
    _: &NoOptions,
    setup: &mut Setup,
    loading: &Loading,
) -> Result<Box<dyn Stability>> {
    let mut instance = Instance::new(plugin, abi::STAGE_STABILITY, setup, loading)?;
    instance.answers = AnswerData::new(&[(List::Margins, setup.grid.network.buses.len())]);
    Ok(Box::new(Criterion(instance)))
}

impl Stability for Criterion {
    fn assess(&mut self, point: &mut Point) -> Result<()> {
        self.assess_batch(&mut [point])
    }

    fn assess_batch(&mut self, points: &mut [&mut Point]) -> Result<()> {
        ask(&mut self.0, points, 0, read_margins).map(drop)
    }
}

fn read_margins(answer: Answer, point: &mut Point) -> Read<()> {
    // Infinity stands for no margin.
    let read = |margin: f64| {
        if margin > f64::NEG_INFINITY { Ok(margin.is_finite().then_some(margin)) } else { Err(margin) }
    };
    let whole = read(answer.margin()).map_err(|margin| format!("{margin} as the margin"))?;
    let by_bus =
        if whole.is_some() { answer.optional_list(List::Margins)? } else { answer.list(List::Margins)? };
    for (bus, &margin) in by_bus.iter().enumerate() {
        let margin = read(margin)
            .map_err(|margin| format!("{margin} as the margin of bus {}", point.network().buses[bus].id))?;
        point.margins.by_bus[bus] = margin.unwrap_or(f64::NAN);
    }
    point.margins.take_least_of_buses();
    point.margins.least = whole.or(point.margins.least);
    Ok(())
}

#[derive(Clone)]
struct Remedy(Instance, Rounds);

/// Builds a remedial stage.
pub fn remedial(
    plugin: &Plugin,
    options: &rounds::Options,
    setup: &mut Setup,
    loading: &Loading,
) -> Result<Box<dyn Remedial>> {
    let rounds = Rounds::new(options, &plugin.plugin)?;
    let mut instance = Instance::new(plugin, abi::STAGE_REMEDIAL, setup, loading)?;
    let (buses, units) = (setup.grid.network.buses.len(), setup.grid.network.units.len());
    instance.answers = AnswerData::new(&[(List::ShedMw, buses), (List::Pg, units), (List::VSet, buses)]);
    Ok(Box::new(Remedy(instance, rounds)))
}

impl Remedial for Remedy {
    fn treat(&mut self, point: &Point, solver: &mut Solver) -> Result<Treatment> {
        Ok(self.treat_lent(&mut [&mut point.clone()], solver)?.remove(0))
    }

    fn treat_lent(&mut self, points: &mut [&mut Point], solver: &mut Solver) -> Result<Vec<Treatment>> {
        self.1.treat(points, solver, |points, round| ask(&mut self.0, points, round, read_action))
    }
}

fn read_action(answer: Answer, point: &mut Point) -> Read<Option<Action>> {
    let shed_mw = answer.optional_list(List::ShedMw)?;
    let (pg, v_set) = (answer.optional_list(List::Pg)?, answer.optional_list(List::VSet)?);
    shed_mw.iter().enumerate().try_for_each(|(bus, &mw)| check_shed(point, bus, mw))?;
    schedule::check(point, pg)?;
    for (bus, &v) in v_set.iter().enumerate().filter(|&(bus, _)| point.topology.plants[bus].running > 0) {
        if !(v > 0.0 && v <= 2.0) {
            return Err(format!("{v} pu as the set-point of bus {}", point.network().buses[bus].id));
        }
    }
    let acts = [shed_mw, pg, v_set].iter().any(|list| !list.is_empty());
    Ok(acts.then(|| Action { shed_mw: shed_mw.to_vec(), pg: pg.to_vec(), v_set: v_set.to_vec() }))
}
