//! What an operator does round the dispatch stage as the load moves: unit commitment and the voltage schedule.
//!
//! A plan is made once for each load level or hour, on the intact network. Outages then only start more units.

mod commitment;
mod plans;
mod plant_kind;
mod standby;

use std::sync::Arc;

use super::Dispatch;
use crate::Result;
use crate::point::banks::Bank;
use crate::point::calendar::Calendar;
use crate::point::{Conditions, FlowModel, Grid, Participation, Point, Role};
use crate::solve::optimal_flow::{Aims, OptimalFlow};
use crate::stages::power_flow::PowerFlow;
use crate::stages::stability::Stability;
use crate::stages::{Duties, Setup, Solver};
use commitment::{Commitment, floor_mw};
use plans::{Occasion, Plan, Plans};
pub use plant_kind::PlantKind;

/// With how much less load a plan must still hold: a share of the file's load for a level, so that most
/// of its hours can follow it, and of its own for an hour.
const LIGHTER: f64 = 0.04;

/// Makes the criterion by which plans are judged.
pub type Judge = fn(Arc<Grid>) -> Result<Box<dyn Stability>>;

#[derive(Clone)]
struct Operator {
    grid: Arc<Grid>,
    dispatch: Box<dyn Dispatch>,
    participation: Arc<Participation>,
    commitment: Arc<Commitment>,
    banks: Arc<[Bank]>,
    moves_set_points: bool,
    flow_model: FlowModel,
    calendar: Arc<Calendar>,
    load_scale: f64,
    solver: Solver,
    judge: Judge,
    /// What it takes to schedule voltages, once that has been called for.
    scheduling: Option<(Arc<Aims>, OptimalFlow)>,
    plans: Plans,
}

fn note(duties: &Duties, setup: &mut Setup) {
    let (count, units) = (setup.standby_units.len(), &setup.grid.network.units);
    let mw: f64 = setup.standby_units.iter().map(|&unit| units[unit].p_max).sum();
    let standby = format!("Units out of service in the file, taken as on standby: {count}, with {mw:.0} MW.");
    setup.notes.extend((count > 0).then_some(standby));
    if count > 0 || duties.stops_units {
        setup
            .notes
            .push("Idle units start when outages or a remedy need them, at once and without fail.".into());
    }
    let (banks, model) = (setup.banks.len(), setup.flow_model);
    if !model.is_ac() && (duties.moves_set_points || banks > 0) {
        let name = model.name();
        setup
            .notes
            .push(format!("The {name} power flow gives no voltages, so shunts and set-points do not move."));
    } else if banks > 0 {
        setup.notes.push(format!(
            "Shunts that are switched in steps as the load moves, and smoothly by restore-solvability and min-shed-ac: {banks}."
        ));
    }
}

/// `dispatch`, with the study's operator round it if there is one, who tries plans on `power_flow`.
pub fn around(
    dispatch: Box<dyn Dispatch>,
    power_flow: Box<dyn PowerFlow>,
    judge: Judge,
    setup: &mut Setup,
) -> Box<dyn Dispatch> {
    let Some(duties) = setup.duties.clone() else { return dispatch };
    note(&duties, setup);
    let (grid, units) = (setup.grid.clone(), &setup.grid.network.units);
    let mut is_standby = vec![false; units.len()];
    setup.standby_units.iter().for_each(|&unit| is_standby[unit] = true);
    let floor =
        |(unit, &is_standby)| if duties.stops_units || is_standby { floor_mw(unit, is_standby) } else { 0.0 };
    let floors = units.iter().zip(&is_standby).map(floor).collect();
    let commitment = Commitment::new(&grid, is_standby, duties.stops_units, duties.by_area, duties.reserve);
    Box::new(Operator {
        grid,
        dispatch,
        participation: Arc::new(Participation {
            factors: duties.participation_factors,
            floors,
            by_area: duties.by_area,
        }),
        commitment: Arc::new(commitment),
        banks: setup.banks.clone(),
        moves_set_points: duties.moves_set_points,
        flow_model: setup.flow_model,
        calendar: setup.calendar.clone(),
        load_scale: setup.load.scale,
        solver: Solver::new(power_flow, None),
        judge,
        scheduling: None,
        plans: Plans::default(),
    })
}

