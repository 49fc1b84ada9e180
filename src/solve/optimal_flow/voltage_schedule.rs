//! The set-points and shunts with which an operator keeps the usual voltages at another load.

use num_complex::Complex64;

use super::{Action, OptimalFlow, Start};
use crate::numerics::interior_point::{Penalty, Settings, Variable};
use crate::point::{Point, Role};

/// The weight of a voltage's squared distance from its aim, pu. A plant's Mvar weigh 1 over their range,
/// so a third of that range counts as much as 0.03 pu at one bus.
const VOLTAGE_WEIGHT: f64 = 100.0;
/// Shunts are the cheap means, and spare the plants' Mvar for outages.
const SHUNT_WEIGHT: f64 = 0.02;
/// The range by which a plant with no reactive limit is weighed, pu.
const WIDEST_RANGE: f64 = 10.0;
/// How far inside its band each voltage is held, pu: room for the banks' steps and for the load to
/// differ a little. The last lets a point stand that cannot keep its bands.
const INSETS: [f64; 2] = [0.012, -0.03];
/// A schedule that is not found in this many is not there.
const MAX_ITERATIONS: usize = 60;

/// The usual operating point, by bus.
#[derive(Debug, Clone)]
pub(crate) struct Aims {
    pub vm: Vec<f64>,
    pub mvar: Vec<f64>,
}

/// Set-points and shunt settings.
#[derive(Debug, Clone, Default)]
pub(crate) struct VoltageSchedule {
    /// (bus, pu)
    pub set_points: Vec<(usize, f64)>,
    /// (position among the banks, Mvar at 1 pu)
    pub settings: Vec<(usize, f64)>,
    /// (bus, the voltage that they give it)
    pub voltages: Vec<(usize, Complex64)>,
}

impl Aims {
    /// Whether a point is solved, stable, and within its bands.
    pub fn are_met_by(&self, point: &Point) -> bool {
        let is_within_band = |bus: usize| {
            let (least, greatest) = self.band(point, bus, 0.002);
            point.flow.roles[bus] == Role::Off || (least..=greatest).contains(&point.flow.v[bus].norm())
        };
        point.is_solved() && !point.margins.is_unstable() && (0..self.vm.len()).all(is_within_band)
    }

    /// The band of a bus, widened to hold its usual voltage.
    fn band(&self, point: &Point, bus: usize, inset: f64) -> (f64, f64) {
        let (data, usual) = (&point.network().buses[bus], self.vm[bus]);
        ((data.v_min + inset).min(usual - 1e-3), (data.v_max - inset).max(usual + 1e-3))
    }
}

impl OptimalFlow {
    /// Adds to `schedule` what keeps an island of a dispatched point nearest to `aims`, with its MW
    /// as they are. Returns whether there is such a schedule.
    pub(crate) fn schedule_voltages(
        &mut self,
        point: &Point,
        island: usize,
        aims: &Aims,
        moves_set_points: bool,
        schedule: &mut VoltageSchedule,
    ) -> bool {
        let is_found = INSETS.into_iter().any(|inset| {
            self.state_voltage_problem(point, island, aims, inset, moves_set_points);
            self.minimise(&Settings { max_iterations: MAX_ITERATIONS, ..Settings::FAST }).is_solved()
        });
        if is_found {
            let (x, base) = (self.solver.x(), point.network().base_mva);
            let plants =
                point.topology.plant_buses.iter().filter(|&&bus| point.topology.island(bus) == island);
            let set_points = plants.map(|&bus| {
                let drooping = self.controls.iter().find(|control| control.0 == bus);
                let mvar = drooping.map_or(0.0, |control| control.2.value(x) * base);
                (bus, point.topology.plants[bus].set_point_for(self.program.magnitude(bus).value(x), mvar))
            });
            schedule.set_points.extend(set_points.filter(|_| moves_set_points));
            schedule
                .voltages
                .extend(point.topology.buses_in(island).map(|bus| (bus, self.program.voltage(x, bus))));
            schedule.settings.extend(self.switched.iter().map(|&(index, control)| {
                let bank = &self.banks[index];
                (index, bank.nearest_setting(bank.setting(point) + control.value(x) * base))
            }));
        }
        is_found
    }

    fn state_voltage_problem(
        &mut self,
        point: &Point,
        island: usize,
        aims: &Aims,
        inset: f64,
        moves_set_points: bool,
    ) {
        let (topology, base) = (&point.topology, point.network().base_mva);
        self.balance(point, island, Start::Stored, |bus| Some(aims.band(point, bus, inset)));
        for bus in topology.buses_in(island) {
            let (plant, vm) = (&topology.plants[bus], self.program.magnitude(bus));
            let role = if plant.has_droop() { Role::Pv } else { point.unlimited_role(bus) };
            // A set-point that may not move is a strong wish, since its plant may meet a limit.
            let is_held = !moves_set_points && role != Role::Pq;
            let weight = if is_held { 1e3 * VOLTAGE_WEIGHT } else { VOLTAGE_WEIGHT };
            self.program.penalise(vm, Penalty { aim: aims.vm[bus], weight });
            if plant.running == 0 {
                continue;
            }
            let pg = point.grid.graph.units_at(bus).iter().map(|&unit| point.schedule.pg[unit].max(0.0));
            let mw = pg.sum::<f64>() / base;
            self.program.add_control(bus, Complex64::ONE, Variable::between(mw, mw, mw));
            let (least, greatest) = match role {
                Role::Pq => (plant.qg, plant.qg),
                Role::Pv if point.flow.model.has_q_limits() => plant.q_range(aims.vm[bus]),
                _ => (f64::NEG_INFINITY, f64::INFINITY),
            };
            let aim = (aims.mvar[bus] * point.load.min(1.0)).min(greatest).max(least) / base;
            let mvar = Variable::between(least / base, greatest / base, aim);
            let mvar = self.program.add_control(bus, Complex64::I, mvar);
            self.controls.extend(plant.has_droop().then_some((bus, Action::Reactive, mvar)));
            let range = ((plant.q_max - plant.q_min) / base).clamp(0.01, WIDEST_RANGE);
            self.program.penalise(mvar, Penalty { aim, weight: 1.0 / range });
        }
        self.free_banks(point);
        for &(index, control) in &self.switched {
            let (least, greatest) = self.banks[index].range();
            self.program
                .penalise(control, Penalty { aim: 0.0, weight: SHUNT_WEIGHT * base / (greatest - least) });
        }
        self.cover_losses(point, island);
    }

    /// Lets the slack, or all the plants by their MW, give what the schedule leaves over.
    fn cover_losses(&mut self, point: &Point, island: usize) {
        let slack = point.topology.islands[island].slack;
        let share = |bus: usize| match point.schedule.shares_losses {
            true => point.scheduled_mw(bus).max(0.0) + f64::from(slack == Some(bus)),
            false => f64::from(slack == Some(bus)),
        };
        let plants =
            point.topology.plant_buses.iter().copied().filter(|&bus| point.topology.island(bus) == island);
        let total: f64 = plants.clone().map(share).sum();
        let effects = plants.map(|bus| (bus, Complex64::from(share(bus) / total)));
        self.program.set_wide_control(effects, Variable::between(f64::NEG_INFINITY, f64::INFINITY, 0.0));
    }
}
