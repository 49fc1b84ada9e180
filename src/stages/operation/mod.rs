//! What an operator does round the dispatch stage as the load moves: unit commitment and the voltage schedule.
//!
//! A plan is made once for each load level or hour, on the intact network. Outages then only start more units.

mod commitment;
mod plans;
mod plant_kind;
mod standby;

use std::sync::Arc;

use super::banks::Bank;
use super::dispatch::{Dispatch, Participation};
use super::optimal_flow::{Aims, OptimalFlow, VoltageSchedule};
use super::power_flow::PowerFlow;
use super::{Conditions, FlowModel, Grid, Point, Role, Setup, Solver};
use crate::Result;
use commitment::{Commitment, floor_mw};
use plans::{Occasion, Plan, Plans};
pub use plant_kind::PlantKind;

/// What a study lets its operators do, beyond the standby units and the banks of its [`Setup`].
#[derive(Debug, Clone)]
pub struct Duties {
    pub stops_units: bool,
    pub reserve: Option<f64>,
    pub moves_set_points: bool,
    /// By unit.
    pub participation_factors: Option<Vec<f64>>,
    pub by_area: bool,
}

#[derive(Clone)]
struct Operator {
    grid: Arc<Grid>,
    dispatch: Box<dyn Dispatch>,
    participation: Arc<Participation>,
    commitment: Arc<Commitment>,
    banks: Arc<[Bank]>,
    moves_set_points: bool,
    flow_model: FlowModel,
    solver: Solver,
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
        solver: Solver::new(power_flow, None),
        scheduling: None,
        plans: Plans::default(),
    })
}

impl Operator {
    fn schedules_voltages(&self) -> bool {
        self.flow_model.is_ac() && (self.moves_set_points || !self.banks.is_empty())
    }

    /// Readies a point for the dispatch stage.
    fn follow(&self, plan: &Plan, point: &mut Point) {
        point.schedule.participation = Some(self.participation.clone());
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

    fn plan(&mut self, occasion: Occasion, hour: Option<&Arc<Conditions>>) -> Result<Arc<Plan>> {
        self.plans.clone().get_or_make(occasion, || match hour.filter(|_| occasion.is_hour()) {
            Some(hour) => self.plan_hour(occasion.load(), hour),
            None => self.plan_level(occasion),
        })
    }

    /// At the file's load this is the file's own operating point. Elsewhere units stay on if the
    /// voltages need them, and a load for which there is no schedule keeps that of the last which had one.
    fn plan_level(&mut self, occasion: Occasion) -> Result<Arc<Plan>> {
        let load = occasion.load();
        let idle = self.commitment.idle_at(&Point::new(self.grid.clone(), &[], load));
        if load == 1.0 || !self.schedules_voltages() {
            return Ok(Arc::new(Plan { idle, ..Plan::default() }));
        }
        let mut choices = vec![idle, self.commitment.standby()];
        choices.dedup();
        for idle in choices {
            if let Some(plan) = self.with_voltages(idle, load, None)? {
                return Ok(plan);
            }
        }
        self.plan(occasion.nearer(), None)
    }

    /// An hour follows the plan of its load level, unless that leaves a bus outside its band.
    fn plan_hour(&mut self, load: f64, hour: &Arc<Conditions>) -> Result<Arc<Plan>> {
        let usual = self.plan(Occasion::at(load), None)?;
        if !self.schedules_voltages() {
            return Ok(usual);
        }
        let (aims, mut point) = (self.aims()?, self.intact(&usual, load, Some(hour))?);
        self.solver.solve(&mut [&mut point])?;
        let is_within_band = |bus: usize| {
            let (least, greatest) = aims.band(&point, bus, 0.002);
            point.flow.roles[bus] == Role::Off || (least..=greatest).contains(&point.flow.v[bus].norm())
        };
        if point.is_solved() && (0..point.flow.v.len()).all(is_within_band) {
            return Ok(usual);
        }
        Ok(self.with_voltages(usual.idle.clone(), load, Some(hour))?.unwrap_or(usual))
    }

    /// The plan with these units idle, if there is a voltage schedule for it that the power flow bears out.
    fn with_voltages(
        &mut self,
        idle: Vec<usize>,
        load: f64,
        hour: Option<&Arc<Conditions>>,
    ) -> Result<Option<Arc<Plan>>> {
        let mut plan = Plan { idle, ..Plan::default() };
        let (aims, point) = (self.aims()?, self.intact(&plan, load, hour)?);
        let Some((_, optimiser)) = &mut self.scheduling else { return Ok(None) };
        let mut voltages = VoltageSchedule::default();
        let schedule =
            |island| optimiser.schedule_voltages(&point, island, &aims, self.moves_set_points, &mut voltages);
        if !point.topology.live_islands().map(schedule).fold(false, |any, is_found| any | is_found) {
            return Ok(None);
        }
        voltages.settings.retain(|&(bank, mvar)| mvar != self.banks[bank].initial);
        plan.voltages = voltages;
        let mut point = self.intact(&plan, load, hour)?;
        self.solver.solve(&mut [&mut point])?;
        Ok(point.is_solved().then(|| Arc::new(plan)))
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
        for point in points.iter_mut() {
            let plan = self.plan(Occasion::of(point), point.conditions.as_ref())?;
            self.follow(&plan, point);
        }
        self.dispatch.dispatch_batch(points)?;
        points.iter_mut().for_each(|point| Commitment::keep_pmin(point, &self.participation.floors));
        Ok(())
    }
}
