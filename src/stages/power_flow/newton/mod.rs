//! `newton`: Newton's method with reactive limits, one island in each SIMD lane.

mod attempt;
mod job;
mod kernel;
pub mod limits;
mod losses;
mod queue;
mod start;

use std::collections::BTreeMap;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{PowerFlow, controls};
use crate::Result;
use crate::error::require;
use crate::numerics::admittance::Admittance;
use crate::numerics::jacobian::{Jacobian, Mixed};
use crate::numerics::lanes::{ForAnySingle, ForAnyWidth, Real, Single};
use crate::stages::{FlowModel, Grid, Point, Role, Schedule, Setup};
use attempt::Attempt;
pub(super) use kernel::Kernel;
pub(super) use queue::queue;
use queue::{Queue, Task, Unsettled};
pub(super) use start::Start;

/// Solves the AC power flow by Newton's method, and holds units to their reactive limits.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[schemars(inline)]
#[non_exhaustive]
pub struct Options {
    /// Whether a bus stops holding its voltage when its units reach a reactive limit.
    pub q_limits: bool,
    /// The greatest mismatch at any bus, pu.
    pub tolerance: f64,
    /// The most iterations in one solve.
    pub max_iterations: u32,
    /// Whether the file's on-load tap changers step to hold their voltages.
    pub taps: bool,
    /// Whether its switched shunts do.
    pub switched_shunts: bool,
    /// Whether plants hold the remote buses that the file gives them, not their own.
    pub remote_control: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            q_limits: true,
            tolerance: 1e-8,
            max_iterations: 20,
            taps: false,
            switched_shunts: false,
            remote_control: true,
        }
    }
}

#[derive(Clone)]
struct Newton {
    options: Options,
    start: Arc<Start>,
    /// What is tried before that, where the base case has many plants at a limit.
    limited_start: Option<Arc<Start>>,
    exact: Box<dyn Queue>,
    /// The kernel of twice the lanes, which makes the first attempt once the base case has shown it fit.
    mixed: Option<Box<dyn Queue>>,
    trusts_mixed: bool,
}

impl Options {
    /// Checks the options, and tells the later stages of them.
    pub(super) fn declare(&self, setup: &mut Setup) -> Result<()> {
        require((1e-13..=1e-2).contains(&self.tolerance), "tolerance", "from 1e-13 to 0.01")?;
        require((1..=1000).contains(&self.max_iterations), "max_iterations", "from 1 to 1000")?;
        setup.flow_model = FlowModel::Ac { q_limits: self.q_limits };
        let floor = rounding_floor(&setup.grid);
        if self.tolerance < floor {
            setup.notes.push(format!(
                "The power flow solves to {floor:.1e} pu: rounding in this network's shortest branches would keep it from {:e}.",
                self.tolerance
            ));
        }
        if !self.q_limits {
            setup.notes.push("The power flow ignores reactive limits.".into());
        }
        Ok(())
    }
}

/// The least mismatch that rounding lets a solve reach, pu.
fn rounding_floor(grid: &Grid) -> f64 {
    let greatest = grid.admittance.values().iter().map(|y| y.norm()).fold(0.0, f64::max);
    16.0 * f64::EPSILON * greatest
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn PowerFlow>> {
    options.declare(setup)?;
    let (set, admittance) = (setup.grid.instruction_set, &setup.grid.admittance);
    let mixed =
        admittance.loads().is_empty().then(|| set.specialise_single(Builder(admittance.clone()))).flatten();
    let plain = drive(set.specialise(Builder(admittance.clone())), mixed, options, &setup.grid);
    Ok(controls::around(plain, options, setup))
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

/// The power flow that solves the equations of these kernels, with limit switching and retries.
pub(super) fn drive(
    exact: Box<dyn Queue>,
    mixed: Option<Box<dyn Queue>>,
    options: &Options,
    grid: &Arc<Grid>,
) -> Box<dyn PowerFlow> {
    let start = Arc::new(Start::new(grid));
    let options = Options { tolerance: options.tolerance.max(rounding_floor(grid)), ..options.clone() };
    Box::new(Newton { options, start, limited_start: None, exact, mixed, trusts_mixed: false })
}

impl Newton {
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
}

impl PowerFlow for Newton {
    /// A solve that begins with all its buses in control does best from the base case without limits.
    fn prepare(&mut self, base: &Point) -> Result<()> {
        (self.trusts_mixed, self.limited_start) = (false, None);
        let solved = self.solved(base, 1.0, false);
        Arc::make_mut(&mut self.start).adopt(&solved);
        let limited = self.solved(base, 1.0, self.options.q_limits);
        Arc::make_mut(&mut self.start).anchor_at(&limited);
        self.limited_start = self.start.with_limits_of(&limited).map(Arc::new);
        if self.mixed.is_some() && solved.is_solved() {
            self.try_mixed(base);
        }
        Ok(())
    }

    fn holds_further_references(&self) -> bool {
        true
    }

    fn solve(&mut self, point: &mut Point) -> Result<()> {
        self.solve_batch(&mut [point])
    }

    fn solve_batch(&mut self, points: &mut [&mut Point]) -> Result<()> {
        self.run(points, &self.options.clone());
        Ok(())
    }
}
