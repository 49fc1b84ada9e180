//! The bridge between a point and the optimiser: an island's controls in, an operating point out.

mod dc_links;
mod greatest_load;
mod least_cost;
mod least_shedding;
mod prices;
mod voltage_schedule;

use std::sync::Arc;

use num_complex::Complex64;

pub(crate) use greatest_load::{LoadLimits, Zone};
pub(crate) use least_cost::unfit_cost;
pub use least_shedding::{Limits, Sheddable};
pub(crate) use least_shedding::{TRIES, Try, breaks_bands_at_rigid_plants};
pub(crate) use prices::Binding;
pub(crate) use voltage_schedule::{Aims, VoltageSchedule};

use crate::network::{CapabilityLine, CompensatorKind};
use crate::numerics::ac_program::{AcProgram, ControlId};
use crate::numerics::interior_point::{InteriorPoint, Settings, Stop, Variable};
use crate::point::banks::Bank;
use crate::point::{Grid, Point, Role};

/// Keeps a free voltage magnitude away from 0, where its angle means nothing.
pub(crate) const LEAST_VOLTAGE: f64 = 0.05;
/// How near to a limit a control must end to count as on it, pu.
const ON_LIMIT: f64 = 1e-5;
/// Shedding below this is the barrier's doing, not the network's, pu.
const NO_SHEDDING: f64 = 5e-7;

/// What a MW of curtailed generation weighs beside a MW of lost load.
const CURTAILING_COST: f64 = 0.01;

/// Where the search for the voltages starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Start {
    /// At the voltages that the network file stores.
    Stored,
    /// At 1 pu, and the slack's angle.
    Flat,
}

/// What a control does to its bus.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Action {
    /// The MW of all its units that have no capability curve.
    Real,
    /// The MW of one unit that has, or that has a cost; or a part of them.
    RealOf(usize),
    Reactive,
    /// The Mvar at 1 pu of one compensator.
    Compensate(CompensatorKind),
    Shed,
    /// The share of a negative load that is curtailed.
    Curtail,
}

/// An optimal power flow on one island of a point, or on those that DC links join: stated, then solved, then applied.
#[derive(Debug, Clone)]
pub struct OptimalFlow {
    program: AcProgram,
    solver: InteriorPoint,
    islands: Vec<usize>,
    controls: Vec<(usize, Action, ControlId)>,
    growth: Option<ControlId>,
    /// The branch of each flow limit.
    limited: Vec<usize>,
    /// The shunts that may be switched, and the control of each that the present problem has.
    banks: Arc<[Bank]>,
    switched: Vec<(usize, ControlId)>,
    /// The change in the order of each DC link that may move.
    orders: Vec<(usize, ControlId)>,
    economy: Option<least_cost::Economy>,
    /// Under an economy, those of the islands that are [light](least_cost::is_light).
    light_islands: Vec<usize>,
}

impl OptimalFlow {
    /// Room for any problem on `grid`.
    pub fn new(grid: &Grid) -> Self {
        Self {
            program: AcProgram::new(grid.admittance.clone()),
            solver: InteriorPoint::default(),
            islands: Vec::new(),
            controls: Vec::new(),
            growth: None,
            limited: Vec::new(),
            banks: Arc::default(),
            switched: Vec::new(),
            orders: Vec::new(),
            economy: None,
            light_islands: Vec::new(),
        }
    }

    /// The same, with shunts that may be switched.
    pub(crate) fn with_banks(grid: &Grid, banks: Arc<[Bank]>) -> Self {
        Self { banks, ..Self::new(grid) }
    }

    /// Starts a problem: AC balance at every bus of `island`, for the point's loads and negative
    /// schedules, with each magnitude within its `band`, or free where that is `None`.
    pub fn balance(
        &mut self,
        point: &Point,
        island: usize,
        start: Start,
        band: impl Fn(usize) -> Option<(f64, f64)>,
    ) {
        self.balance_all(point, &[island], start, band);
    }

    fn balance_all(
        &mut self,
        point: &Point,
        islands: &[usize],
        start: Start,
        band: impl Fn(usize) -> Option<(f64, f64)>,
    ) {
        islands.clone_into(&mut self.islands);
        let is_light = |&island: &usize| self.economy.is_some() && least_cost::is_light(point, island);
        self.light_islands = islands.iter().copied().filter(is_light).collect();
        self.orders.clear();
        self.controls.clear();
        self.growth = None;
        self.limited.clear();
        self.switched.clear();
        self.program.begin(point.admittance_changes());
        for bus in self.buses(point) {
            let (data, island) =
                (&point.network().buses[bus], &point.topology.islands[point.topology.island(bus)]);
            let slack = island.slack.expect("only an energised island is optimised");
            let slack_angle = point.network().buses[slack].va.to_radians();
            let (vm, va) = if start == Start::Stored && data.vm > 0.0 {
                let mended = point.grid.mended_voltages().map(|v| v[bus]);
                let turn = mended.map_or(0.0, |v| (v / point.grid.stored_voltage(bus)).arg());
                (mended.map_or(data.vm, |v| v.norm()), data.va.to_radians() + turn)
            } else {
                (1.0, slack_angle + point.grid.flat_turn(bus, slack).unwrap_or(0.0))
            };
            let angle = if bus == slack {
                Variable::between(va, va, va)
            } else {
                Variable::between(f64::NEG_INFINITY, f64::INFINITY, va)
            };
            let (v_min, v_max) = band(bus).unwrap_or((0.0, f64::INFINITY));
            let magnitude = Variable::between(v_min.max(LEAST_VOLTAGE), v_max.max(LEAST_VOLTAGE), vm);
            let negative: f64 =
                point.grid.graph.units_at(bus).iter().map(|&unit| point.schedule.pg[unit].min(0.0)).sum();
            let drawn = point.schedule.withdrawal(bus);
            let injection = Complex64::new(negative - drawn.re, -drawn.im);
            self.program.add_bus(bus, injection / point.network().base_mva, angle, magnitude);
        }
    }

