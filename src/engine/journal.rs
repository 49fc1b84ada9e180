//! Work that takes several runs, such as a comparison or a search, kept so that it can be taken up again.
//!
//! The same request makes the same runs in the same order. So it is simply made again, and each run
//! starts from the sums that it had reached.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::paired::{self, Failure, Paired, Sums};
use super::{Activity, Engine, Fold, Observer, Outcome, Progress, Record, Tuning};
use crate::{Error, Result};

/// The time between two checkpoints.
pub(crate) const INTERVAL: Duration = Duration::from_secs(2);

/// When the next checkpoint is to be saved.
pub(crate) struct Schedule {
    due: Instant,
    has_failed: bool,
}

impl Schedule {
    pub fn new() -> Self {
        Self { due: Instant::now() + INTERVAL, has_failed: false }
    }

    pub fn is_due(&self) -> bool {
        Instant::now() >= self.due
    }

    /// A checkpoint that cannot be written does not end the run, whose figures can still be shown.
    /// Returns what to tell of the first such.
    pub fn save(&mut self, write: impl FnOnce() -> Result<()>) -> Option<String> {
        let began = Instant::now();
        let failure = write().err().filter(|_| !std::mem::replace(&mut self.has_failed, true));
        // On a slow disk, saving takes no more than a fiftieth of the time.
        self.due = Instant::now() + INTERVAL.max(50 * began.elapsed());
        failure.map(|error| format!("{error}. The run goes on; make room for its results."))
    }
}

/// The tunings, the runs and the paired runs that have begun, each in their order.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Journal {
    tunings: Vec<Tuning>,
    folds: Vec<Fold>,
    paired: Vec<Sums>,
}

/// Writes a journal to where it is kept.
pub(crate) type Save<'a> = &'a mut dyn FnMut(&Journal) -> Result<()>;

/// Makes runs, and enters them in a journal.
pub(crate) struct Session<'a> {
    journal: Journal,
    /// How many of the journal's tunings, folds and paired runs have been taken up.
    taken: [usize; 3],
    is_preparing: bool,
    keeper: Option<(Save<'a>, Schedule)>,
    observer: &'a mut dyn Observer,
}

/// The next entry of a list, which is `fresh` if the list has no more.
fn take_up<T: Clone>(entries: &mut Vec<T>, taken: &mut usize, fresh: T) -> T {
    entries.extend((*taken == entries.len()).then_some(fresh));
    *taken += 1;
    entries[*taken - 1].clone()
}

impl<'a> Session<'a> {
    /// A session of which nothing is saved.
    pub fn new(observer: &'a mut dyn Observer) -> Self {
        Self { journal: Journal::default(), taken: [0; 3], is_preparing: false, keeper: None, observer }
    }

    /// One that goes on from `journal`, and saves it every few seconds.
    pub fn kept(journal: Journal, save: Save<'a>, observer: &'a mut dyn Observer) -> Self {
        Self { journal, keeper: Some((save, Schedule::new())), ..Self::new(observer) }
    }

    pub fn into_journal(self) -> Journal {
        self.journal
    }

    pub fn prepare(&mut self, engine: &mut Engine) -> Result<()> {
        let tuning = take_up(&mut self.journal.tunings, &mut self.taken[0], Tuning::default());
        self.is_preparing = true;
        let prepared = engine.prepare(&tuning, self);
        self.is_preparing = false;
        prepared
    }

    /// Runs an engine that is prepared.
    pub fn run(&mut self, engine: &mut Engine, threads: usize) -> Result<Outcome> {
        let mut threads = engine.threads(threads, self.wants_states())?;
        let mut fold = take_up(&mut self.journal.folds, &mut self.taken[1], engine.empty_fold());
        let added = engine.add_blocks(&mut fold, &mut threads, self);
        self.journal.folds[self.taken[1] - 1] = fold.clone();
        let outcome = engine.conclude(fold, added?).whole()?;
        if outcome.is_partial() { Err(Error::Interrupted) } else { Ok(outcome) }
    }

    pub fn run_paired(
        &mut self,
        engines: Vec<Engine>,
        threads: usize,
    ) -> std::result::Result<Paired, Failure> {
        let mut pairing = paired::Pairing::new(engines)?;
        let mut sums = take_up(&mut self.journal.paired, &mut self.taken[2], pairing.empty_sums());
        let added = pairing.add_blocks(&mut sums, threads, self);
        self.journal.paired[self.taken[2] - 1] = sums.clone();
        added.and_then(|()| pairing.conclude(sums))
    }

    pub(super) fn folded_paired(&mut self, sums: &Sums) {
        self.save_if_due(|journal, taken| journal.paired[taken[2] - 1] = sums.clone());
    }

    fn save_if_due(&mut self, enter: impl FnOnce(&mut Journal, [usize; 3])) {
        if let Some((save, schedule)) = self.keeper.as_mut().filter(|keeper| keeper.1.is_due()) {
            enter(&mut self.journal, self.taken);
            schedule.save(|| save(&self.journal)).inspect(|failure| self.observer.warn(failure));
        }
    }
}

impl Observer for Session<'_> {
    fn wants_states(&self) -> bool {
        self.observer.wants_states()
    }

    fn states(&mut self, records: &[Record]) -> Result<()> {
        self.observer.states(records)
    }

    fn progress(&mut self, progress: &Progress) -> Result<()> {
        self.observer.progress(progress)
    }

    fn folded(&mut self, fold: &Fold) -> Result<ControlFlow<()>> {
        self.save_if_due(|journal, taken| journal.folds[taken[1] - 1] = fold.clone());
        self.observer.folded(fold)
    }

    fn waiting(&mut self, activity: &Activity) -> Result<()> {
        if self.is_preparing {
            // The tuning enters its own values.
            self.save_if_due(|_, _| {});
        }
        self.observer.waiting(activity)
    }

    fn warn(&mut self, message: &str) {
        self.observer.warn(message);
    }
}
