//! What can happen along a curve, and the quantities that are watched for it.

use super::curve::Curve;
use super::gauge::Gauge;
use crate::point::{Point, Role};
use crate::solve::newton::limits::{Bound, exits, is_rigid};

/// How far past its bound a quantity may be, pu. The power flow allows its limits as much.
pub const TOLERANCE: f64 = 2e-7;

/// The limits that a continuation respects.
#[derive(Debug, Clone, Copy, Default)]
pub struct Limits {
    /// The reactive limits of every bus but the slack.
    pub reactive: bool,
    /// The units' capacity.
    pub real: bool,
    /// The slack's own MW and Mvar limits.
    pub slack: bool,
    /// The voltage band of every bus.
    pub voltage: bool,
    /// The branch ratings.
    pub rating: bool,
}

/// Something that happens along a curve. Buses and branches are given by position.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Event {
    /// A bus reaches a reactive limit, or regains control, and takes this role.
    Switch(usize, Role),
    /// The units of a bus reach their capacity, and the others take their share of the growth.
    Full(usize),
    /// The curve ends.
    End(Ending),
}

/// Why a curve ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// The curve turns smoothly, where the Jacobian is singular.
    Nose,
    /// This bus changes its role, and no solution with a greater load follows.
    LimitInduced(usize),
    /// This bus leaves its voltage band.
    Voltage(usize),
    /// This branch reaches its rating.
    Rating(usize),
    /// All the units are at their capacity.
    Capacity,
    /// The slack reaches a limit of its own.
    Slack,
    /// The growth that was asked for is reached.
    Stopped,
    /// The corrector can go no further.
    Stalled,
    /// No load up to the present one has a solution within the limits.
    NoStart,
}

/// A bound on a quantity, and what happens there.
#[derive(Debug, Clone, Copy)]
pub struct Watch {
    pub gauge: Gauge,
    pub bound: f64,
    /// 1 for an upper bound, and −1 for a lower one.
    pub sign: f64,
    pub event: Event,
    /// Whether more load may mend a breach, as it does a high voltage. Such a bound counts once it is met.
    pub may_mend: bool,
}

impl Watch {
    pub fn upper(gauge: Gauge, bound: f64, event: Event) -> Self {
        Self { gauge, bound, sign: 1.0, event, may_mend: false }
    }

    pub fn lower(gauge: Gauge, bound: f64, event: Event) -> Self {
        Self { sign: -1.0, ..Self::upper(gauge, bound, event) }
    }

    fn mending(self) -> Self {
        Self { may_mend: true, ..self }
    }

    /// How far the quantity is within its bound.
    pub fn room(&self, curve: &Curve) -> f64 {
        self.sign * (self.bound - self.gauge.value(curve))
    }
}

impl Limits {
    /// The bounds that hold while the buses keep their present roles.
    pub fn watches(&self, point: &Point, curve: &Curve) -> Vec<Watch> {
        let mut watches = Vec::new();
        let rows = point.topology.plant_buses.iter().map(|&bus| curve.grid.admittance.pattern().row_of(bus));
        for row in rows.filter(|&row| curve.buses[row].role != Role::Off) {
            self.watch_plant(point, curve, row, &mut watches);
        }
        for row in curve.rows().filter(|_| self.voltage) {
            let bus = curve.position(row);
            let (data, event) = (&point.network().buses[bus], Event::End(Ending::Voltage(bus)));
            watches.push(Watch::lower(Gauge::Magnitude(row), data.v_min, event));
            watches.push(Watch::upper(Gauge::Magnitude(row), data.v_max, event).mending());
        }
        if self.rating {
            watch_ratings(point, curve, &mut watches);
        }
        watches.retain(|watch| watch.bound.is_finite());
        watches
    }

