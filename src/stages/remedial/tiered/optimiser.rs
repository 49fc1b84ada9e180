//! An island's controls and limits as one nonlinear program, which the interior-point method solves where
//! linear steps would be slow or would stall.

use num_complex::Complex64;

use super::control::{Control, Device, Tier};
use super::limit::Quantity;
use super::problem::Problem;
use super::search::Iterate;
use crate::network::{CompensatorKind, LoadClass};
use crate::numerics::ac_program::{AcProgram, ControlId};
use crate::numerics::interior_point::{Deviation, InteriorPoint, Settings, Variable, WithDeviations};
use crate::point::{Grid, Point, Role};
use crate::solve::newton::limits::mvar_at;
use crate::solve::optimal_flow::{LEAST_VOLTAGE, Start, Try};

/// What the dearest open tier costs in the program, before its premium. The barrier must be small beside the cheapest.
const DEAREST: f64 = 30.0;
/// Shedding weighs this many times its cost, or a little would be shed to spare a great redispatch.
const SHEDDING_PREMIUM: f64 = 30.0;
/// Shedding below this has only felt the barrier, MW.
const NO_SHEDDING_MW: f64 = 1e-6;

#[derive(Clone)]
pub struct Optimiser {
    program: AcProgram,
    solver: InteriorPoint,
    deviations: Vec<Deviation>,
}

/// What a bus's voltage, MW and Mvar must stay within, each (least, most) in pu.
type Ranges = [(f64, f64); 3];

/// A control in the program: its value is `origin` plus `unit` times the variable.
struct Stated {
    variable: ControlId,
    origin: f64,
    unit: f64,
}

/// Whether the program can move a device. It holds the others where they are.
pub fn can_move(device: Device) -> bool {
    use Device::*;
    !matches!(device, Shift(_) | Tap(_) | Series(_) | Transfer { .. } | Release(_) | Interchange(_))
}

/// The multiple of its cost at which the program weighs a tier.
pub fn premium(tier: Tier) -> f64 {
    if matches!(tier, Tier::Shed(_)) { SHEDDING_PREMIUM } else { 1.0 }
}

impl Optimiser {
    pub fn new(grid: &Grid) -> Self {
        let program = AcProgram::new(grid.admittance.clone());
        Self { program, solver: InteriorPoint::default(), deviations: Vec::new() }
    }

    /// The cheapest values of the controls up to the tier `open` that meet the limits, and the point that
    /// they lead to, with the voltages of the optimum.
    pub fn solve(
        &mut self,
        problem: &Problem,
        now: &Iterate,
        open: Tier,
        &Try(settings, start, widening): &Try,
    ) -> Option<(Vec<f64>, Point)> {
        let point = &now.point;
        self.state_network(problem, point, start, widening);
        let per_cost = DEAREST / open.min(Tier::Shed(LoadClass::Firm)).cost();
        let stated: Vec<Option<Stated>> = (problem.controls.iter().zip(&now.values))
            .map(|(control, &value)| self.state_control(problem, point, control, value, open, per_cost))
            .collect();
        let settings = Settings { barrier: settings.barrier * DEAREST * premium(open), ..settings };
        let stop =
            self.solver.minimise(&mut WithDeviations::new(&mut self.program, &self.deviations), &settings);
        if !stop.is_solved() {
            return None;
        }

        let x = self.solver.x();
        let value = |((control, &held), stated): ((&Control, &f64), Option<Stated>)| {
            let Some(Stated { variable, origin, unit }) = stated else {
                return if control.device == Device::Sources { 0.0 } else { held };
            };
            let value = origin + unit * variable.value(x);
            match control.device {
                Device::Shed(..) => control.snapped(value, NO_SHEDDING_MW),
                // What the barrier leaves in hundreds of controls adds up to more than the limits' margins.
                _ => value.clamp(control.range.0, control.range.1),
            }
        };
        let values: Vec<f64> = problem.controls.iter().zip(&now.values).zip(stated).map(value).collect();
        let mut optimum = point.clone();
        point
            .topology
            .buses_in(problem.island)
            .for_each(|bus| optimum.flow.v[bus] = self.program.voltage(x, bus));
        Some((values, optimum))
    }

