//! The loop: draw a block of states, pass it through the stages, fold the sums, and stop or go on.
//!
//! States are studied in blocks whose size depends on the network alone, and blocks are folded in
//! order. That is why any number of threads gives the same bits.

mod blocks;
mod contingencies;
mod fold;
mod observer;
mod others;
pub mod paired;
mod parallel;
mod pipeline;
mod record;
mod stopping;
mod totals;
mod worker;

use std::sync::Arc;

pub use blocks::{Block, Sink, Supply, Threads};
pub use fold::{Fold, INTERRUPTED, Reading};
pub use observer::{Observer, Progress};
pub use pipeline::Pipeline;
pub use record::Record;
pub use stopping::Convergence;
pub use totals::Totals;

use crate::Result;
use crate::stages::indexing::{Batch, Estimates, Findings, Indexing, Tally};
use crate::stages::sampling::{Draw, Plan, Sampling};
use crate::stages::{Grid, State};
use others::Others;

/// What a run found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// The sums and counts.
    pub totals: Totals,
    /// The results of each indexing stage.
    pub findings: Vec<Findings>,
    /// `cov`, `interrupted`, or the sampler's word for reaching its last state.
    pub stopped_by: &'static str,
    /// How near the least precise watched index came to the precision asked for.
    pub convergence: Option<Convergence>,
    /// The watched indices as the run went on.
    pub history: Vec<Reading>,
}

impl Outcome {
    /// Whether the run was interrupted before its end.
    pub fn is_partial(&self) -> bool {
        self.stopped_by == INTERRUPTED
    }
}

/// The six stages of a study, on one grid.
#[derive(Clone)]
pub struct Engine {
    grid: Arc<Grid>,
    sampling: Box<dyn Sampling>,
    pipeline: Pipeline,
    indexing: Vec<Box<dyn Indexing>>,
    base_load: f64,
    base: Option<State>,
}

impl Engine {
    /// Joins the stages. The base case has nothing out and a load of `base_load`.
    pub fn new(
        grid: Arc<Grid>,
        base_load: f64,
        sampling: Box<dyn Sampling>,
        pipeline: Pipeline,
        indexing: Vec<Box<dyn Indexing>>,
    ) -> Self {
        Self { grid, sampling, pipeline, indexing, base_load, base: None }
    }

    /// How many states there are, and when to stop.
    pub fn plan(&self) -> Plan {
        self.sampling.plan()
    }

    /// The base case. The first call evaluates it, and lets the stages prepare on it.
    pub fn base(&mut self) -> Result<&State> {
        let base = match self.base.take() {
            Some(base) => base,
            None => {
                let base = self.pipeline.prepare(self.grid.clone(), self.base_load)?;
                self.indexing.iter_mut().try_for_each(|stage| stage.prepare(&base))?;
                self.sampling.prepare(&mut Others {
                    grid: &self.grid,
                    pipeline: &mut self.pipeline,
                    states: &mut Vec::new(),
                })?;
                base
            }
        };
        Ok(self.base.insert(base))
    }

    /// State `number` of the sampler, from 1 up to its plan's last.
    pub fn draw(&mut self, number: u64) -> Result<Draw> {
        self.base()?;
        let last = self.plan().states;
        if !(1..=last).contains(&number) {
            return Err(crate::Error::input(format!(
                "there is no state {number}: this study's states run from 1 to {last}"
            )));
        }
        let mut draws = [Draw::new(Vec::new(), 1.0)];
        self.sampling.draw_batch(number, &mut draws)?;
        let [draw] = draws;
        Ok(draw)
    }

    /// Passes one state through dispatch, power flow, criterion and remedies, exactly as a run does.
    pub fn evaluate(&mut self, number: u64, draw: &Draw) -> Result<State> {
        self.base()?;
        let mut states = [State::new(self.grid.clone())];
        self.pipeline.evaluate(number, std::slice::from_ref(draw), &mut states)?;
        let [state] = states;
        Ok(state)
    }

    /// Shows one evaluated state to the indexing stages as a run does, and discards the sums.
    pub fn observe(&mut self, draw: &Draw, state: &mut State) -> Result<()> {
        let mut others = Others { grid: &self.grid, pipeline: &mut self.pipeline, states: &mut Vec::new() };
        let mut batch = Batch::new(std::slice::from_mut(state), std::slice::from_ref(draw), &mut others);
        self.indexing.iter_mut().try_for_each(|stage| stage.observe_batch(&mut batch, &mut Tally::default()))
    }

    /// The stages that act on a state.
    pub fn pipeline(&mut self) -> &mut Pipeline {
        &mut self.pipeline
    }

    /// Studies states on `threads` threads until the plan says to stop.
    pub fn run(&mut self, threads: usize, observer: &mut dyn Observer) -> Result<Outcome> {
        let mut threads = self.threads(threads, observer.wants_states())?;
        self.fold(None, &mut threads, observer)
    }

    /// The indices that these sums give.
    pub fn findings(&mut self, totals: &Totals) -> Result<Vec<Findings>> {
        let coverage = totals.coverage.on_basis(self.plan().basis);
        let stages = self.indexing.iter_mut().zip(&totals.tallies);
        let findings: Vec<Findings> = stages
            .map(|(stage, tally)| stage.finish(&Estimates::new(tally, &coverage)))
            .collect::<Result<_>>()?;
        totals::refuse_clashes(&findings)?;
        Ok(findings)
    }
}
