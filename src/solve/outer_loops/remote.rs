//! Remote voltage control: Newton's method on the set-points of the plants' own buses.
//!
//! The unknowns are the plants' Mvar. Of a group's free plants, the first holds the regulated bus and
//! the others keep their shares. The new set-points are the voltages that those Mvar would give.

use std::collections::HashMap;

use nalgebra::{DMatrix, DVector};

use super::{OuterLoop, Progress, Workspace};
use crate::numerics::block::Pair;
use crate::numerics::jacobian::{Balance, Jacobian};
use crate::point::{Point, Role};

/// The voltages past which a plant does not take its own bus, pu.
const TERMINAL_RANGE: (f64, f64) = (0.7, 1.3);
/// The most that a set-point moves in one round, pu.
const MAX_STEP: f64 = 0.1;
/// How far past its voltage a limited plant's set-point is put, so that the power flow keeps it there, pu.
const PRESSURE: f64 = 1e-4;
/// A plant's own voltage counts this much beside the regulated one, which it may be unable to move.
const DAMPING: f64 = 1e-5;
const MAX_RELEASES: u8 = 3;
const MAX_RETREATS: u8 = 5;

/// What stops a plant, with 1 for the upper end and −1 for the lower.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Stop {
    Mvar(f64),
    Voltage(f64),
}

/// A running plant that can reach the bus that it regulates.
struct Member {
    bus: usize,
    /// Its group's bus and set-point.
    aim: (usize, f64),
    weight: f64,
    /// How far that voltage falls for each pu of its Mvar.
    droop: f64,
    /// Its Mvar and their limits, pu.
    q: f64,
    limits: (f64, f64),
    stop: Option<Stop>,
}

/// The search in one point.
#[derive(Debug, Clone, Default)]
pub struct Remote {
    /// By plant's bus: what stops it, and how often it has been let go.
    stops: HashMap<usize, (Option<Stop>, u8)>,
    /// By plant's bus, its set-point in the last solution.
    solved_at: HashMap<usize, f64>,
    retreats: u8,
    /// Whether the point came asking for a solution near a known one, and no other.
    is_strict: Option<bool>,
    /// Where the voltages gave way before the first retreat.
    first_collapses: Vec<usize>,
    /// How near its final value a set-point must be, pu.
    tolerance: f64,
}

impl OuterLoop for Remote {
    fn check(&mut self, point: &mut Point, workspace: &mut Workspace) -> Progress {
        // A shorter move is cheaper than all the power flow's other starts, but those have the last word.
        let is_strict = *self.is_strict.get_or_insert(point.flow.must_be_near);
        let was_hurried = std::mem::replace(&mut point.flow.must_be_near, is_strict) && !is_strict;
        if self.retreats == 0 {
            self.first_collapses.clone_from(&point.flow.collapses_at);
        }
        if self.retreat(point) {
            point.flow.must_be_near |= was_hurried && self.retreats < MAX_RETREATS;
            return Progress::Moved;
        }
        if was_hurried && self.solved_at.keys().any(|&bus| point.flow.roles[bus] == Role::Off) {
            return Progress::Moved;
        }
        // Under set-points that have been moved to find a solution, the voltage gives way beside their plants.
        if !self.first_collapses.is_empty() {
            point.flow.collapses_at.clone_from(&self.first_collapses);
        }
        let mut members = self.members(point);
        if members.is_empty() {
            return Progress::Settled;
        }
        let jacobian = workspace
            .jacobian
            .get_or_insert_with(|| Box::new(Jacobian::new(point.grid.admittance.clone(), 0.0)));
        let (own, regulated) = sensitivities(point, &members, jacobian);
        let Some(changes) = voltage_changes(point, &mut members, &own, &regulated) else {
            point.adjustments.is_unsettled = true;
            return Progress::Settled;
        };
        let stays = |member: &Member| match (member.stop, point.flow.roles[member.bus]) {
            (Some(Stop::Mvar(side)), role) => {
                role == if side > 0.0 { Role::AtQMax } else { Role::AtQMin }
                    || member.limits.0 == member.limits.1
            }
            _ => true,
        };
        let is_settled = changes.amax() <= self.tolerance && members.iter().all(stays);
        let scale = (MAX_STEP / changes.amax()).min(1.0);
        for (member, change) in members.iter().zip(&changes) {
            self.stops.entry(member.bus).or_default().0 = member.stop;
            let v_set = &mut point.topology.plants[member.bus].v_set;
            self.solved_at.insert(member.bus, *v_set);
            if !is_settled {
                let pressure = if let Some(Stop::Mvar(side)) = member.stop { side * PRESSURE } else { 0.0 };
                *v_set = point.flow.v[member.bus].norm() + scale * change + pressure;
            }
        }
        if is_settled {
            return Progress::Settled;
        }
        let known = |bus: usize| match point.flow.roles[bus] {
            Role::Off => (point.grid.stored_voltage(bus), Role::Pq),
            role => (point.flow.v[bus], role),
        };
        point.flow.near = Some((0..point.flow.v.len()).map(known).collect());
        point.flow.must_be_near = true;
        Progress::Moved
    }
}