    /// The balances at the present values of the controls, with the plants' own freedom and the limits.
    fn state_network(&mut self, problem: &Problem, point: &Point, start: Start, widening: f64) {
        let mut ranges: Vec<Ranges> = vec![[(f64::NEG_INFINITY, f64::INFINITY); 3]; point.flow.v.len()];
        let mut ratings = Vec::new();
        for limit in &problem.limits {
            let range = match limit.quantity {
                Quantity::Voltage(bus) => &mut ranges[bus][0],
                Quantity::Mw(bus) => &mut ranges[bus][1],
                Quantity::Mvar(bus) => &mut ranges[bus][2],
                Quantity::Flow(branch, end) => {
                    ratings.push((branch, end, limit.just_inside()));
                    continue;
                }
            };
            *if limit.is_upper() { &mut range.1 } else { &mut range.0 } = limit.just_inside();
        }

        self.deviations.clear();
        self.program.begin(point.admittance_changes());
        let slack = point.topology.islands[problem.island].slack.expect("only a live island is treated");
        for bus in point.topology.buses_in(problem.island) {
            let (vm, va) = match start {
                Start::Flat if point.flow.roles[bus] != Role::Slack => {
                    (1.0, point.flow.v[slack].arg() + point.grid.flat_turn(bus, slack).unwrap_or(0.0))
                }
                _ => point.flow.v[bus].to_polar(),
            };
            let ((least, most), plant) = (ranges[bus][0], &point.topology.plants[bus]);
            let magnitude = match point.flow.roles[bus] {
                Role::Pv | Role::Slack if !problem.moves_set_points => {
                    Variable::between(plant.v_set, plant.v_set, vm)
                }
                _ => Variable::between((least - widening).max(LEAST_VOLTAGE), most + widening, vm),
            };
            if problem.switches && point.flow.roles[bus] == Role::Pv {
                let base = point.network().base_mva;
                ranges[bus][2] = (plant.q_min / base, plant.q_max / base);
            }
            self.state_bus(point, bus, magnitude, va, &ranges[bus]);
        }
        for (branch, end, rating) in ratings {
            self.program.limit_end(point.branch(branch), end, rating);
        }
    }

    fn state_bus(&mut self, point: &Point, bus: usize, magnitude: Variable, va: f64, ranges: &Ranges) {
        let (role, base) = (point.flow.roles[bus], point.network().base_mva);
        let (given, mvar) = (
            Complex64::from(point.scheduled_mw(bus)),
            mvar_at(role, &point.topology.plants[bus], magnitude.start),
        );
        let (given, angle) = match role {
            Role::Slack => (Complex64::ZERO, Variable::between(va, va, va)),
            Role::Pv => (given, Variable::between(f64::NEG_INFINITY, f64::INFINITY, va)),
            _ => (given + Complex64::I * mvar, Variable::between(f64::NEG_INFINITY, f64::INFINITY, va)),
        };
        let injection = (given - point.load_at(bus) - point.schedule.converter_draw(bus)) / base;
        self.program.add_bus(bus, injection, angle, magnitude);
        if role == Role::Slack {
            let (least, most) = ranges[1];
            self.program.add_control(
                bus,
                Complex64::ONE,
                Variable::between(least, most, point.scheduled_mw(bus) / base),
            );
        }
        if !matches!(role, Role::Pv | Role::Slack) {
            return;
        }
        let (mut least, mut most) = ranges[2];
        for &index in point.grid.graph.units_at(bus).iter().filter(|&&unit| point.topology.unit_on[unit]) {
            let unit = &point.network().units[index];
            let (low, high) = (unit.q_min / base, unit.q_max / base);
            if let Some(compensator) = unit.compensator.filter(|_| low < high && (high - low).is_finite()) {
                let is_current = compensator.kind == CompensatorKind::Statcom;
                // The plant's own margin is lost in the subtraction, if this is all that it has.
                let margin = 1e-6 * (high - low);
                self.program.add_susceptance(
                    bus,
                    is_current,
                    Variable::between(low + margin, high - margin, 0.0),
                );
                (least, most) = (least - low, most - high);
            }
        }
        if least > most {
            (least, most) = (least.midpoint(most), least.midpoint(most));
        }
        let middle = Some(least.midpoint(most)).filter(|middle| middle.is_finite()).unwrap_or(0.0);
        self.program.add_control(bus, Complex64::I, Variable::between(least, most, middle));
    }

    fn state_control(
        &mut self,
        problem: &Problem,
        point: &Point,
        control: &Control,
        value: f64,
        open: Tier,
        per_cost: f64,
    ) -> Option<Stated> {
        let (device, base) = (control.device, point.network().base_mva);
        let (origin, unit) = match device {
            _ if !can_move(device) || device == Device::Sources => return None,
            Device::Voltage(_) => (0.0, 1.0),
            Device::Capacitor(_) | Device::Svc(_) | Device::Bank(_) => (value, base),
            Device::Reactor(_) => (value, -base),
            _ => (value, device.scale()),
        };
        let (least, most) = control.range;
        let rest = control.rest.clamp(least, most);
        let (least, most) = if control.tier > open { (rest, rest) } else { (least, most) };
        let [a, b, rest] = [least, most, rest].map(|setting| (setting - origin) / unit);
        let weight = per_cost * premium(control.tier) * control.tier.cost() * control.weight * unit.abs()
            / device.scale();
        let mut change = Variable::between(a.min(b), a.max(b), 0.0);
        let is_one_sided = rest == change.lower || rest == change.upper;
        if is_one_sided {
            change.cost = if rest == change.lower { weight } else { -weight };
        }
        let variable = match device {
            Device::Voltage(bus) => self.program.magnitude(bus),
            Device::Capacitor(bus) | Device::Svc(bus) | Device::Bank(bus) | Device::Reactor(bus) => {
                self.program.add_susceptance(bus, false, change)
            }
            _ => match control.drain(value, point, &problem.base)[..] {
                [(bus, drain)] => self.program.add_control(bus, -drain * unit, change),
                ref drains => self
                    .program
                    .add_wide_control(drains.iter().map(|&(bus, drain)| (bus, -drain * unit)), change),
            },
        };
        self.deviations.extend((!is_one_sided).then(|| variable.deviation(rest, weight)));
        Some(Stated { variable, origin, unit })
    }
}
