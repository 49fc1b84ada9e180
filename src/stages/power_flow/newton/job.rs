//! One island's way through its lane: loading, limit switching and unloading.

use num_complex::Complex64;

use super::attempt::{Attempt, Progress};
use super::limits::{MAX_RETURNS, fixed_mvar, next_role};
use super::losses::LossSharing;
use super::start::{Site, Start};
use super::{Kernel, Options};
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

/// Where an attempt stands after an iteration.
pub enum Status {
    Iterating,
    Solved,
    Diverged,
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
    pub fn begin(&mut self, island: usize, attempt: Attempt) {
        let Self { kernel, lane, job, point, start, options } = self;
        (job.island, job.attempt, job.progress) = (island, attempt, Progress::default());
        point.flow.model = FlowModel::Ac { q_limits: options.q_limits };
        if point.schedule.shares_losses {
            job.losses.begin(point, island, start.loss_ratio);
        }
        kernel.set_network(*lane, point.admittance_changes());
        self.load_buses();
        self.load_plants();
        self.set_loads();
    }

    /// Reacts to the mismatch after an iteration.
    pub fn react(&mut self, mismatch: f64) -> Status {
        self.point.flow.iterations += 1;
        let mismatch =
            if mismatch <= self.options.tolerance && self.has_shorted_bus() { f64::NAN } else { mismatch };
        if mismatch <= self.options.tolerance {
            self.job.progress = Progress::default();
            if self.share_losses() || (self.options.q_limits && self.switch_limits()) {
                return Status::Iterating;
            }
            match self.job.attempt.after_success() {
                Some(next) => self.climb(next),
                None => return self.unload(),
            }
        } else if self.job.progress.is_diverging(mismatch, self.options.max_iterations) {
            return Status::Diverged;
        }
        Status::Iterating
    }

    /// A load that falls with its voltage balances at 0 pu as well, but that is a short circuit.
    fn has_shorted_bus(&self) -> bool {
        (0..self.point.grid.admittance.loads().len())
            .any(|row| self.kernel.voltage(self.lane, row).norm_sqr() < 1e-6)
    }

    /// Puts in the start, and every load.
    fn load_buses(&mut self) {
        let Self { kernel, lane, job, point, start, .. } = self;
        let Point { grid, topology, schedule, flow, .. } = &mut **point;
        let (pattern, scale) = (grid.admittance.pattern(), -job.attempt.level() / grid.network.base_mva);
        let (pd, qd) = (&schedule.pd[..], &schedule.qd[..schedule.pd.len()]);
        let as_load = |&bus: &u32| Complex64::new(pd[bus as usize], qd[bus as usize]) * scale;
        kernel.restart(*lane, start);
        kernel.set_targets(*lane, pattern.nodes().iter().map(as_load));
        if topology.islands.len() == 1 {
            flow.roles.fill(Role::Pq);
        } else {
            for (bus, role) in flow.roles.iter_mut().enumerate() {
                match topology.island(bus) == job.island {
                    true => *role = Role::Pq,
                    false => kernel.set_balance(*lane, pattern.row_of(bus), Balance::None),
                }
            }
        }
        if let Some(slack) = topology.islands[job.island].slack.filter(|_| job.attempt != Attempt::Warm) {
            let flat = start.phases[pattern.row_of(slack)];
            for (row, &bus) in pattern.nodes().iter().enumerate() {
                let turn = grid.flat_turn(bus as usize, slack);
                kernel.set_voltage(*lane, row, turn.map_or(flat, |turn| flat * Complex64::cis(turn)));
            }
        }
    }

    /// Adds the plants, all in control. Most are as the start has them, but for their MW.
    fn load_plants(&mut self) {
        let Self { kernel, lane, job, point, start, .. } = self;
        let Point { grid, topology, schedule, flow, .. } = &mut **point;
        let Job { island, attempt, plants, losses, .. } = &mut **job;
        let (pg, pd, qd) = (losses.schedule_of(schedule), &schedule.pd[..], &schedule.qd[..]);
        let (level, per_mva, slack) =
            (attempt.level(), 1.0 / grid.network.base_mva, topology.islands[*island].slack);
        let (states, island_of, roles) = (&topology.plants[..], &topology.island_of[..], &mut flow.roles[..]);
        plants.clear();
        for &Site { bus, row, may_hold_voltage, usual } in &start.sites {
            if island_of[bus] as usize != *island {
                continue;
            }
            let (plant, mut role) = (&states[bus], Role::Pq);
            if plant.running > 0 {
                plants.push((bus, 0));
                let mw: f64 = grid.graph.units_at(bus).iter().map(|&unit| pg[unit]).sum();
                let target = Complex64::new((mw - pd[bus]) * level, plant.qg - qd[bus] * level);
                kernel.set_target(*lane, row, target * per_mva);
                if slack == Some(bus) {
                    role = Role::Slack;
                } else if may_hold_voltage {
                    role = Role::Pv;
                }
            }
            roles[bus] = role;
            if (role, plant.v_set) != usual || *attempt != Attempt::Warm {
                kernel.set_balance(*lane, row, role.balance());
                if role != Role::Pq {
                    let phase = if *attempt == Attempt::Warm {
                        start.phases[row]
                    } else {
                        kernel.voltage(*lane, row)
                    };
                    kernel.set_voltage(*lane, row, phase * plant.v_set);
                }
            }
        }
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
        let pg = self.job.losses.schedule_of(&self.point.schedule);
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
        for index in 0..self.job.plants.len() {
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

    fn unload(&mut self) -> Status {
        let Point { grid, topology, schedule, flow, .. } = &mut *self.point;
        let (kernel, lane, island, v) = (&*self.kernel, self.lane, self.job.island, &mut flow.v[..]);
        let (is_whole, island_of) = (topology.islands.len() == 1, &topology.island_of[..]);
        for (row, &bus) in grid.admittance.pattern().nodes().iter().enumerate() {
            if is_whole || island_of[bus as usize] as usize == island {
                v[bus as usize] = kernel.voltage(lane, row);
            }
        }
        self.kernel.report_norms(&mut flow.norms);
        if schedule.shares_losses {
            topology
                .units_in(&grid.network, self.job.island)
                .for_each(|unit| schedule.pg[unit] = self.job.losses.pg[unit]);
        }
        Status::Solved
    }
}
