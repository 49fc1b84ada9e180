//! Continuation from the intact point to a state, by the Newton homotopy.
//!
//! The anchor's voltages solve the state's own network once each bus is lent what it lacks there. The
//! loans are then called in by steps, so plants meet their limits a few at a time and in their true order.

use num_complex::Complex64;

use super::{Lane, Status};
use crate::point::Role;
use crate::solve::newton::Kernel;
use crate::solve::newton::attempt::Progress;
use crate::solve::newton::limits::{fixed_mvar, mvar_at};

/// The shortest step, as a share of the way. From the upper half of a smooth curve Newton's method
/// reaches whatever lies before the nose. Switching calls for shorter steps, and most of all a cycle of it,
/// or a first step from an anchor that is no solution.
const SHORTEST_SMOOTH_STEP: f64 = 1.0 / 16.0;
const SHORTEST_SWITCHING_STEP: f64 = 1.0 / 32.0;
const SHORTEST_STEP: f64 = 1.0 / 256.0;

/// How far an island has come. The lists are by bus.
#[derive(Debug, Clone, Default)]
pub struct Path {
    /// The share of the loans that stands in the present step; 0 at the state itself, and off the path.
    pub left: f64,
    /// The same at the last solution.
    left_when_solved: f64,
    step: f64,
    may_lengthen: bool,
    /// Whether a plant has switched in the present step.
    pub has_switched: bool,
    /// Whether that has ended in a cycle.
    pub has_cycled: bool,
    /// What is lent at the anchor: MVA, and pu of set-point.
    loans: Vec<(Complex64, f64)>,
    solved: Vec<(Complex64, Role)>,
    /// The MW spread for the losses at the last solution.
    losses_mw: f64,
    weakest_bus: Option<usize>,
}

impl Path {
    /// The MVA that a bus is lent now, and how far its set-point is raised.
    #[inline]
    pub fn loan(&self, bus: usize) -> (Complex64, f64) {
        if self.left == 0.0 {
            return Default::default();
        }
        (self.loans[bus].0 * self.left, self.loans[bus].1 * self.left)
    }
}