impl Remote {
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, ..Self::default() }
    }

    /// In an island with no solution, goes halfway back to the last set-points that had one. If none
    /// had, raises them once, as the plants would while the voltages fell. Returns whether any moved.
    fn retreat(&mut self, point: &mut Point) -> bool {
        let Point { grid, topology, flow, .. } = point;
        let mut moved = false;
        for &(bus, _) in grid.network.controls.remote.iter().flat_map(|group| &group.plants) {
            if topology.is_live(bus) && flow.roles[bus] == Role::Off && self.retreats < MAX_RETREATS {
                let v_set = &mut topology.plants[bus].v_set;
                let change = match self.solved_at.get(&bus) {
                    Some(solved) => (solved - *v_set) / 2.0,
                    None if self.retreats == 0 => (TERMINAL_RANGE.1 - *v_set).clamp(0.0, MAX_STEP),
                    None => 0.0,
                };
                *v_set += change;
                moved |= change.abs() > PRESSURE;
            }
        }
        self.retreats += u8::from(moved);
        moved
    }

    /// The plants that take part, group by group, with those let go that no longer press on their stops.
    fn members(&mut self, point: &Point) -> Vec<Member> {
        let (topology, roles, base) = (&point.topology, &point.flow.roles, point.network().base_mva);
        let mut members = Vec::new();
        for group in point
            .network()
            .controls
            .remote
            .iter()
            .filter(|group| !matches!(roles[group.bus], Role::Off | Role::Slack))
        {
            let first = members.len();
            for &(bus, weight) in &group.plants {
                if matches!(roles[bus], Role::Pv | Role::AtQMax | Role::AtQMin)
                    && topology.island(bus) == topology.island(group.bus)
                {
                    let (vm, units) = (point.flow.v[bus].norm(), point.grid.graph.units_at(bus).iter());
                    let (q_min, q_max) = topology.plants[bus].q_range(vm);
                    let droops = units.filter(|&&unit| topology.unit_on[unit]).map(|&unit| {
                        point.network().units[unit].compensator.map_or(0.0, |own| own.droop_at(vm))
                    });
                    let droop = base / droops.map(f64::recip).sum::<f64>();
                    let limits = match point.flow.model.has_q_limits() {
                        true => (q_min / base, q_max / base),
                        false => (f64::NEG_INFINITY, f64::INFINITY),
                    };
                    let (q, stop) =
                        (point.generation(bus).im / base, self.stops.get(&bus).and_then(|known| known.0));
                    members.push(Member {
                        bus,
                        aim: (group.bus, group.v_set),
                        weight,
                        droop,
                        q,
                        limits,
                        stop,
                    });
                }
            }
            let level =
                members[first..].iter().find(|member| member.stop.is_none()).map(|free| free.q / free.weight);
            let lack = group.v_set - point.flow.v[group.bus].norm();
            for member in &mut members[first..] {
                let Some(Stop::Mvar(side) | Stop::Voltage(side)) = member.stop else { continue };
                let pull =
                    level.map_or(lack - member.droop * member.q, |level| level * member.weight - member.q);
                let releases = &mut self.stops.entry(member.bus).or_default().1;
                if pull * side < -1e-7 && *releases < MAX_RELEASES && member.limits.0 < member.limits.1 {
                    (member.stop, *releases) = (None, *releases + 1);
                }
            }
        }
        members
    }
}

