//! Runs that are kept in a folder: checkpoints, resuming, shards and their merging.

mod checkpoint;
mod frames;
mod identity;
mod merge;
mod shard;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Instant;

pub use frames::{decode, encode};
pub use merge::Shards;
pub use shard::{Shard, Share};

use crate::engine::{Fold, Observer, Progress, Record, Supply};
use crate::report::ResultFolder;
use crate::{Result, Results, Study};
use checkpoint::Keeper;

/// A run into a folder, from which it can be carried on if it is cut short.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Run {
    /// The folder.
    pub out: PathBuf,
    /// How many threads study the states.
    pub threads: usize,
    /// Whether to write `states.csv`.
    pub with_states: bool,
    /// Whether to go on from the folder's checkpoint.
    pub resume: bool,
}

/// How a run ended.
#[derive(Debug)]
#[non_exhaustive]
pub struct Finished {
    /// What it found.
    pub results: Results,
    /// Whether the files were written. The figures are worth showing even if they were not.
    pub stored: Result<()>,
}

/// An observer that is also told what happens to the folder.
pub trait Watcher: Observer {
    /// Something that the user should know, and that is no part of the results.
    fn note(&mut self, _message: &str) {}

    /// Asked after each block. On `true` the run saves what it has, and ends.
    fn is_interrupted(&mut self) -> bool {
        false
    }
}

impl Watcher for () {}

struct Writer<'a> {
    folder: ResultFolder,
    keeper: Keeper,
    watcher: &'a mut dyn Watcher,
}

impl Observer for Writer<'_> {
    fn states(&mut self, records: &[Record]) -> Result<()> {
        self.folder.add_states(records)
    }

    fn progress(&mut self, progress: &Progress) -> Result<()> {
        self.watcher.progress(progress)
    }

    fn folded(&mut self, fold: &Fold) -> Result<ControlFlow<()>> {
        let is_interrupted = self.watcher.is_interrupted();
        if is_interrupted || self.keeper.is_due() {
            self.keeper.save_or_tell(fold, self.folder.sync_states()?, self.watcher);
        }
        Ok(if is_interrupted { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }
}

impl Run {
    /// A fresh run into `out`, without `states.csv`.
    pub fn new(out: impl Into<PathBuf>, threads: usize) -> Self {
        Self { out: out.into(), threads, with_states: false, resume: false }
    }

    /// Runs the study on this machine.
    pub fn execute(&self, study: &mut Study, watcher: &mut dyn Watcher) -> Result<Finished> {
        self.execute_with(study, watcher, |study, with_states| {
            study.with_engine(|engine| engine.threads(self.threads, with_states))
        })
    }

    /// Runs it on the blocks of a supply, which `open` makes once it is known whether they must
    /// carry their states.
    pub fn execute_with<S: Supply>(
        &self,
        study: &mut Study,
        watcher: &mut dyn Watcher,
        open: impl FnOnce(&mut Study, bool) -> Result<S>,
    ) -> Result<Finished> {
        let mut folder = ResultFolder::create(&self.out, study.grid().clone(), false)?;
        let (mut keeper, earlier) = Keeper::open(self, study, &mut folder, watcher)?;
        let (started, before) = (Instant::now(), keeper.seconds());
        let prepared = study.prepare().and_then(|()| {
            let (blocks, plan) = study.with_engine(|engine| Ok((engine.block_count()?, engine.plan())))?;
            keeper.expect_blocks(blocks)?;
            let done = earlier.as_ref().map_or(0, |fold| fold.totals.coverage.states);
            let certain = if plan.precision.is_none() { plan.states.saturating_sub(done) } else { 0 };
            folder.check_room(certain)?.inspect(|shortage| watcher.note(shortage));
            open(study, folder.has_states())
        });
        let mut writer = Writer { folder, keeper, watcher };
        let preparing = started.elapsed().as_secs_f64();
        let folded = prepared.and_then(|mut supply| study.fold(earlier, &mut supply, &mut writer));
        let Writer { mut folder, keeper, watcher } = writer;
        let mut results = folded.inspect_err(|_| keeper.clear_if_empty(&mut folder))?;
        (results.run.seconds, results.run.threads) = (before + preparing + results.run.seconds, self.threads);
        if folder.has_stale_states() {
            let states = self.out.join("states.csv");
            watcher.note(&format!("{} is from an earlier run; this one had no --states.", states.display()));
        }
        let stored = folder.store(&results);
        if stored.is_ok() && !results.outcome.is_partial() {
            keeper.clear(&mut folder);
        }
        Ok(Finished { results, stored })
    }
}
