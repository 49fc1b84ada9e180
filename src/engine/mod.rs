//! The loop: draw a block of states, pass it through the stages, fold the sums, and stop or go on.
//!
//! States are studied in blocks whose size depends on the network alone, and blocks are folded in
//! order. That is why any number of threads gives the same bits.

mod blocks;
pub(crate) mod caveats;
mod contingencies;
mod fold;
pub(crate) mod journal;
mod measuring;
mod observer;
mod others;
#[doc(hidden)]
pub mod paired;
mod parallel;
mod pipeline;
pub(crate) mod pulse;
mod record;
mod stopping;
mod totals;
mod worker;
mod years;

use std::sync::Arc;

#[doc(hidden)]
pub use blocks::{Block, Sink, Supply, Threads};
pub use fold::{Fold, INTERRUPTED, Reading};
pub(crate) use measuring::Tuning;
pub use observer::{Activity, Observer, Progress, Waiting};
pub(crate) use parallel::attend;
#[doc(hidden)]
pub use pipeline::Pipeline;
pub use record::Record;
pub use stopping::Convergence;
pub use totals::Totals;

use crate::point::{Change, Draw, Grid, State};
use crate::stages::indexing::{Batch, Estimates, Findings, Indexing, Tally};
use crate::stages::sampling::{Plan, Sampling};
use crate::{Error, Result};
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
    /// How many blocks it has.
    blocks: u64,
}

impl Outcome {
    /// Whether the run was interrupted before its end.
    pub fn is_partial(&self) -> bool {
        self.stopped_by == INTERRUPTED
    }

    /// Why some of its indices could not be made.
    pub(crate) fn failures(&self) -> impl Iterator<Item = &Error> {
        self.findings.iter().filter_map(|stage| Some(&stage.failure.as_ref()?.error))
    }

    /// Itself, unless there are such indices.
    pub(crate) fn whole(self) -> Result<Self> {
        Ok(Self { findings: whole(self.findings)?, ..self })
    }
}

/// The six stages of a study, on one grid.
#[derive(Clone)]
#[doc(hidden)]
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
        self.base_with(&Tuning::default())
    }

    /// Does that first call on another thread, so that `observer` can watch it and stop it.
    pub(crate) fn prepare(&mut self, tuning: &Tuning, observer: &mut dyn Observer) -> Result<()> {
        if self.base.is_none() {
            // The clone stays, in case the thread never comes back.
            let (stand_in, tuning) = (self.clone(), tuning.clone());
            let mut engine = std::mem::replace(self, stand_in);
            let prepare = move || engine.base_with(&tuning).map(drop).map(|()| engine);
            *self = attend("solving the base case", prepare, &mut |activity| observer.waiting(activity))?;
        }
        Ok(())
    }

    fn base_with(&mut self, tuning: &Tuning) -> Result<&State> {
        let base = match self.base.take() {
            Some(base) => base,
            None => {
                let base = self.pipeline.prepare(self.grid.clone(), self.base_load)?;
                self.indexing.iter_mut().try_for_each(|stage| stage.prepare(&base))?;
                let others =
                    Others { grid: &self.grid, pipeline: &mut self.pipeline, states: &mut Vec::new() };
                pulse::enter("ranking contingencies");
                self.sampling.prepare(&mut Measuring::new(others, &mut self.indexing, &base, tuning))?;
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
        caveats::collect(&mut states, |states| {
            self.pipeline.evaluate(number, std::slice::from_ref(draw), states)
        })?;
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
        self.prepare(&Tuning::default(), observer)?;
        let mut threads = self.threads(threads, observer.wants_states())?;
        self.fold(None, &mut threads, observer)
    }

    /// The indices that these sums give.
    pub fn findings(&mut self, totals: &Totals) -> Result<Vec<Findings>> {
        let mut findings = whole(self.findings_from(totals, |estimates| estimates))?;
        findings.iter_mut().for_each(Findings::fill_tables);
        Ok(findings)
    }

    /// The stems and the columns of its tables, as far as they are known without a state.
    pub(crate) fn table_columns(&mut self) -> Vec<(String, Vec<String>)> {
        let findings = self.findings_from(&Totals::new(self.indexing.len()), |estimates| estimates);
        let tables = findings.into_iter().flat_map(|stage| stage.tables);
        tables.map(|(stem, table)| (stem, table.columns)).collect()
    }

    /// The findings where only the system-wide indices are wanted.
    fn indices(&mut self, totals: &Totals) -> Vec<Findings> {
        self.findings_from(totals, |estimates| estimates.brief())
    }

    /// Tries the indexing stages on a run's first states. An error that more states cannot mend ends the run.
    pub(crate) fn try_indices(&mut self, totals: &Totals, observer: &mut dyn Observer) -> Result<()> {
        for failure in self.indices(totals).into_iter().filter_map(|stage| stage.failure) {
            if failure.is_certain {
                return Err(failure.error);
            }
            observer.warn(&format!(
                "After {} states an indexing stage fails. The run goes on, since more states may mend that: {}",
                totals.coverage.states, failure.error
            ));
        }
        Ok(())
    }

    /// A stage that fails does not cost the others their findings.
    fn findings_from(&mut self, totals: &Totals, detail: fn(Estimates) -> Estimates) -> Vec<Findings> {
        let coverage = totals.coverage.on_basis(self.plan().basis);
        let finish = |(stage, tally): (&mut Box<dyn Indexing>, _)| {
            let findings = stage.finish(&detail(Estimates::new(tally, &coverage)));
            findings.unwrap_or_else(|error| Findings::failed(error, false))
        };
        let mut findings: Vec<Findings> = self.indexing.iter_mut().zip(&totals.tallies).map(finish).collect();
        findings.extend(self.sampling.findings(&coverage, &findings));
        for at in 0..findings.len() {
            let mut own = std::mem::take(&mut findings[at]);
            findings.iter().for_each(|other| own.yield_to(other));
            findings[at] = own;
        }
        if totals::refuse_clashes(&findings).is_err() {
            for later in 1..findings.len() {
                if let Err(clash) = totals::refuse_clashes(&findings[..=later]) {
                    findings[later] = Findings::failed(clash, true);
                }
            }
        }
        findings
    }
}

/// The findings, unless a stage failed.
fn whole(findings: Vec<Findings>) -> Result<Vec<Findings>> {
    findings.into_iter().map(Findings::whole).collect()
}
