//! How much each contingency would add to a performance index, by four methods.

mod index;
mod linear;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use index::{PerformanceIndex, Quantity};

use super::Evaluate;
use crate::network::{Component, Outage};
use crate::numerics::jacobian::Jacobian;
use crate::point::{Point, Role};
use crate::stages::Setup;
use crate::{Error, Result};
use linear::{Costate, predict};

/// How many of the first-order leaders `hybrid` solves, beside the cases that look nonlinear.
const LEADERS_SCREENED: usize = 10;
/// How many power flows are solved together.
const BATCH: usize = 32;

/// A way to find the change of an index.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// The index's derivative, by the costate: one solve for all contingencies
    FirstOrder,
    /// The index at linearly predicted voltages: one solve for each
    StateLinearisation,
    /// First order, with a power flow for the leaders and for the cases that look nonlinear
    Hybrid,
    /// A power flow for each
    Exact,
}

/// What one contingency does.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Effect {
    /// The change of the index; infinite where a power flow found no solution.
    pub change: f64,
    /// Whether a power flow was tried.
    pub screened: bool,
}

impl Effect {
    /// A change that was found with a power flow.
    pub fn found(change: f64) -> Self {
        Self { change, screened: true }
    }
}

/// Refuses an index or a method that the study's power flow or network cannot serve.
pub fn check(quantity: Quantity, method: Method, setup: &Setup) -> Result<()> {
    let is_of_flows = !matches!(quantity, Quantity::Voltage | Quantity::Mvar);
    if !is_of_flows || method != Method::Exact {
        setup.require_ac("ranking by voltage, by Mvar or by a linear method")?;
    }
    setup.require_flows("ranking by a performance index")?;
    match is_of_flows && !setup.grid.network.has_ratings() {
        true => Err(Error::option(
            "indices",
            "no branch has a rating, so only voltage and mvar can rank contingencies",
        )),
        false => Ok(()),
    }
}

/// The effect of each contingency on a solved point. The linear methods need AC voltages.
pub fn effects(
    point: &Point,
    contingencies: &[&[Outage]],
    index: &PerformanceIndex,
    method: Method,
    stages: &mut dyn Evaluate,
) -> Result<Vec<Effect>> {
    let mut effects = vec![Effect { change: 0.0, screened: method == Method::Exact }; contingencies.len()];
    if method != Method::Exact {
        let mut jacobian = Jacobian::new(point.grid.admittance.clone(), 0.0);
        point.linearise_in(&mut jacobian, 0);
        let factors = jacobian.factorise(|_| true);
        let (costate, before) = (Costate::new(index, point, &factors), index.value(point));
        let mut after = point.clone();
        for (effect, out) in effects.iter_mut().zip(contingencies) {
            let needs_point = method == Method::StateLinearisation
                || out
                    .iter()
                    .any(|outage| matches!(outage.component, Component::Unit(_) | Component::DcLink(_)));
            if needs_point {
                dispatch_after(point, out, &mut after, stages)?;
            }
            effect.change = if method == Method::StateLinearisation {
                predict(point, out, &factors, &mut after);
                index.value(&after) - before
            } else {
                costate.change(point, out, needs_point.then_some(&after))
            };
            effect.screened = method == Method::Hybrid && looks_nonlinear(point, out);
        }
    }
    if method == Method::Hybrid {
        order(&effects).into_iter().take(LEADERS_SCREENED).for_each(|leader| effects[leader].screened = true);
    }
    screen(point, contingencies, index, &mut effects, stages)?;
    Ok(effects)
}

/// The positions of the effects, the greatest change first.
pub fn order(effects: &[Effect]) -> Vec<usize> {
    // A singular Jacobian makes a prediction NaN, which is as bad as it gets.
    let change = |position: usize| {
        Some(effects[position].change).filter(|change| !change.is_nan()).unwrap_or(f64::INFINITY)
    };
    let mut order: Vec<usize> = (0..effects.len()).collect();
    order.sort_by(|&a, &b| change(b).total_cmp(&change(a)));
    order
}

fn dispatch_after(point: &Point, out: &[Outage], after: &mut Point, stages: &mut dyn Evaluate) -> Result<()> {
    let is_replaced = |earlier: &&Outage| out.iter().any(|outage| outage.component == earlier.component);
    let all: Vec<Outage> =
        point.topology.out.iter().filter(|earlier| !is_replaced(earlier)).chain(out).copied().collect();
    after.set_conditions(point.hour, point.conditions.as_ref());
    after.reset(&all, point.load);
    stages.dispatch(after)
}

fn screen(
    point: &Point,
    contingencies: &[&[Outage]],
    index: &PerformanceIndex,
    effects: &mut [Effect],
    stages: &mut dyn Evaluate,
) -> Result<()> {
    let mut chosen: Vec<_> =
        effects.iter_mut().zip(contingencies).filter(|(effect, _)| effect.screened).collect();
    let (mut points, before) = (vec![point.clone(); chosen.len().min(BATCH)], index.value(point));
    for batch in chosen.chunks_mut(BATCH) {
        let points = &mut points[..batch.len()];
        batch
            .iter()
            .zip(points.iter_mut())
            .try_for_each(|((_, out), after)| dispatch_after(point, out, after, stages))?;
        stages.solve(&mut points.iter_mut().collect::<Vec<_>>())?;
        for ((effect, _), after) in batch.iter_mut().zip(points.iter()) {
            effect.change = if after.is_solved() { index.value(after) - before } else { f64::INFINITY };
        }
    }
    Ok(())
}

/// Whether a derivative is likely to mislead: the outage may split the network, leaves a bus on one
/// branch, opens a branch loaded past half its rating, takes a shunt, or leaves units past their Mvar.
fn looks_nonlinear(point: &Point, out: &[Outage]) -> bool {
    let is_lost = |component: Component| out.iter().any(|outage| outage.component == component);
    let is_radial = |bus: usize| {
        point
            .grid
            .graph
            .neighbours(bus)
            .filter(|&(_, branch)| point.topology.branch_on[branch] && !is_lost(Component::Branch(branch)))
            .count()
            < 2
    };
    let strains = |outage: &Outage| match outage.component {
        Component::Branch(branch) => {
            is_radial(point.branch(branch).from)
                || is_radial(point.branch(branch).to)
                || point.is_loaded_past(branch, 0.5)
        }
        Component::Shunt(_) | Component::DcLink(_) => true,
        Component::Unit(unit) => {
            let bus = point.network().units[unit].bus;
            let left = point
                .grid
                .graph
                .units_at(bus)
                .iter()
                .filter(|&&unit| point.topology.unit_on[unit] && !is_lost(Component::Unit(unit)));
            let (q_min, q_max) = left
                .map(|&unit| &point.network().units[unit])
                .fold((0.0, 0.0), |sum, unit| (sum.0 + unit.q_min, sum.1 + unit.q_max));
            point.flow.roles[bus] != Role::Pq && !(q_min..=q_max).contains(&point.generation(bus).im)
        }
    };
    out.iter().any(strains) || point.topology.may_split(&point.grid.graph, out)
}
