//! `newton`: Newton's method with reactive limits, one island in each SIMD lane.

mod attempt;
mod job;
mod kernel;
pub mod limits;
mod losses;
mod queue;
mod start;

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{PowerFlow, controls};
use crate::Result;
use crate::error::require;
use crate::numerics::admittance::Admittance;
use crate::numerics::jacobian::{Jacobian, Mixed};
use crate::numerics::lanes::{ForAnySingle, ForAnyWidth, Real, Single};
use crate::stages::{FlowModel, Grid, Point, Schedule, Setup};
use attempt::Attempt;
pub(super) use kernel::Kernel;
pub(super) use queue::queue;
use queue::{Queue, Task};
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
        if !self.q_limits {
            setup.notes.push("The power flow ignores reactive limits.".into());
        }
        Ok(())
    }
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
    Box::new(Newton { options: options.clone(), start, exact, mixed, trusts_mixed: false })
}

impl Newton {
    fn run(&mut self, points: &mut [&mut Point], options: &Options) {
        let mut tasks = Vec::with_capacity(points.len());
        for (position, point) in points.iter().enumerate() {
            let task = |island| Task { point: position, island };
            tasks.extend(point.topology.live_islands().map(task));
        }
        // What this leaves unsolved starts afresh, so rounding never loses a solution.
        if let Some(mixed) = self.mixed.as_mut().filter(|_| self.trusts_mixed) {
            tasks = mixed.run(&tasks, &[Attempt::Warm], points, &self.start, options);
        }
        for task in self.exact.run(&tasks, &Attempt::ORDER, points, &self.start, options) {
            points[task.point].switch_off(task.island);
        }
    }

    /// The point with a share of its load and generation, solved without reactive limits.
    fn solved(&mut self, point: &Point, share: f64) -> Point {
        let mut solved = point.clone();
        let Schedule { pd, qd, pg, .. } = &mut solved.schedule;
        pd.iter_mut().chain(qd).chain(pg).for_each(|power| *power *= share);
        solved.flow.iterations = 0;
        self.run(&mut [&mut solved], &Options { q_limits: false, ..self.options.clone() });
        solved
    }

    /// Very short branches make a Jacobian so ill-conditioned that rounding it slows the method.
    fn try_mixed(&mut self, base: &Point) {
        const NEARBY: f64 = 0.98;
        const USUAL_ITERATIONS: u32 = 4;
        self.trusts_mixed = true;
        let mixed = self.solved(base, NEARBY).flow.iterations;
        if mixed > USUAL_ITERATIONS {
            self.trusts_mixed = false;
            self.trusts_mixed = mixed <= self.solved(base, NEARBY).flow.iterations + 2;
        }
    }
}

impl PowerFlow for Newton {
    /// Every solve begins with all its buses in control, so the base case without limits is the best start.
    fn prepare(&mut self, base: &Point) -> Result<()> {
        self.trusts_mixed = false;
        let solved = self.solved(base, 1.0);
        Arc::make_mut(&mut self.start).adopt(&solved);
        if self.mixed.is_some() && solved.is_solved() {
            self.try_mixed(base);
        }
        Ok(())
    }

    fn solve(&mut self, point: &mut Point) -> Result<()> {
        self.solve_batch(&mut [point])
    }

    fn solve_batch(&mut self, points: &mut [&mut Point]) -> Result<()> {
        self.run(points, &self.options.clone());
        Ok(())
    }
}
