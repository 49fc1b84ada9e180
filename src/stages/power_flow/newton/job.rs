//! One island's way through its lane: loading, limit switching, retries, and unloading.

use num_complex::Complex64;

use super::attempt::{Attempt, Progress};
use super::limits::{MAX_RETURNS, fixed_mvar, next_role};
use super::losses::LossSharing;
use super::{Kernel, Options, Start};
use crate::numerics::jacobian::Balance;
use crate::stages::{FlowModel, Point, Role};

/// What a lane remembers of its island between iterations.
#[derive(Debug, Clone, Default)]
pub struct Job {
    island: usize,
    attempt: Attempt,
    progress: Progress,
    /// The island's buses that have a running unit, and how often each has returned to PV.
    plants: Vec<(usize, u8)>,
    losses: LossSharing,
}

/// A lane, with the point that it is working on.
pub struct Lane<'a, K> {
    pub kernel: &'a mut K,
    pub lane: usize,
    pub job: &'a mut Job,
    pub point: &'a mut Point,
    pub start: &'a Start,
    pub options: &'a Options,
}

impl<K: Kernel> Lane<'_, K> {
    pub fn begin(&mut self, island: usize) {
        let topology = &self.point.topology;
        let running = topology
            .plant_buses
            .iter()
            .filter(|&&bus| topology.plants[bus].running > 0 && topology.island(bus) == island);
        self.point.flow.model = FlowModel::Ac { q_limits: self.options.q_limits };
        self.job.island = island;
        self.job.plants.clear();
        self.job.plants.extend(running.map(|&bus| (bus, 0)));
        self.kernel.set_network(self.lane, self.point.admittance_changes());
        self.start_over(Attempt::Warm);
    }

    /// Reacts to the mismatch after an iteration. Returns whether the island has left the lane.
    pub fn is_done(&mut self, mismatch: f64) -> bool {
        self.point.flow.iterations += 1;
        let mismatch =
            if mismatch <= self.options.tolerance && self.has_shorted_bus() { f64::NAN } else { mismatch };
        if mismatch <= self.options.tolerance {
            self.job.progress = Progress::default();
            if self.share_losses() || self.switch_limits() {
                return false;
            }
            match self.job.attempt.after_success() {
                Some(next) => self.climb(next),
                None => return self.unload(),
            }
        } else if self.job.progress.is_diverging(mismatch, self.options.max_iterations) {
            let Some(next) = self.job.attempt.after_failure() else {
                self.point.switch_off(self.job.island);
                return true;
            };
            self.start_over(next);
        }
        false
    }

    /// A load that falls with its voltage balances at 0 pu as well, but that is a short circuit.
    fn has_shorted_bus(&self) -> bool {
        (0..self.point.grid.admittance.loads().len())
            .any(|row| self.kernel.voltage(self.lane, row).norm_sqr() < 1e-6)
    }

    fn start_over(&mut self, attempt: Attempt) {
        let Self { kernel, lane, job, point, start, .. } = self;
        (job.attempt, job.progress) = (attempt, Progress::default());
        if point.schedule.shares_losses {
            job.losses.begin(point, job.island, start.loss_ratio);
        }
        let pattern = point.grid.admittance.pattern();
        let flat =
            point.topology.islands[job.island].slack.filter(|_| attempt != Attempt::Warm).map(|slack| {
                let v = start.v[pattern.row_of(slack)];
                (slack, v / v.norm())
            });
        let scale = -attempt.level() / point.grid.network.base_mva;
        for (row, (&bus, &v)) in pattern.nodes().iter().zip(&start.v).enumerate() {
            let bus = bus as usize;
            let inside = point.topology.island(bus) == job.island;
            if inside {
                point.flow.roles[bus] = Role::Pq;
            }
            let turned = |(slack, flat): (usize, Complex64)| {
                point.grid.flat_turn(bus, slack).map_or(flat, |turn| flat * Complex64::cis(turn))
            };
            kernel.set_voltage(*lane, row, flat.map_or(v, turned));
            kernel.set_balance(*lane, row, if inside { Balance::Both } else { Balance::None });
            kernel.set_target(
                *lane,
                row,
                Complex64::new(point.schedule.pd[bus], point.schedule.qd[bus]) * scale,
            );
        }
        for index in 0..self.job.plants.len() {
            let bus = self.job.plants[index].0;
            self.job.plants[index].1 = 0;
            self.set_role(bus, self.point.unlimited_role(bus));
        }
        self.set_loads();
    }

    fn set_loads(&mut self) {
        let pattern = self.point.grid.admittance.pattern();
        for row in 0..self.point.grid.admittance.loads().len() {
            let bus = pattern.nodes()[row] as usize;
            let inside = f64::from(self.point.topology.island(bus) == self.job.island);
            self.kernel.set_load(self.lane, row, self.load(bus) * inside / self.point.network().base_mva);
        }
    }

    /// Goes on to the next load level from the solution at this one.
    fn climb(&mut self, next: Attempt) {
        self.job.attempt = next;
        self.set_loads();
        self.job.losses.restart();
        self.job.plants.iter_mut().for_each(|(_, returns)| *returns = 0);
        for bus in 0..self.point.flow.roles.len() {
            if self.point.topology.island(bus) == self.job.island {
                self.set_target(bus);
            }
        }
    }

    fn row(&self, bus: usize) -> usize {
        self.point.grid.admittance.pattern().row_of(bus)
    }

    /// The MW scheduled at a bus, at the whole load.
    fn scheduled_mw(&self, bus: usize) -> f64 {
        let pg =
            if self.point.schedule.shares_losses { &self.job.losses.pg } else { &self.point.schedule.pg };
        self.point.grid.graph.units_at(bus).iter().map(|&unit| pg[unit]).sum()
    }

    fn load(&self, bus: usize) -> Complex64 {
        Complex64::new(self.point.schedule.pd[bus], self.point.schedule.qd[bus]) * self.job.attempt.level()
    }

    /// What the units of a bus give in the converged solution, MVA.
    fn generation(&self, bus: usize) -> Complex64 {
        self.kernel.injection(self.lane, self.row(bus)) * self.point.network().base_mva + self.load(bus)
    }

    fn set_target(&mut self, bus: usize) {
        let mvar = fixed_mvar(self.point.flow.roles[bus], &self.point.topology.plants[bus]);
        let generation = Complex64::new(self.scheduled_mw(bus) * self.job.attempt.level(), mvar);
        self.kernel.set_target(
            self.lane,
            self.row(bus),
            (generation - self.load(bus)) / self.point.network().base_mva,
        );
    }

    fn set_role(&mut self, bus: usize, role: Role) {
        let row = self.row(bus);
        self.point.flow.roles[bus] = role;
        self.kernel.set_balance(self.lane, row, role.balance());
        self.set_target(bus);
        if matches!(role, Role::Slack | Role::Pv) {
            let v = self.kernel.voltage(self.lane, row);
            self.kernel.set_voltage(
                self.lane,
                row,
                v * (self.point.topology.plants[bus].v_set / v.norm_sqr().sqrt()),
            );
        }
    }

    /// Switches all the buses that call for it, together. Returns whether any did.
    fn switch_limits(&mut self) -> bool {
        let mut switched = false;
        for index in (0..self.job.plants.len()).filter(|_| self.options.q_limits) {
            let (bus, returns) = self.job.plants[index];
            let (role, vm) = (self.point.flow.roles[bus], || {
                self.kernel.voltage(self.lane, self.row(bus)).norm_sqr().sqrt()
            });
            let next = next_role(role, &self.point.topology.plants[bus], self.generation(bus).im, vm);
            if next != role && (next != Role::Pv || returns < MAX_RETURNS) {
                self.job.plants[index].1 += u8::from(next == Role::Pv);
                self.job.losses.restart();
                self.set_role(bus, next);
                switched = true;
            }
        }
        switched
    }

    /// Returns whether the schedule changed.
    fn share_losses(&mut self) -> bool {
        let Some(slack) =
            self.point.topology.islands[self.job.island].slack.filter(|_| self.point.schedule.shares_losses)
        else {
            return false;
        };
        let excess = self.generation(slack).re / self.job.attempt.level() - self.scheduled_mw(slack);
        let changed = self.job.losses.adjust(self.point, self.job.island, excess);
        for index in (0..self.job.plants.len()).filter(|_| changed) {
            self.set_target(self.job.plants[index].0);
        }
        changed
    }

    fn unload(&mut self) -> bool {
        let Point { grid, topology, schedule, flow, .. } = &mut *self.point;
        for (row, &bus) in grid.admittance.pattern().nodes().iter().enumerate() {
            if topology.island(bus as usize) == self.job.island {
                flow.v[bus as usize] = self.kernel.voltage(self.lane, row);
            }
        }
        self.kernel.report_norms(&mut flow.norms);
        if schedule.shares_losses {
            topology
                .units_in(&grid.network, self.job.island)
                .for_each(|unit| schedule.pg[unit] = self.job.losses.pg[unit]);
        }
        true
    }
}
