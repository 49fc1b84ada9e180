//! A power flow plugin: its options, what it does about reactive limits, and the checks on its answers.

use std::sync::Arc;

use num_complex::Complex64;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::answers::{Answer, AnswerData, List};
use super::instance::Instance;
use super::solvers::{Read, ask};
use super::states::ROLES;
use super::{Loading, Plugin, abi};
use crate::Result;
use crate::error::require;
use crate::extend::forget_solution;
use crate::point::sharing::schedule_as_given;
use crate::point::{FlowModel, Grid, Point, Role};
use crate::solve::mismatch::{self, Equation, Mismatch};
use crate::stages::Setup;
use crate::stages::power_flow::{OuterLoops, PowerFlow};

/// How far a trial pushes a plant past its reactive limit, pu.
const PUSH: f64 = 0.02;

/// What gridrisk does round a power flow plugin.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Options {
    /// The greatest mismatch at any bus that passes for a solution, pu.
    pub max_mismatch: f64,
    /// Whether the file's on-load tap changers step to hold their voltages.
    pub taps: bool,
    /// Whether its switched shunts do.
    pub switched_shunts: bool,
    /// Whether plants hold the remote buses that the file gives them, not their own.
    pub remote_control: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { max_mismatch: 1e-3, taps: false, switched_shunts: false, remote_control: true }
    }
}

#[derive(Clone)]
struct FlowSolver {
    instance: Instance,
    options: Options,
    model: FlowModel,
}

/// Builds the stage.
pub fn build(
    plugin: &Plugin,
    options: &Options,
    setup: &mut Setup,
    loading: &Loading,
) -> Result<Box<dyn PowerFlow>> {
    require(options.max_mismatch > 0.0, "max_mismatch", "above 0, in pu")?;
    let (mut instance, buses) =
        (Instance::new(plugin, abi::STAGE_POWER_FLOW, setup, loading)?, setup.grid.network.buses.len());
    instance.answers = AnswerData::new(&[(List::Vm, buses), (List::Va, buses)]);
    let mut solver = FlowSolver { instance, options: options.clone(), model: FlowModel::default() };
    if solver.instance.is_loaded() && has_limits(&setup.grid) {
        // A clone has an instance of its own, so the trials leave no trace in the run's.
        let mut tried = solver.clone();
        let holds = [1.0, 0.5].into_iter().find_map(|load| tried.holds_q_limits(&setup.grid, load));
        solver.model = FlowModel::Ac { q_limits: holds.unwrap_or(true) };
        setup.notes.extend(match holds {
            Some(true) => None,
            Some(false) => Some("The power flow ignores reactive limits.".into()),
            None => Some(format!(
                "No trial showed whether {} holds reactive limits; the other stages take it that it does.",
                plugin.plugin
            )),
        });
    }
    setup.flow_model = solver.model;
    setup.note_constant_power(&plugin.plugin);
    Ok(Box::new(solver))
}

/// Whether any plant that holds a voltage has a reactive limit.
fn has_limits(grid: &Arc<Grid>) -> bool {
    let point = Point::new(grid.clone(), &[], 1.0);
    let mut plants = point.topology.plants.iter().enumerate();
    plants.any(|(bus, plant)| {
        point.unlimited_role(bus) == Role::Pv && (plant.q_max.is_finite() || plant.q_min.is_finite())
    })
}

impl FlowSolver {
    /// The interface has no word for this, so the plugin is shown the intact network at this load with
    /// one plant just past a limit. `None` if that has no solution; a fault is left for the run to report.
    fn holds_q_limits(&mut self, grid: &Arc<Grid>, load: f64) -> Option<bool> {
        let mut point = Point::new(grid.clone(), &[], load);
        point.topology.release_references();
        point.topology.stiffen_compensators();
        schedule_as_given(&mut point);
        point.schedule.pg.iter_mut().for_each(|mw| *mw *= load);
        let is_limited =
            |point: &Point| point.flow.roles.iter().any(|role| matches!(role, Role::AtQMax | Role::AtQMin));
        self.solve(&mut point).ok()?;
        if is_limited(&point) {
            return Some(true);
        }
        // The Mvar of load at a plant's own bus that take it past each limit. They change no voltage.
        let push = PUSH * grid.network.base_mva;
        let pushes = |bus: usize| {
            let (plant, mvar) = (&point.topology.plants[bus], mismatch::generation(&point, bus).im);
            [(bus, plant.q_max - mvar + push), (bus, plant.q_min - mvar - push)]
        };
        let holding = (0..point.flow.roles.len()).filter(|&bus| point.flow.roles[bus] == Role::Pv);
        let finite = holding.flat_map(pushes).filter(|(_, mvar)| mvar.is_finite());
        let (bus, mvar) = finite.min_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
        point.schedule.qd[bus] += mvar;
        self.solve(&mut point).ok()?;
        (point.flow.roles[bus] != Role::Off).then(|| is_limited(&point))
    }
}