    fn watch_plant(&self, point: &Point, curve: &Curve, row: usize, watches: &mut Vec<Watch>) {
        let (bus, base) = (curve.position(row), point.network().base_mva);
        let plant = &point.topology.plants[bus];
        let (q_min, q_max) = plant.q_range(plant.v_set);
        let (q_min, q_max, capacity) = (q_min / base, q_max / base, plant.capacity / base);
        let (mvar, vm, role) = (Gauge::Reactive(row), Gauge::Magnitude(row), curve.buses[row].role);
        match role {
            Role::Pv | Role::Pq if !self.reactive => {}
            Role::AtQMax | Role::AtQMin if is_rigid(plant) => {}
            Role::Pv | Role::Pq | Role::AtQMax | Role::AtQMin => {
                watches.extend(exits(role, plant).into_iter().flatten().map(|(bound, next)| {
                    let event = Event::Switch(bus, next);
                    match bound {
                        Bound::MvarAbove(most) => Watch::upper(mvar, most / base, event),
                        Bound::MvarBelow(least) => Watch::lower(mvar, least / base, event),
                        Bound::VoltageAbove(v_set) => Watch::upper(vm, v_set, event),
                        Bound::VoltageBelow(v_set) => Watch::lower(vm, v_set, event),
                    }
                }))
            }
            Role::Slack if self.slack => {
                let event = Event::End(Ending::Slack);
                watches.extend([
                    Watch::upper(Gauge::Real(row), capacity, event),
                    Watch::lower(Gauge::Real(row), 0.0, event).mending(),
                    Watch::upper(mvar, q_max, event),
                    Watch::lower(mvar, q_min, event).mending(),
                ]);
            }
            _ => {}
        }
        if self.real && curve.buses[row].supply_rate > 0.0 {
            watches.push(Watch::upper(Gauge::Scheduled(row), capacity, Event::Full(bus)));
        }
        if self.real && role == Role::Slack {
            let capacity = point.topology.islands[point.topology.island(bus)].capacity / base;
            watches.push(Watch::upper(Gauge::AllReal(row), capacity, Event::End(Ending::Capacity)));
        }
    }
}

fn watch_ratings(point: &Point, curve: &Curve, watches: &mut Vec<Watch>) {
    let (network, pattern) = (point.network(), curve.grid.admittance.pattern());
    for index in (0..network.branches.len()).filter(|&index| point.topology.branch_on[index]) {
        let branch = point.branch(index);
        let [from, to] = [branch.from, branch.to].map(|bus| pattern.row_of(bus));
        if let Some(rating) = branch.rating.filter(|_| curve.buses[from].role != Role::Off) {
            let y = branch.admittance();
            let gauge = if branch.rating_is_current { Gauge::Current } else { Gauge::Flow };
            let ends = [gauge([from, to], y[0]), gauge([to, from], [y[1][1], y[1][0]])];
            let event = Event::End(Ending::Rating(index));
            watches.extend(ends.map(|end| Watch::upper(end, rating / network.base_mva, event)));
        }
    }
}

/// Readies a curve for MW limits. A negative schedule, such as a pump's, is kept as it is. The slack's
/// becomes what the others leave of the load, whatever the file says, so that its room is known.
pub fn schedule_for_limits(curve: &mut Curve) {
    let (mut left, mut left_rate) = (0.0, 0.0);
    for bus in curve.buses.iter_mut().filter(|bus| bus.role != Role::Off) {
        if bus.role == Role::Slack {
            (bus.supply.re, bus.supply_rate) = (0.0, 0.0);
        } else if bus.supply.re < 0.0 {
            bus.supply_rate = 0.0;
        }
        left += bus.load.re + bus.converted.re - bus.supply.re;
        left_rate += bus.load_rate.re - bus.supply_rate;
    }
    for slack in curve.buses.iter_mut().filter(|bus| bus.role == Role::Slack) {
        (slack.supply.re, slack.supply_rate) = (left, left_rate);
    }
}

/// Stops the growth of a bus's MW, and gives it to the others that have room: in proportion to their
/// own growth, or else to that room. With none left, the slack takes it.
pub fn hand_over(point: &Point, curve: &mut Curve, full: usize) {
    let room = |row: usize| {
        let capacity = point.topology.plants[curve.position(row)].capacity / point.network().base_mva;
        Some(capacity - curve.scheduled(row))
            .filter(|&room| row != full && capacity > 0.0 && room > TOLERANCE)
    };
    let takers: Vec<(usize, f64)> = curve.rows().filter_map(|row| Some((row, room(row)?))).collect();
    let mut shares: Vec<(usize, f64)> = takers
        .iter()
        .map(|&(row, _)| (row, curve.buses[row].supply_rate))
        .filter(|share| share.1 > 0.0)
        .collect();
    if shares.is_empty() {
        shares = takers;
    }
    let (rate, total) = (curve.buses[full].supply_rate, shares.iter().map(|share| share.1).sum::<f64>());
    for (row, change) in shares.iter().map(|&(row, share)| (row, rate * share / total)).chain([(full, -rate)])
    {
        curve.buses[row].supply_rate += change;
        curve.buses[row].supply.re -= change * curve.growth;
    }
}
