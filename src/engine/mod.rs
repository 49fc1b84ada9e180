//! The loop: draw a block of states, pass it through the stages, fold the sums, and stop or go on.
//!
//! States are studied in blocks whose size depends on the network alone, and blocks are folded in
//! order. That is why any number of threads gives the same bits.

mod blocks;
mod contingencies;
mod fold;
mod measuring;
mod observer;
mod others;
pub mod paired;
mod parallel;
mod pipeline;
mod record;
mod stopping;
mod totals;
mod worker;
mod years;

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
use crate::stages::{Change, Grid, State};
use measuring::Measuring;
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
    /// The number of states to study, in the place of the sampler's own rule.
    fixed_states: Option<u64>,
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
        Self { grid, sampling, pipeline, indexing, base_load, base: None, fixed_states: None }
    }

    /// How many states there are, and when to stop.
    pub fn plan(&self) -> Plan {
        let plan = self.sampling.plan();
        self.fixed_states.map_or(plan.clone(), |states| Plan { states, precision: None, ..plan })
    }

    /// This engine on the same random numbers with a change to every state, and with exactly `states`
    /// of them if that is given. `None` if the sampler cannot make the change.
    pub fn changed(&self, change: &Change, states: Option<u64>) -> Option<Self> {
        let mut engine = Self { fixed_states: states, ..self.clone() };
        engine.sampling.change(change).then_some(engine)
    }

    /// The base case. The first call evaluates it, and lets the stages prepare on it.
    pub fn base(&mut self) -> Result<&State> {
        let base = match self.base.take() {
            Some(base) => base,
            None => {
                let base = self.pipeline.prepare(self.grid.clone(), self.base_load)?;
                self.indexing.iter_mut().try_for_each(|stage| stage.prepare(&base))?;
                let others =
                    Others { grid: &self.grid, pipeline: &mut self.pipeline, states: &mut Vec::new() };
                self.sampling.prepare(&mut Measuring::new(others, &mut self.indexing, &base))?;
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
        if let Some(hours) = self.plan().year_hours() {
            self.begin_year((number - 1) / hours + 1, false, &mut Vec::new())?;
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
        self.findings_from(totals, |estimates| estimates)
    }

    /// The same, where only the system-wide indices are wanted.
    fn indices(&mut self, totals: &Totals) -> Result<Vec<Findings>> {
        self.findings_from(totals, |estimates| estimates.brief())
    }

    fn findings_from(
        &mut self,
        totals: &Totals,
        detail: fn(Estimates) -> Estimates,
    ) -> Result<Vec<Findings>> {
        let coverage = totals.coverage.on_basis(self.plan().basis);
        let stages = self.indexing.iter_mut().zip(&totals.tallies);
        let mut findings: Vec<Findings> = stages
            .map(|(stage, tally)| stage.finish(&detail(Estimates::new(tally, &coverage))))
            .collect::<Result<_>>()?;
        findings.extend(self.sampling.findings(&coverage, &findings));
        totals::refuse_clashes(&findings)?;
        Ok(findings)
    }
}
