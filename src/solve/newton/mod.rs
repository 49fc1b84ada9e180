//! Newton's method with reactive limits, one island in each SIMD lane.

mod attempt;
mod job;
mod kernel;
pub mod limits;
pub mod losses;
mod queue;
mod start;

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::numerics::admittance::Admittance;
use crate::numerics::jacobian::{Jacobian, Mixed, Quadratized};
use crate::numerics::lanes::{ForAnySingle, ForAnyWidth, Real, Single};
use crate::point::{Grid, Point, Role, Schedule};
use attempt::Attempt;
use kernel::Kernel;
use queue::{Queue, Task, Unsettled, queue};
use start::Start;

/// What a solve must reach, and within what.
#[derive(Debug, Clone)]
pub struct Options {
    pub q_limits: bool,
    /// The greatest mismatch at any bus, pu.
    pub tolerance: f64,
    pub max_iterations: u32,
}

/// An AC power flow with limit switching and retries.
#[derive(Clone)]
pub struct Newton {
    options: Options,
    start: Arc<Start>,
    /// What is tried before that, where the base case has many plants at a limit.
    limited_start: Option<Arc<Start>>,
    exact: Box<dyn Queue>,
    /// The kernel of twice the lanes, which makes the first attempt once the base case has shown it fit.
    mixed: Option<Box<dyn Queue>>,
    trusts_mixed: bool,
}

/// The least mismatch that rounding lets a solve reach, pu.
pub fn rounding_floor(grid: &Grid) -> f64 {
    let greatest = grid.admittance.values().iter().map(|y| y.norm()).fold(0.0, f64::max);
    16.0 * f64::EPSILON * greatest
}

struct Builder(Arc<Admittance>);

impl ForAnyWidth for Builder {
    type Output = Box<dyn Queue>;

    fn build<R: Real>(self, zero: R) -> Self::Output {
        queue(move || Jacobian::new(self.0.clone(), zero))
    }
}

impl ForAnySingle for Builder {
    type Output = Box<dyn Queue>;

    fn build<S: Single>(self, zero: S::Half) -> Self::Output {
        queue(move || Mixed::<S>::new(self.0.clone(), zero))
    }
}

impl Newton {
    /// On the power balance in polar form.
    pub fn polar(grid: &Arc<Grid>, options: Options) -> Self {
        let (set, admittance) = (grid.instruction_set, &grid.admittance);
        let mixed = (!admittance.has_varying_injections())
            .then(|| set.specialise_single(Builder(admittance.clone())))
            .flatten();
        Self::new(set.specialise(Builder(admittance.clone())), mixed, options, grid)
    }

    /// On the current balance in Cartesian form.
    pub fn quadratized(grid: &Arc<Grid>, options: Options) -> Self {
        let admittance = grid.admittance.clone();
        Self::new(queue(move || Quadratized::new(admittance.clone())), None, options, grid)
    }

    fn new(exact: Box<dyn Queue>, mixed: Option<Box<dyn Queue>>, options: Options, grid: &Arc<Grid>) -> Self {
        let start = Arc::new(Start::new(grid));
        let options = Options { tolerance: options.tolerance.max(rounding_floor(grid)), ..options };
        Self { options, start, limited_start: None, exact, mixed, trusts_mixed: false }
    }

    pub fn solve_all(&mut self, points: &mut [&mut Point]) {
        self.run(points, &self.options.clone());
    }

    fn run(&mut self, points: &mut [&mut Point], options: &Options) {
        let mut tasks = Vec::with_capacity(points.len());
        for (position, point) in points.iter().enumerate() {
            let task = |island| Task { point: position, island };
            tasks.extend(point.topology.live_islands().map(task));
        }
        // What these leave unsolved starts afresh, so neither rounding nor the start loses a solution.
        let (near, mut tasks): (Vec<Task>, _) =
            tasks.into_iter().partition(|task| points[task.point].flow.near.is_some());
        let (mixed, mut doubtful) = (self.mixed.as_mut().filter(|_| self.trusts_mixed), Vec::new());
        let is_mixed = mixed.is_some();
        let fastest = mixed.unwrap_or(&mut self.exact);
        if let Some(start) = self.limited_start.as_ref().filter(|_| options.q_limits) {
            tasks = fastest.run(&tasks, &[Attempt::Warm], points, start, options).all();
        } else if is_mixed {
            Unsettled { failed: tasks, doubtful } =
                fastest.run(&tasks, &[Attempt::Warm], points, &self.start, options);
        }
        for task in fastest.run(&near, &[Attempt::Near], points, &self.start, options).all() {
            match points[task.point].flow.must_be_near {
                true => points[task.point].switch_off(task.island),
                false => tasks.push(task),
            }
        }
        let mut unsettled = self.exact.run(&tasks, &Attempt::ORDER, points, &self.start, options);
        unsettled.failed.iter().for_each(|task| points[task.point].switch_off(task.island));
        doubtful.append(&mut unsettled.doubtful);
        self.seek_better(&doubtful, points, options);
    }

    /// Puts the solution that continuation reaches, if any, in the place of a doubtful one.
    fn seek_better(&mut self, tasks: &[Task], points: &mut [&mut Point], options: &Options) {
        let roles: BTreeMap<usize, Vec<Role>> =
            tasks.iter().map(|task| (task.point, points[task.point].flow.roles.clone())).collect();
        for task in self.exact.run(tasks, &[Attempt::Continuation], points, &self.start, options).failed {
            let Point { topology, flow, .. } = &mut *points[task.point];
            topology.buses_in(task.island).for_each(|bus| flow.roles[bus] = roles[&task.point][bus]);
        }
    }

    /// The point with a share of its load and generation, solved with reactive limits or without.
    fn solved(&mut self, point: &Point, share: f64, q_limits: bool) -> Point {
        let mut solved = point.clone();
        let Schedule { pd, qd, pg, .. } = &mut solved.schedule;
        pd.iter_mut().chain(qd).chain(pg).for_each(|power| *power *= share);
        solved.flow.iterations = 0;
        self.run(&mut [&mut solved], &Options { q_limits, ..self.options.clone() });
        solved
    }

    /// Very short branches make a Jacobian so ill-conditioned that rounding it slows the method.
    fn try_mixed(&mut self, base: &Point) {
        const NEARBY: f64 = 0.98;
        const USUAL_ITERATIONS: u32 = 4;
        self.trusts_mixed = true;
        let mixed = self.solved(base, NEARBY, false).flow.iterations;
        if mixed > USUAL_ITERATIONS {
            self.trusts_mixed = false;
            self.trusts_mixed = mixed <= self.solved(base, NEARBY, false).flow.iterations + 2;
        }
    }

    /// A solve that begins with all its buses in control does best from the base case without limits.
    pub fn start_from(&mut self, base: &Point) {
        (self.trusts_mixed, self.limited_start) = (false, None);
        let solved = self.solved(base, 1.0, false);
        Arc::make_mut(&mut self.start).adopt(&solved);
        let limited = self.solved(base, 1.0, self.options.q_limits);
        Arc::make_mut(&mut self.start).anchor_at(&limited);
        self.limited_start = self.start.with_limits_of(&limited).map(Arc::new);
        if self.mixed.is_some() && solved.is_solved() {
            self.try_mixed(base);
        }
    }
}