impl<K: Kernel> Lane<'_, K> {
    fn buses(&self) -> Vec<usize> {
        self.point.topology.buses_in(self.job.island).collect()
    }

    /// Whether a freshly loaded bus is in control of its voltage, within limits.
    fn has_limits(&self, bus: usize) -> bool {
        self.options.q_limits
            && (self.point.flow.roles[bus] == Role::Pv || self.point.topology.plants[bus].has_droop())
    }

    /// By bus, the voltage and the role of the nearest known solution.
    fn anchor(&self) -> &[(Complex64, Role)] {
        self.point.flow.near.as_deref().unwrap_or(&self.start.anchor)
    }

    /// Gives a freshly loaded island the anchor's voltages, and its limits.
    pub(super) fn move_to_anchor(&mut self) {
        for bus in self.buses() {
            let ((v, anchored), free) = (self.anchor()[bus], self.point.flow.roles[bus]);
            let is_limited = self.has_limits(bus) && matches!(anchored, Role::AtQMax | Role::AtQMin);
            self.kernel.set_voltage(self.lane, self.row(bus), v);
            if is_limited && fixed_mvar(anchored, &self.point.topology.plants[bus]).is_finite() {
                self.set_role(bus, anchored);
            } else if free != Role::Pq {
                let v_set = self.point.topology.plants[bus].v_set;
                self.kernel.set_voltage(self.lane, self.row(bus), v * (v_set / v.norm_sqr().sqrt()));
            }
        }
    }

    /// Moves a freshly loaded island to the anchor, and tries the whole way in one step.
    pub(super) fn set_out(&mut self) {
        let injections = self.injections_at_anchor();
        let mut path = Path { left_when_solved: 1.0, step: 1.0, ..Path::default() };
        (path.solved, path.losses_mw) = (self.anchor().to_vec(), self.job.losses.extra());
        path.loans.resize(injections.len(), Default::default());
        for bus in self.buses() {
            let generation = injections[self.row(bus)];
            (path.solved[bus].1, path.loans[bus]) = self.loan_at_anchor(bus, generation);
        }
        let size = |bus: &usize| path.loans[*bus].0.norm_sqr();
        path.weakest_bus = self.buses().into_iter().max_by(|a, b| size(a).total_cmp(&size(b)));
        self.job.path = path;
        self.take_step();
    }

    /// By row, the generation that would balance each bus at the anchor's voltages, MVA.
    fn injections_at_anchor(&self) -> Vec<Complex64> {
        let (matrix, base) = (&self.point.grid.admittance, self.point.network().base_mva);
        let mut y = matrix.values().to_vec();
        self.point.admittance_changes().for_each(|(entry, change)| y[entry] += change);
        let nodes = matrix.pattern().nodes();
        let v = |row: usize| self.anchor()[nodes[row] as usize].0;
        let generation = |row: usize| {
            let terms = matrix.row(row).map(|entry| y[entry] * v(matrix.links()[entry].column as usize));
            let load = self.load(nodes[row] as usize);
            let drawn = matrix.draw(row, load, v(row).norm()).map_or(load, |draw| draw.power);
            let converted = self.point.schedule.converter_draw(nodes[row] as usize);
            v(row) * terms.sum::<Complex64>().conj() * base + drawn + converted
        };
        (0..nodes.len()).map(generation).collect()
    }

    /// The role of a bus at the anchor, and the loan that lets it have that role there.
    fn loan_at_anchor(&self, bus: usize, generation: Complex64) -> (Role, (Complex64, f64)) {
        let ((v, anchored), plant) = (self.anchor()[bus], &self.point.topology.plants[bus]);
        let (free, vm, is_limited) = (self.point.flow.roles[bus], v.norm(), self.has_limits(bus));
        // A droop line takes any voltage, so it needs no loan of set-point.
        let (above, (q_min, q_max)) =
            (if plant.has_droop() { 0.0 } else { vm - plant.v_set }, plant.q_range(vm));
        let (role, mvar, raised) = match anchored {
            Role::AtQMax if is_limited && q_max.is_finite() => (anchored, q_max, above.max(0.0)),
            Role::AtQMin if is_limited && q_min.is_finite() => (anchored, q_min, above.min(0.0)),
            _ if free == Role::Pq => (free, mvar_at(free, plant, vm), 0.0),
            _ if is_limited => (free, generation.im.min(q_max).max(q_min), above),
            _ => (free, generation.im, above),
        };
        (role, (generation - Complex64::new(self.scheduled_mw(bus), mvar), raised))
    }

    /// Goes on from the last solution.
    fn take_step(&mut self) {
        let path = &mut self.job.path;
        path.step = path.step.min(path.left_when_solved);
        (path.left, path.has_switched, path.has_cycled) = (path.left_when_solved - path.step, false, false);
        self.job.progress = Progress::default();
        self.job.plants.iter_mut().for_each(|(_, returns)| *returns = 0);
        if self.point.schedule.shares_losses {
            self.job.losses.resume(self.point, self.job.island, self.job.path.losses_mw);
        }
        for bus in self.buses() {
            let (v, role) = self.job.path.solved[bus];
            self.kernel.set_voltage(self.lane, self.row(bus), v);
            self.set_role(bus, role);
        }
    }

    /// Keeps the solution of a step that falls short of the state, and takes the next.
    pub(super) fn advance(&mut self) -> Status {
        let mut fastest = (0.0, None);
        for bus in self.buses() {
            let (v, before) = (self.kernel.voltage(self.lane, self.row(bus)), self.job.path.solved[bus].0);
            // Angles decide only where no magnitude moves.
            let moved =
                (v.norm_sqr().sqrt() - before.norm_sqr().sqrt()).abs() + 1e-6 * (v - before).l1_norm();
            if moved > fastest.0 {
                fastest = (moved, Some(bus));
            }
            self.job.path.solved[bus] = (v, self.point.flow.roles[bus]);
        }
        let path = &mut self.job.path;
        (path.left_when_solved, path.losses_mw) = (path.left, self.job.losses.extra());
        path.weakest_bus = fastest.1.or(path.weakest_bus);
        if std::mem::replace(&mut path.may_lengthen, true) {
            path.step *= 2.0;
        }
        self.take_step();
        Status::Iterating
    }

    /// Tries a shorter step in place of one that failed. At the shortest, the curve has ended.
    pub(super) fn retreat(&mut self) -> Status {
        let path = &mut self.job.path;
        let shortest = match path.has_switched {
            _ if path.has_cycled || path.left_when_solved == 1.0 || !self.start.is_anchor_solved => {
                SHORTEST_STEP
            }
            true => SHORTEST_SWITCHING_STEP,
            false => SHORTEST_SMOOTH_STEP,
        };
        if path.step <= shortest {
            self.point.flow.collapses_at.extend(path.weakest_bus);
            return Status::Diverged;
        }
        (path.step, path.may_lengthen) = (path.step / 2.0, false);
        self.take_step();
        Status::Iterating
    }
}