impl Operator {
    fn schedules_voltages(&self) -> bool {
        self.flow_model.is_ac() && (self.moves_set_points || !self.banks.is_empty())
    }

    /// The load of a point's hour before any forecast error.
    fn forecast(&self, point: &Point) -> f64 {
        let hourly = point.hour.and_then(|hour| self.calendar.load.get(hour as usize));
        hourly.filter(|load| **load > 0.0).unwrap_or(&1.0) * self.load_scale
    }

    /// Readies a point for the dispatch stage.
    fn follow(&self, plan: &Plan, point: &mut Point) {
        point.schedule.participation = Some(self.participation.clone());
        point.flow.near.clone_from(&plan.solution);
        self.commitment.commit(point, &plan.idle);
        for &(bus, v_set) in &plan.voltages.set_points {
            point.topology.move_set_point(bus, v_set);
        }
        for &(bank, mvar) in &plan.voltages.settings {
            if point.topology.shunt_on[self.banks[bank].bus] {
                self.banks[bank].set(point, mvar);
            }
        }
    }

    /// The intact network, dispatched under a plan.
    fn intact(&mut self, plan: &Plan, load: f64, hour: Option<&Arc<Conditions>>) -> Result<Point> {
        let mut point = Point::new(self.grid.clone(), &[], load);
        point.set_conditions(None, hour);
        point.reset(&[], load);
        point.flow.model = self.flow_model;
        point.cut_deficits();
        self.follow(plan, &mut point);
        self.dispatch.dispatch_batch(&mut [&mut point])?;
        Commitment::keep_pmin(&mut point, &self.participation.floors);
        Ok(point)
    }

    /// The points on which a plan is tried: at its load, and at a lighter one. Plants that are all near
    /// their lower limits hold the voltage at the first, and lose it together at the second.
    fn trials(&mut self, plan: &Plan, load: f64, hour: Option<&Arc<Conditions>>) -> Result<[Point; 2]> {
        let drop = if hour.is_some() { LIGHTER * load } else { LIGHTER.min(load / 4.0) };
        let mut lighter = self.intact(plan, load - drop, hour)?;
        lighter.flow.must_be_near = true;
        Ok([self.intact(plan, load, hour)?, lighter])
    }

    fn try_out(&mut self, points: &mut [&mut Point]) -> Result<()> {
        self.solver.solve(points)?;
        self.solver.assess(points)
    }

    fn plan_level(&mut self, level: Occasion) -> Result<Arc<Plan>> {
        self.plans.clone().get_or_make(level, || {
            let load = level.load();
            let idle = self.commitment.idle_at(&Point::new(self.grid.clone(), &[], load));
            // At the file's load the plan is the file's own operating point.
            if load == 1.0 || !self.schedules_voltages() {
                return Ok(Arc::new(Plan { idle, ..Plan::default() }));
            }
            self.schedule_voltages(&idle, load, None)?.map_or_else(|| self.plan_level(level.nearer()), Ok)
        })
    }

    /// The plan of each point. An hour follows that of its load level, unless a power flow shows that it will not do.
    fn plans_of(&mut self, points: &[&mut Point]) -> Result<Vec<Arc<Plan>>> {
        let (mut plans, mut untried, mut trials) = (Vec::new(), Vec::new(), Vec::new());
        for (at, point) in points.iter().enumerate() {
            let usual = self.plan_level(Occasion::at(point.load))?;
            let hour = Occasion::of_hour(point, self.forecast(point)).filter(|_| self.schedules_voltages());
            let known = hour.and_then(|hour| self.plans.get(hour));
            if let Some(hour) = hour.filter(|_| known.is_none()) {
                let usual = self.plan_level(Occasion::at(hour.load()))?;
                trials.extend(self.trials(&usual, hour.load(), point.conditions.as_ref())?);
                untried.push((at, hour, usual));
            }
            plans.push(known.unwrap_or(usual));
        }
        if trials.is_empty() {
            return Ok(plans);
        }
        let aims = self.aims()?;
        self.try_out(&mut trials.iter_mut().collect::<Vec<_>>())?;
        for ((at, hour, usual), trials) in untried.into_iter().zip(trials.chunks(2)) {
            let (conditions, will_do) =
                (trials[0].conditions.as_ref(), trials.iter().all(|trial| aims.are_met_by(trial)));
            plans[at] = self.plans.clone().get_or_make(hour, || match will_do {
                true => Ok(usual),
                false => Ok(self.schedule_voltages(&usual.idle, hour.load(), conditions)?.unwrap_or(usual)),
            })?;
        }
        Ok(plans)
    }