/// How each member's own voltage and its regulated voltage (rows) follow each member's Mvar (columns).
fn sensitivities(
    point: &Point,
    members: &[Member],
    jacobian: &mut Jacobian<f64>,
) -> (DMatrix<f64>, DMatrix<f64>) {
    let pattern = point.grid.admittance.pattern();
    point.linearise_in(jacobian, 0);
    members.iter().for_each(|member| jacobian.set_balance(0, pattern.row_of(member.bus), Balance::Both));
    let (factors, size) = (jacobian.factorise(|_| true), members.len());
    let (mut own, mut regulated) = (DMatrix::zeros(size, size), DMatrix::zeros(size, size));
    let mut step = vec![Pair(0.0, 0.0); pattern.size()];
    for (column, source) in members.iter().enumerate() {
        step.fill(Pair(0.0, 0.0));
        step[pattern.row_of(source.bus)].1 = 1.0;
        factors.solve(&mut step);
        let change = |bus: usize| step[pattern.row_of(bus)].1 * point.flow.v[bus].norm();
        for (row, member) in members.iter().enumerate() {
            (own[(row, column)], regulated[(row, column)]) = (change(member.bus), change(member.aim.0));
        }
    }
    (own, regulated)
}

/// The change in each member's own voltage. A member that it would take past a limit is stopped there.
fn voltage_changes(
    point: &Point,
    members: &mut [Member],
    own: &DMatrix<f64>,
    regulated: &DMatrix<f64>,
) -> Option<DVector<f64>> {
    let (size, vm) = (members.len(), |bus: usize| point.flow.v[bus].norm());
    let end = |range: (f64, f64), side: f64| if side > 0.0 { range.1 } else { range.0 };
    loop {
        let (mut matrix, mut wanted) = (DMatrix::zeros(size, size), DVector::zeros(size));
        let mut leaders = HashMap::new();
        for (row, member) in members.iter().enumerate() {
            wanted[row] = match member.stop {
                Some(Stop::Mvar(side)) => {
                    matrix[(row, row)] = 1.0;
                    end(member.limits, side) - member.q
                }
                Some(Stop::Voltage(side)) => {
                    matrix.set_row(row, &own.row(row));
                    end(TERMINAL_RANGE, side) - vm(member.bus)
                }
                None => match *leaders.entry(member.aim.0).or_insert(row) {
                    leader if leader == row => {
                        matrix.set_row(row, &(regulated.row(row) + own.row(row) * DAMPING));
                        matrix[(row, row)] += member.droop;
                        member.aim.1 - member.droop * member.q - vm(member.aim.0)
                    }
                    leader => {
                        let ratio = member.weight / members[leader].weight;
                        (matrix[(row, row)], matrix[(row, leader)]) = (1.0, -ratio);
                        ratio * members[leader].q - member.q
                    }
                },
            };
        }
        let mvar = matrix.lu().solve(&wanted).filter(|mvar| mvar.iter().all(|q| q.is_finite()))?;
        let (changes, mut has_stopped) = (own * &mvar, false);
        // One group's wild step throws its neighbours off, so only the worst breaches count in a pass.
        let breach = |(at, member): (usize, &Member)| {
            let past = |now: f64, change: f64, range: (f64, f64)| {
                let side = if now + change > range.1 { 1.0 } else { -1.0 };
                let over = (now + change - end(range, side)) * side;
                (over > 1e-9).then(|| (over / change.abs().max(over), side))
            };
            let by_mvar =
                past(member.q, mvar[at], member.limits).map(|(share, side)| (share, Stop::Mvar(side)));
            let by_voltage = past(vm(member.bus), changes[at], TERMINAL_RANGE)
                .map(|(share, side)| (share, Stop::Voltage(side)));
            by_mvar
                .into_iter()
                .chain(by_voltage)
                .filter(|_| member.stop.is_none())
                .max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let breaches: Vec<Option<(f64, Stop)>> = members.iter().enumerate().map(breach).collect();
        let wildest =
            (0..size).filter(|&at| breaches[at].is_some()).map(|at| mvar[at].abs()).fold(0.0, f64::max);
        for (at, breach) in breaches.into_iter().enumerate() {
            if let Some((_, stop)) = breach.filter(|_| mvar[at].abs() >= 0.1 * wildest) {
                (members[at].stop, has_stopped) = (Some(stop), true);
            }
        }
        if !has_stopped {
            return Some(changes);
        }
    }
}