    fn covers(&self, point: &Point, bus: usize) -> bool {
        self.islands.contains(&point.topology.island(bus))
    }

    fn buses(&self, point: &Point) -> Vec<usize> {
        (0..point.flow.v.len()).filter(|&bus| self.covers(point, bus)).collect()
    }

    /// Lets the running units of a bus give any P from 0 to their capacity, and any Q within their
    /// limits and capability curves.
    pub fn free_units(&mut self, point: &Point, bus: usize) {
        let (network, base) = (point.network(), point.network().base_mva);
        let real = |pg: f64, capacity: f64| Variable::between(0.0, capacity / base, pg / base);
        let reactive = |least: f64, greatest: f64| {
            let middle = Some((least + greatest) / 2.0).filter(|middle| middle.is_finite()).unwrap_or(0.0);
            Variable::between(least / base, greatest / base, middle / base)
        };
        let (mut pg, mut capacity, mut q_min, mut q_max) = (0.0, 0.0, 0.0, 0.0);
        for &index in point.grid.graph.units_at(bus).iter().filter(|&&unit| point.topology.unit_on[unit]) {
            let (unit, scheduled, most) =
                (&network.units[index], point.schedule.pg[index], point.topology.unit_capacity[index]);
            if is_movable(point, index) && !unit.capability.is_empty() {
                let side = |line: &CapabilityLine| {
                    let sign = if line.is_upper { 1.0 } else { -1.0 };
                    (-sign * line.slope, sign, sign * line.intercept / base)
                };
                let sides: Vec<_> = unit.capability.iter().map(side).collect();
                let mw =
                    self.economy.map_or(real(scheduled, most), |economy| self.priced(point, index, economy));
                let [p, q] =
                    self.program.add_joint_controls(bus, [mw, reactive(unit.q_min, unit.q_max)], &sides);
                self.controls.extend([(bus, Action::RealOf(index), p), (bus, Action::Reactive, q)]);
                self.economy.into_iter().for_each(|economy| self.bend_cost(point, index, p, economy));
                continue;
            }
            let limits = unit.q_limits_at(scheduled);
            if let Some(kind) = unit.compensator.map(|own| own.kind).filter(|_| limits.0 < limits.1) {
                let is_current = kind == CompensatorKind::Statcom;
                let control = self.program.add_susceptance(bus, is_current, reactive(limits.0, limits.1));
                self.controls.push((bus, Action::Compensate(kind), control));
                continue;
            }
            (q_min, q_max) = (q_min + limits.0, q_max + limits.1);
            match self.economy {
                _ if !is_movable(point, index) => {}
                Some(economy) => self.free_at_cost(point, index, economy),
                None => (pg, capacity) = (pg + scheduled, capacity + most),
            }
        }
        self.add(bus, Action::Real, Complex64::ONE, real(pg, capacity));
        self.add(bus, Action::Reactive, Complex64::I, reactive(q_min, q_max));
    }

    /// Lets each bank of the island take any setting within its range.
    fn free_banks(&mut self, point: &Point) {
        let (topology, base) = (&point.topology, point.network().base_mva);
        for (index, bank) in self.banks.iter().enumerate() {
            if topology.shunt_on[bank.bus] && self.covers(point, bank.bus) {
                let (now, (least, greatest)) = (bank.setting(point), bank.range());
                let change = Variable::between((least - now) / base, (greatest - now) / base, 0.0);
                self.switched.push((index, self.program.add_susceptance(bank.bus, false, change)));
            }
        }
    }

    /// Lets a part of a bus's load be shed at constant power factor.
    pub fn allow_shedding(&mut self, point: &Point, &Sheddable { bus, mw, cost }: &Sheddable) {
        let variable = Variable { lower: 0.0, upper: mw / point.network().base_mva, cost, start: 0.0 };
        self.add(
            bus,
            Action::Shed,
            Complex64::new(1.0, point.schedule.qd[bus] / point.schedule.pd[bus]),
            variable,
        );
    }

    /// Lets a negative load, which is generation, be curtailed at constant power factor.
    fn allow_curtailing(&mut self, point: &Point, bus: usize) {
        let load = Complex64::new(point.schedule.pd[bus], point.schedule.qd[bus]) / point.network().base_mva;
        let share = Variable { lower: 0.0, upper: 1.0, cost: -CURTAILING_COST * load.re, start: 0.0 };
        self.add(bus, Action::Curtail, load, share);
    }