    /// The plan with these units idle, if it has a voltage schedule. If that does not meet the aims, half
    /// of the units that stopped are kept on for their Mvar, and then all.
    fn schedule_voltages(
        &mut self,
        idle: &[usize],
        load: f64,
        hour: Option<&Arc<Conditions>>,
    ) -> Result<Option<Arc<Plan>>> {
        let (aims, stopped) = (self.aims()?, idle.len() - self.commitment.standby().len());
        let (mut kept_on, mut best) = (vec![0, stopped / 2, stopped], None);
        kept_on.dedup();
        for kept in kept_on {
            let mut plan = Plan { idle: idle[kept..].to_vec(), ..Plan::default() };
            let point = self.intact(&plan, load, hour)?;
            let Some((_, optimiser)) = &mut self.scheduling else { break };
            let mut is_found = false;
            for island in point.topology.live_islands() {
                is_found |= optimiser.schedule_voltages(
                    &point,
                    island,
                    &aims,
                    self.moves_set_points,
                    &mut plan.voltages,
                );
            }
            if !is_found {
                continue;
            }
            plan.voltages.settings.retain(|&(bank, mvar)| mvar != self.banks[bank].initial);
            let mut near: Vec<_> =
                (0..point.flow.v.len()).map(|bus| (self.grid.stored_voltage(bus), Role::Pq)).collect();
            std::mem::take(&mut plan.voltages.voltages).into_iter().for_each(|(bus, v)| near[bus].0 = v);
            plan.solution = Some(near.as_slice().into());
            let [mut point, mut lighter] = self.trials(&plan, load, hour)?;
            self.try_out(&mut [&mut point, &mut lighter])?;
            if point.is_solved() {
                for bus in (0..near.len()).filter(|&bus| point.flow.roles[bus] != Role::Off) {
                    near[bus] = (point.flow.v[bus], point.flow.roles[bus]);
                }
                plan.solution = Some(near.into());
                best = Some(Arc::new(plan));
            }
            if aims.are_met_by(&point) && aims.are_met_by(&lighter) {
                break;
            }
        }
        Ok(best)
    }

    /// The voltages and Mvar of the file's own operating point; where that has no solution, those it stores.
    fn aims(&mut self) -> Result<Arc<Aims>> {
        if let Some((aims, _)) = &self.scheduling {
            return Ok(aims.clone());
        }
        let mut base =
            self.intact(&Plan { idle: self.commitment.standby(), ..Plan::default() }, 1.0, None)?;
        self.solver.power_flow.prepare(&base)?;
        self.solver.solve(&mut [&mut base])?;
        self.solver.stability = Some((self.judge)(self.grid.clone())?);
        let aim = |bus: usize| match base.flow.roles[bus] {
            Role::Off => (self.grid.stored_voltage(bus).norm(), base.topology.plants[bus].qg),
            _ => (base.flow.v[bus].norm(), base.generation(bus).im),
        };
        let (vm, mvar) = (0..base.flow.v.len()).map(aim).unzip();
        let optimiser = OptimalFlow::with_banks(&self.grid, self.banks.clone());
        Ok(self.scheduling.insert((Arc::new(Aims { vm, mvar }), optimiser)).0.clone())
    }
}

impl Dispatch for Operator {
    fn dispatch(&mut self, point: &mut Point) -> Result<()> {
        self.dispatch_batch(&mut [point])
    }

    fn dispatch_batch(&mut self, points: &mut [&mut Point]) -> Result<()> {
        for (plan, point) in self.plans_of(points)?.into_iter().zip(points.iter_mut()) {
            self.follow(&plan, point);
        }
        self.dispatch.dispatch_batch(points)?;
        points.iter_mut().for_each(|point| Commitment::keep_pmin(point, &self.participation.floors));
        Ok(())
    }
}
