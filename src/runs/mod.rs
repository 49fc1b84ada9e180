//! Runs that are kept in a folder: checkpoints, resuming, shards and their merging.

mod checkpoint;
mod frames;
mod identity;
mod kept;
mod merge;
mod shard;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

pub use frames::{decode, encode};
pub(crate) use kept::Task;
pub use merge::Shards;
pub use shard::{Shard, Share};

use crate::engine::{Activity, Fold, INTERRUPTED, Observer, Progress, Record, Supply};
use crate::report::ResultFolder;
use crate::stages::indexing::Findings;
use crate::{Error, Result, Results, Study};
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
    /// Whether a very large table may be written without ever being held. The results then have only its
    /// first rows in `rows`, and all in [`all_rows`](crate::stages::indexing::Table::all_rows).
    pub streams_tables: bool,
}

/// How a run ended.
#[derive(Debug)]
#[non_exhaustive]
pub struct Finished {
    /// What it found.
    pub results: Results,
    /// Whether the files were written, with every index in them. The figures are worth showing even if not.
    pub stored: Result<()>,
}

/// An observer that is also told what happens to the folder.
pub trait Watcher: Observer {
    /// Something that the user should know, and that is no part of the results.
    fn note(&mut self, _message: &str) {}

    /// Asked after each block. On `true` the run saves what it has, and ends. [`Observer::waiting`] can stop it sooner.
    fn is_interrupted(&mut self) -> bool {
        false
    }
}

impl Watcher for () {}

struct Writer<'a> {
    folder: ResultFolder,
    keeper: Keeper,
    watcher: &'a mut dyn Watcher,
    is_preparing: bool,
    was_interrupted: bool,
}

impl Observer for Writer<'_> {
    fn states(&mut self, records: &[Record]) -> Result<()> {
        self.folder.add_states(records)
    }

    fn progress(&mut self, progress: &Progress) -> Result<()> {
        self.watcher.progress(progress)
    }

    fn folded(&mut self, fold: &Fold) -> Result<ControlFlow<()>> {
        self.was_interrupted = self.watcher.is_interrupted();
        if self.was_interrupted {
            return Ok(ControlFlow::Break(()));
        } else if self.keeper.is_due() {
            self.save(fold)?;
        }
        Ok(ControlFlow::Continue(()))
    }

    fn waiting(&mut self, activity: &Activity) -> Result<()> {
        if self.is_preparing && self.keeper.is_due() {
            self.keeper.save_tuning(self.watcher);
        }
        self.watcher.waiting(activity)
    }

    fn warn(&mut self, message: &str) {
        self.watcher.note(message);
    }
}

impl Writer<'_> {
    fn save(&mut self, fold: &Fold) -> Result<()> {
        self.keeper.save(fold, &mut self.folder, self.watcher)
    }

    /// Prepares the study, and refuses it if its results would have no place.
    fn prepare(&mut self, study: &mut Study, states_done: u64) -> Result<()> {
        study.prepare_attended(&self.keeper.tuning(), self)?;
        self.is_preparing = false;
        // A sampler that has tuned itself has a table too.
        self.folder.admit_tables_of(study)?;
        self.folder.describe_states(study);
        let (blocks, plan) = study.with_engine(|engine| Ok((engine.block_count()?, engine.plan())))?;
        self.keeper.expect_blocks(blocks)?;
        let certain = if plan.precision.is_none() { plan.states.saturating_sub(states_done) } else { 0 };
        self.folder.check_room(certain)?.inspect(|shortage| self.watcher.note(shortage));
        Ok(())
    }

    /// What stopped the adding of blocks. A run that was cut short is saved before anything else is done.
    fn ending(&mut self, added: Result<&'static str>, fold: &Fold) -> Result<&'static str> {
        match added {
            Err(Error::Interrupted) if fold.blocks == 0 => {
                self.keeper.save_tuning(self.watcher);
                Err(Error::Interrupted)
            }
            Err(Error::Interrupted) | Ok(INTERRUPTED) => {
                self.was_interrupted |= added.is_err();
                self.save(fold).map(|()| INTERRUPTED)
            }
            Err(error) => {
                self.keeper.clear_if_empty(&mut self.folder);
                Err(error)
            }
            ended => ended,
        }
    }

    /// Writes the results. The checkpoint stays unless they are whole.
    fn store(&mut self, study: &mut Study, results: &mut Results, out: &Path) -> Result<()> {
        let stored = self.folder.store(results);
        let failure = results.outcome.failures().next().filter(|_| !self.was_interrupted).cloned();
        if !results.outcome.is_partial() {
            match stored.is_ok() && failure.is_none() {
                true => self.keeper.clear(&mut self.folder),
                false => self.save(&results.outcome.to_fold())?,
            }
        }
        stored?;
        study.with_engine(|_| failure.map_or(Ok(()), Err)).map_err(|error| {
            let message = format!(
                "{error}\n  The other indices are in {}, with the checkpoint. Once a script's `finish` is mended, `run --resume` there studies no state again.",
                out.display()
            );
            if error.is_bad_input() { Error::Input(message) } else { Error::Failed(message) }
        })
    }
}

impl Run {
    /// A fresh run into `out`, without `states.csv`.
    pub fn new(out: impl Into<PathBuf>, threads: usize) -> Self {
        Self { out: out.into(), threads, with_states: false, resume: false, streams_tables: false }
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
        let mut folder = ResultFolder::of_study(&self.out, study)?;
        let (keeper, earlier) = Keeper::open(self, study, &mut folder, watcher)?;
        let mut writer = Writer { folder, keeper, watcher, is_preparing: true, was_interrupted: false };
        let mut fold = study.with_engine(|engine| Ok(earlier.unwrap_or_else(|| engine.empty_fold())))?;
        let added = writer.prepare(study, fold.totals.coverage.states).and_then(|()| {
            let mut supply = open(study, writer.folder.has_states())?;
            study.with_engine(|engine| engine.add_blocks(&mut fold, &mut supply, &mut writer))
        });
        if writer.is_preparing && fold.blocks > 0 {
            // Its checkpoint is as it was, and a sampler that is not prepared can give no results.
            added.clone()?;
        }
        let stopped_by = writer.ending(added, &fold)?;
        let outcome = study.with_engine(|engine| Ok(engine.conclude(fold, stopped_by)))?;
        let mut results = study.illustrated_results(outcome, writer.keeper.seconds(), self.threads)?;
        if writer.folder.has_stale_states() {
            let states = self.out.join("states.csv");
            writer.warn(&format!("{} is from an earlier run; this one had no --states.", states.display()));
        }
        let stored = writer.store(study, &mut results, &self.out);
        if !self.streams_tables {
            results.outcome.findings.iter_mut().for_each(Findings::fill_tables);
        }
        Ok(Finished { results, stored })
    }
}