    /// Holds both ends of every rated branch of the island to `share` times its rating.
    pub fn limit_flows(&mut self, point: &Point, share: f64) {
        let (network, topology) = (point.network(), &point.topology);
        for (index, branch) in (0..network.branches.len()).map(|index| (index, point.branch(index))) {
            if let (Some(rating), true) =
                (branch.rating, topology.branch_on[index] && self.covers(point, branch.from))
            {
                (0..2).for_each(|end| self.program.limit_end(branch, end, share * rating / network.base_mva));
                self.limited.extend([index; 2]);
            }
        }
    }

    /// Lets all the island's loads be multiplied by one factor, and asks for the greatest.
    pub fn maximise_load(&mut self, point: &Point) {
        let growth = Variable::between(-1.0, f64::INFINITY, 0.0);
        self.growth = Some(self.grow(point, self.buses(point).into_iter(), 1.0, growth));
    }

    /// The factor on the loads in the solution: 1 without [`Self::maximise_load`].
    pub fn load_factor(&self) -> f64 {
        1.0 + self.growth.map_or(0.0, |growth| growth.value(self.solver.x()))
    }

    fn add(&mut self, bus: usize, action: Action, effect: Complex64, variable: Variable) {
        self.controls.push((bus, action, self.program.add_control(bus, effect, variable)));
    }

    /// Solves the problem as stated.
    pub fn minimise(&mut self, settings: &Settings) -> Stop {
        self.solver.minimise(&mut self.program, settings)
    }

    /// Makes the island of `point` the solution: its voltages, loads, schedules and set-points.
    pub fn apply(&self, point: &mut Point) {
        let (x, base) = (self.solver.x(), point.network().base_mva);
        point.topology.release_references();
        for bus in self.buses(point) {
            point.flow.v[bus] = self.program.voltage(x, bus);
            point.flow.roles[bus] = point.unlimited_role(bus);
            point.schedule.pd[bus] *= self.load_factor();
            point.schedule.qd[bus] *= self.load_factor();
        }
        let plants =
            || self.controls.iter().filter(|control| control.1 == Action::Real).map(|control| control.0);
        for bus in plants() {
            point.topology.plants[bus].qg = 0.0;
            for &unit in point.grid.graph.units_at(bus) {
                point.schedule.pg[unit] = point.schedule.pg[unit].min(0.0);
            }
        }
        for &(bus, action, control) in &self.controls {
            let value = control.value(x) * base;
            match action {
                Action::Shed if value > NO_SHEDDING * base => point.schedule.shed(bus, value),
                Action::Shed => {}
                Action::Curtail => {
                    point.schedule.pd[bus] *= 1.0 - control.value(x);
                    point.schedule.qd[bus] *= 1.0 - control.value(x);
                }
                Action::Real if self.economy.is_some() => {}
                Action::Real => share_by_capacity(point, bus, value),
                Action::RealOf(unit) => point.schedule.pg[unit] += value,
                Action::Reactive => point.topology.plants[bus].qg += value,
                Action::Compensate(kind) => {
                    point.topology.plants[bus].qg += value * point.flow.v[bus].norm().powi(kind.exponent());
                }
            }
        }
        self.apply_orders(point);
        for &(index, control) in &self.switched {
            let bank = &self.banks[index];
            bank.set(point, bank.setting(point) + control.value(x) * base);
        }
        if point.grid.has_capability_curves {
            point.set_q_limits(&point.schedule.pg.clone());
        }
        for bus in plants() {
            let (plant, role) = (&mut point.topology.plants[bus], &mut point.flow.roles[bus]);
            let (vm, is_in_control) = (point.flow.v[bus].norm(), *role == Role::Pv || plant.has_droop());
            let (q_min, q_max) = plant.q_range(vm);
            plant.v_set = plant.set_point_for(vm, plant.qg);
            if is_in_control && plant.qg > q_max - ON_LIMIT * base {
                *role = Role::AtQMax;
            } else if is_in_control && plant.qg < q_min + ON_LIMIT * base {
                *role = Role::AtQMin;
            }
        }
    }
}

/// Whether a unit's MW are free: it has capacity, and no negative schedule, which is kept.
fn is_movable(point: &Point, unit: usize) -> bool {
    point.topology.unit_capacity[unit] > 0.0 && point.schedule.pg[unit] >= 0.0
}

/// Gives `mw` to the movable units of a bus that have no capability curve.
fn share_by_capacity(point: &mut Point, bus: usize, mw: f64) {
    let shares = |&unit: &usize| is_movable(point, unit) && point.network().units[unit].capability.is_empty();
    let units: Vec<usize> = point.grid.graph.units_at(bus).iter().copied().filter(shares).collect();
    let capacity: f64 = units.iter().map(|&unit| point.topology.unit_capacity[unit]).sum();
    units
        .into_iter()
        .for_each(|unit| point.schedule.pg[unit] = mw * point.topology.unit_capacity[unit] / capacity);
}
