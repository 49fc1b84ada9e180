//! One island's way through its lane: loading, limit switching and unloading.

mod path;

use num_complex::Complex64;

use super::attempt::{Attempt, Progress};
use super::limits::{MAX_RETURNS, controlling_role, fixed_mvar, is_rigid, next_role};
use super::losses::LossSharing;
use super::start::{Site, Start};
use super::{Kernel, Options};
use crate::numerics::jacobian::Balance;
use crate::point::{FlowModel, Point, Role};
use path::Path;

/// A bus that draws nothing balances at 0 pu too, but that is a short circuit and no answer, pu.
const SHORTED_VOLTAGE: f64 = 0.05;
/// Short of the final solution, a mismatch below this shows which plants must switch, pu; and so does a
/// slack that is within this share of the load from its schedule.
const ROUGH_MISMATCH: f64 = 1e-4;
const SMALL_SHARE: f64 = 1e-3;
/// A solution with a voltage below this may be the lower of two, pu.
const DOUBTFUL_VOLTAGE: f64 = 0.5;

/// What a lane remembers of its island between iterations.
#[derive(Debug, Clone, Default)]
pub struct Job {
    island: usize,
    attempt: Attempt,
    progress: Progress,
    /// The island's buses that have a running unit, and how often each has returned to PV.
    plants: Vec<(usize, u8)>,
    losses: LossSharing,
    path: Path,
}

/// Where an attempt stands after an iteration.
pub enum Status {
    Iterating,
    Solved,
    /// Solved, but with a voltage very low or a plant held at a limit that it would leave.
    Doubtful,
    Diverged,
}