impl PowerFlow for FlowSolver {
    fn outer_loops(&self) -> OuterLoops {
        let Options { taps, switched_shunts, remote_control, .. } = self.options;
        OuterLoops { taps, switched_shunts, remote_control, ..OuterLoops::default() }
    }

    fn solve(&mut self, point: &mut Point) -> Result<()> {
        self.solve_batch(&mut [point])
    }

    fn solve_batch(&mut self, points: &mut [&mut Point]) -> Result<()> {
        let read = |answer: Answer, point: &mut Point| {
            point.flow.model = self.model;
            read_flow(answer, point)
        };
        points.iter_mut().for_each(|point| forget_solution(point));
        let (mut plain, adjusted): (Vec<&mut Point>, Vec<_>) = points
            .iter_mut()
            .map(|point| &mut **point)
            .partition(|point| point.adjustments.branches.is_empty() && point.adjustments.shunts.is_empty());
        ask(&mut self.instance, &mut plain, 0, read)?;
        for point in adjusted {
            // A plugin may have built its matrices in `create`, so another network needs another instance.
            let mut instance = self.instance.clone();
            instance.study = Arc::new(instance.study.as_adjusted(point));
            // Those shunts are already net of any outage.
            let shunt_on = point.topology.shunt_on.clone();
            point.adjustments.shunts.iter().for_each(|&(bus, _)| point.topology.shunt_on[bus] = true);
            let asked = ask(&mut instance, &mut [&mut *point], 0, read);
            point.topology.shunt_on = shunt_on;
            asked?;
        }
        let most = self.options.max_mismatch;
        points.iter().try_for_each(|point| {
            check_mismatch(point, most).map_err(|what| self.instance.returned(what, point.number))
        })
    }
}

fn read_flow(answer: Answer, point: &mut Point) -> Read<()> {
    let (vm, va, roles) = (answer.list(List::Vm)?, answer.list(List::Va)?, answer.roles());
    point.flow.iterations = point.flow.iterations.saturating_add(answer.iterations());
    for bus in 0..roles.len() {
        let slack = point.topology.islands[point.topology.island(bus)].slack;
        if slack.is_none_or(|slack| roles[slack] == abi::ROLE_OFF) {
            continue;
        }
        let (id, first) = (point.network().buses[bus].id, point.unlimited_role(bus));
        let role = ROLES.get(usize::from(roles[bus])).copied();
        let role = role.filter(|&role| {
            role == first || first == Role::Pv && matches!(role, Role::AtQMax | Role::AtQMin)
        });
        point.flow.roles[bus] = role.ok_or_else(|| {
            format!("role {} for bus {id}, a {} bus of a solved island", roles[bus], first.name())
        })?;
        if !(vm[bus] > 0.0 && vm[bus].is_finite() && va[bus].is_finite()) {
            return Err(format!("{} pu at {} degrees as the voltage of bus {id}", vm[bus], va[bus]));
        }
        point.flow.v[bus] = Complex64::from_polar(vm[bus], va[bus].to_radians());
    }
    Ok(())
}

fn check_mismatch(point: &Point, most: f64) -> Read<()> {
    let is_too_great = |found: &Mismatch| found.pu > most || found.pu.is_nan();
    let Some(Mismatch { bus, equation, pu }) = mismatch::greatest(point).filter(is_too_great) else {
        return Ok(());
    };
    let (id, power) = (point.network().buses[bus].id, pu * point.network().base_mva);
    let what = match equation {
        Equation::Real => format!("is out of balance by {power:.3} MW"),
        Equation::Reactive => format!("is out of balance by {power:.3} Mvar"),
        Equation::SetPoint => format!("is {pu:.4} pu from its set-point"),
    };
    Err(format!(
        "voltages that do not solve the power flow: bus {id} {what}, and `max_mismatch` is {most} pu"
    ))
}
