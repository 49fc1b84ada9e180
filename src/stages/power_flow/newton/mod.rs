//! `newton`: Newton's method with reactive limits, one island in each SIMD lane.

mod attempt;
mod job;
mod kernel;
pub mod limits;
mod losses;

use std::sync::Arc;

use num_complex::Complex64;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{PowerFlow, controls};
use crate::Result;
use crate::error::require;
use crate::numerics::jacobian::Jacobian;
use crate::numerics::lanes::{ForAnyWidth, Real};
use crate::stages::{FlowModel, Grid, Point, Role, Setup};
use job::{Job, Lane};
pub(super) use kernel::Kernel;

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

/// What every solve starts from.
#[derive(Debug, Clone)]
struct Start {
    /// The voltages, by row.
    v: Vec<Complex64>,
    /// The losses expected for each MW of load.
    loss_ratio: f64,
}

#[derive(Clone)]
struct Newton<K> {
    options: Options,
    start: Arc<Start>,
    kernel: K,
    jobs: Vec<Job>,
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
    let plain = setup.grid.instruction_set.specialise(Builder(options, &setup.grid));
    Ok(controls::around(plain, options, setup))
}

struct Builder<'a>(&'a Options, &'a Arc<Grid>);

impl ForAnyWidth for Builder<'_> {
    type Output = Box<dyn PowerFlow>;

    fn build<R: Real>(self, zero: R) -> Self::Output {
        let Self(options, grid) = self;
        drive(Jacobian::new(grid.admittance.clone(), zero), options, grid)
    }
}

/// The power flow that solves the equations of `kernel`, with limit switching and retries.
pub(super) fn drive<K: Kernel>(kernel: K, options: &Options, grid: &Arc<Grid>) -> Box<dyn PowerFlow> {
    let first = super::dc::first_guess(grid);
    let v = grid.admittance.pattern().nodes().iter().map(|&bus| first[bus as usize]).collect();
    Box::new(Newton {
        options: options.clone(),
        start: Arc::new(Start { v, loss_ratio: losses::allowance_of_file(&grid.network) }),
        kernel,
        jobs: vec![Job::default(); K::Lanes::LANES],
    })
}

impl<K: Kernel> Newton<K> {
    /// Keeps every lane busy: an island leaves its lane as soon as it is done, and the next enters.
    fn run(&mut self, points: &mut [&mut Point], options: &Options) {
        let Self { start, kernel, jobs, .. } = self;
        let islands = points
            .iter()
            .enumerate()
            .flat_map(|(index, point)| point.topology.live_islands().map(move |island| (index, island)));
        let mut waiting = islands.collect::<Vec<_>>().into_iter();
        let mut occupants: Vec<Option<usize>> = vec![None; K::Lanes::LANES];
        loop {
            for (lane, (occupant, job)) in occupants.iter_mut().zip(jobs.iter_mut()).enumerate() {
                if occupant.is_none()
                    && let Some((index, island)) = waiting.next()
                {
                    *occupant = Some(index);
                    Lane { kernel, lane, job, point: points[index], start, options }.begin(island);
                }
            }
            if occupants.iter().all(Option::is_none) {
                return;
            }
            let mismatch = kernel.iterate(|lane| occupants[lane].is_some());
            for (lane, (occupant, job)) in occupants.iter_mut().zip(jobs.iter_mut()).enumerate() {
                if let Some(index) = *occupant
                    && (Lane { kernel, lane, job, point: points[index], start, options })
                        .is_done(mismatch.lane(lane))
                {
                    *occupant = None;
                }
            }
        }
    }
}

impl<K: Kernel> PowerFlow for Newton<K> {
    /// Every solve begins with all its buses in control, so the base case without limits is the best start.
    fn prepare(&mut self, base: &Point) -> Result<()> {
        let mut solved = base.clone();
        self.run(&mut [&mut solved], &Options { q_limits: false, ..self.options.clone() });
        let start = Arc::make_mut(&mut self.start);
        for (v, &bus) in start.v.iter_mut().zip(base.grid.admittance.pattern().nodes()) {
            if solved.flow.roles[bus as usize] != Role::Off {
                *v = solved.flow.v[bus as usize];
            }
        }
        if solved.is_solved() {
            start.loss_ratio = losses::ratio_of_solution(&solved);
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