/// What a round of limit switching came to.
#[derive(PartialEq)]
enum Switching {
    Settled,
    Switched,
    /// Only buses that have used up their returns to PV call for it.
    Cycling,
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
        job.path.left = 0.0;
        point.flow.model = FlowModel::Ac { q_limits: options.q_limits };
        if point.schedule.shares_losses {
            job.losses.begin(point, island, start.loss_ratio);
        }
        kernel.set_network(*lane, point.admittance_changes());
        self.load_buses();
        self.load_plants();
        self.set_loads();
        self.load_devices();
        match attempt {
            Attempt::Near => self.move_to_anchor(),
            Attempt::Continuation => self.set_out(),
            _ => {}
        }
    }

    /// Reacts to the mismatch after an iteration.
    pub fn react(&mut self, mismatch: f64) -> Status {
        self.point.flow.iterations += 1;
        let is_converged = mismatch <= self.options.tolerance;
        let may_hurry = matches!(self.job.attempt, Attempt::Near | Attempt::Continuation)
            || self.start.has_limited_plants;
        if is_converged || (may_hurry && mismatch <= ROUGH_MISMATCH) {
            let progress = std::mem::take(&mut self.job.progress);
            match self.react_to_solution(is_converged || self.job.path.left > 0.0, may_hurry) {
                Some(status) => return status,
                None => self.job.progress = progress,
            }
        }
        if self.job.progress.is_diverging(mismatch, self.options.max_iterations) {
            self.give_up()
        } else {
            Status::Iterating
        }
    }

    /// `None` if nothing has to change, but the solution is not yet exact enough.
    fn react_to_solution(&mut self, is_exact: bool, may_hurry: bool) -> Option<Status> {
        let moved_mw = self.share_losses(is_exact && self.job.path.left == 0.0);
        if moved_mw
            > if may_hurry { SMALL_SHARE * self.point.topology.islands[self.job.island].load } else { 0.0 }
        {
            return Some(Status::Iterating);
        }
        let switching = if self.options.q_limits { self.switch_limits() } else { Switching::Settled };
        if switching == Switching::Switched || moved_mw > 0.0 {
            return Some(Status::Iterating);
        }
        is_exact.then(|| self.conclude(switching == Switching::Cycling))
    }

    fn conclude(&mut self, is_cycling: bool) -> Status {
        let lowest = self.lowest_voltage();
        self.job.path.has_cycled = is_cycling;
        if lowest < SHORTED_VOLTAGE || (is_cycling && self.job.attempt == Attempt::Continuation) {
            return self.give_up();
        }
        if self.job.path.left > 0.0 {
            return self.advance();
        }
        if let Some(next) = self.job.attempt.after_success() {
            self.climb(next);
            return Status::Iterating;
        }
        self.unload();
        let is_doubtful = self.job.attempt.is_warm() && (is_cycling || lowest < DOUBTFUL_VOLTAGE);
        if is_doubtful { Status::Doubtful } else { Status::Solved }
    }

    fn give_up(&mut self) -> Status {
        if self.job.attempt == Attempt::Continuation { self.retreat() } else { Status::Diverged }
    }

    /// The buses of other islands stand at the start's voltages.
    fn lowest_voltage(&self) -> f64 {
        let squares = (0..self.start.rows.len()).map(|row| self.kernel.voltage(self.lane, row).norm_sqr());
        squares.fold(f64::INFINITY, |least, square| if square < least { square } else { least }).sqrt()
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
        if let Some(slack) = topology.islands[job.island].slack.filter(|_| !job.attempt.is_warm()) {
            let flat = start.phases[pattern.row_of(slack)];
            for (row, &bus) in pattern.nodes().iter().enumerate() {
                let turn = grid.flat_turn(bus as usize, slack);
                kernel.set_voltage(*lane, row, turn.map_or(flat, |turn| flat * Complex64::cis(turn)));
            }
        }
    }

    /// Adds the plants, in control unless the start has them at a limit. Most are as the start has them, but for their MW.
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
                if slack == Some(bus) || (usual.0 == Role::Slack && topology.is_slack(bus)) {
                    role = Role::Slack;
                } else if may_hold_voltage {
                    let is_limited = matches!(usual.0, Role::AtQMax | Role::AtQMin);
                    role = if is_limited && fixed_mvar(usual.0, plant).is_finite() {
                        usual.0
                    } else {
                        controlling_role(plant)
                    };
                }
                let mw: f64 = grid.graph.units_at(bus).iter().map(|&unit| pg[unit]).sum();
                let target =
                    Complex64::new((mw - pd[bus]) * level, fixed_mvar(role, plant) - qd[bus] * level);
                kernel.set_target(*lane, row, target * per_mva);
            }
            roles[bus] = role;
            if (role, plant.v_set) != usual || !attempt.is_warm() {
                kernel.set_balance(*lane, row, role.balance());
                if matches!(role, Role::Pv | Role::Slack) {
                    let phase = if attempt.is_warm() || role == Role::Slack {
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

    /// Adds what the converters draw, and how the compensators follow the voltage.
    fn load_devices(&mut self) {
        let links = &self.point.network().dc_links;
        let converters = self.point.topology.running_dc_links().flat_map(|link| links[link].buses());
        let matrix = &self.point.grid.admittance;
        let compensators =
            matrix.compensated_rows().iter().map(|&row| matrix.pattern().nodes()[row] as usize);
        let is_here = |&bus: &usize| self.point.topology.island(bus) == self.job.island;
        for bus in converters.chain(compensators).filter(is_here).collect::<Vec<_>>() {
            self.set_target(bus);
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

    /// The load of a bus and what its converters draw.
    fn withdrawal(&self, bus: usize) -> Complex64 {
        self.point.schedule.withdrawal(bus) * self.job.attempt.level()
    }

    /// What the units of a bus give in the converged solution, MVA.
    fn generation(&self, bus: usize) -> Complex64 {
        let injection = self.kernel.injection(self.lane, self.row(bus)) * self.point.network().base_mva;
        injection + self.withdrawal(bus) - self.job.path.loan(bus).0
    }

    fn set_target(&mut self, bus: usize) {
        let (role, plant) = (self.point.flow.roles[bus], &self.point.topology.plants[bus]);
        let (mvar, terms) = (fixed_mvar(role, plant), role.voltage_terms(plant));
        self.kernel.set_compensation(
            self.lane,
            self.row(bus),
            terms.scaled(1.0 / self.point.network().base_mva),
        );
        let generation = Complex64::new(self.scheduled_mw(bus) * self.job.attempt.level(), mvar);
        self.kernel.set_target(
            self.lane,
            self.row(bus),
            (generation - self.withdrawal(bus) + self.job.path.loan(bus).0) / self.point.network().base_mva,
        );
    }

    fn set_role(&mut self, bus: usize, role: Role) {
        let row = self.row(bus);
        self.point.flow.roles[bus] = role;
        self.kernel.set_balance(self.lane, row, role.balance());
        self.set_target(bus);
        if matches!(role, Role::Slack | Role::Pv) {
            let v = self.kernel.voltage(self.lane, row);
            let v_set = self.point.topology.plants[bus].v_set + self.job.path.loan(bus).1;
            self.kernel.set_voltage(self.lane, row, v * (v_set / v.norm_sqr().sqrt()));
        }
    }

    /// Switches all the buses that call for it, together. On a path, once a bus has come back twice,
    /// only the first does: that is Murty's rule, which ends a cycle among plants that are tied tightly.
    fn switch_limits(&mut self) -> Switching {
        let one_at_a_time = self.job.attempt == Attempt::Continuation
            && self.job.plants.iter().any(|&(_, returns)| returns >= 2);
        let mut switching = Switching::Settled;
        for index in 0..self.job.plants.len() {
            let (bus, returns) = self.job.plants[index];
            let (role, vm) = (self.point.flow.roles[bus], || {
                self.kernel.voltage(self.lane, self.row(bus)).norm_sqr().sqrt() - self.job.path.loan(bus).1
            });
            let next = next_role(role, &self.point.topology.plants[bus], self.generation(bus).im, vm);
            if next == role {
                continue;
            }
            let is_return = matches!(next, Role::Pv | Role::Pq);
            if is_return && is_rigid(&self.point.topology.plants[bus]) {
                self.point.flow.roles[bus] = if role == Role::AtQMax { Role::AtQMin } else { Role::AtQMax };
            } else if !is_return || returns < MAX_RETURNS {
                self.job.plants[index].1 += u8::from(is_return);
                self.job.losses.restart();
                self.set_role(bus, next);
                (switching, self.job.path.has_switched) = (Switching::Switched, true);
                if one_at_a_time {
                    break;
                }
            } else if switching == Switching::Settled {
                switching = Switching::Cycling;
            }
        }
        switching
    }

    /// Returns the MW by which the slack was off its schedule, if that changed the schedule.
    fn share_losses(&mut self, is_final: bool) -> f64 {
        let Some(slack) =
            self.point.topology.islands[self.job.island].slack.filter(|_| self.point.schedule.shares_losses)
        else {
            return 0.0;
        };
        let excess = self.generation(slack).re / self.job.attempt.level() - self.scheduled_mw(slack);
        let changed = self.job.losses.adjust(self.point, self.job.island, excess, is_final);
        for index in (0..self.job.plants.len()).filter(|_| changed) {
            self.set_target(self.job.plants[index].0);
        }
        if changed { excess.abs() } else { 0.0 }
    }

    fn unload(&mut self) {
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
    }
}
