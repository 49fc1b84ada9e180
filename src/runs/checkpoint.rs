//! The checkpoint: the sums so far, saved every few seconds.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::frames::{self, Reader};
use super::identity::Identity;
use super::{Run, Watcher, kept};
use crate::engine::journal::Schedule;
use crate::engine::{Fold, Tuning};
use crate::report::{Drafts, GROWING_STATES, ResultFolder, text};
use crate::{Error, Result, Study};

pub const FILE: &str = "checkpoint.bin";
const KIND: &str = "checkpoint";
/// Where the checkpoint of a run goes when another run starts afresh in its folder.
const ASIDE: &str = "unfinished";
/// A checkpoint with less work in it than this is not worth setting aside, seconds.
const WORTH_KEEPING: f64 = 30.0;

#[derive(Clone, Serialize, Deserialize)]
struct Checkpoint<'a> {
    identity: Identity,
    /// How many blocks the whole run has, once that is known.
    blocks: Option<u64>,
    fold: Option<Cow<'a, Fold>>,
    /// How much of the growing `states.csv` belongs to the fold, if the run writes one; and the CRC-32 of that.
    states_bytes: Option<u64>,
    #[serde(default)]
    states_crc: Option<u32>,
    #[serde(default)]
    tuning: Tuning,
    seconds: f64,
}

pub struct Keeper {
    folder: PathBuf,
    /// All but the fold, which may be too large to have twice.
    saved: Checkpoint<'static>,
    has_fold: bool,
    earlier_seconds: f64,
    started: Instant,
    schedule: Schedule,
}

impl Keeper {
    /// Takes up the folder's checkpoint, or begins a new one, and opens `states.csv` to match.
    pub fn open(
        run: &Run,
        study: &Study,
        folder: &mut ResultFolder,
        watcher: &mut dyn Watcher,
    ) -> Result<(Self, Option<Fold>)> {
        let identity = Identity::of(study);
        if run.with_states {
            folder.admit_states()?;
        }
        let found = match run.resume {
            true => to_resume(run, &identity, watcher)?,
            false => set_aside(&run.out, watcher).map(|()| None)?,
        };
        let mut saved = found.unwrap_or(Checkpoint {
            identity,
            blocks: None,
            fold: None,
            states_bytes: run.with_states.then_some(0),
            states_crc: None,
            tuning: Tuning::default(),
            seconds: 0.0,
        });
        let fold = saved.fold.take().map(Cow::into_owned);
        if fold.is_none() {
            // Saved first, so that no checkpoint ever speaks of rows that have been cut away.
            write(&run.out, KIND, &saved)?;
        }
        saved.states_bytes.map(|bytes| folder.continue_states(bytes, saved.states_crc)).transpose()?;
        let keeper = Self {
            folder: run.out.clone(),
            has_fold: fold.is_some(),
            earlier_seconds: saved.seconds,
            saved,
            started: Instant::now(),
            schedule: Schedule::new(),
        };
        Ok((keeper, fold))
    }

    /// What the sampler has had measured. It is saved with everything else.
    pub fn tuning(&self) -> Tuning {
        self.saved.tuning.clone()
    }

    /// The time that the run has taken, before it was resumed too.
    pub fn seconds(&self) -> f64 {
        self.earlier_seconds + self.started.elapsed().as_secs_f64()
    }

    pub fn expect_blocks(&mut self, blocks: u64) -> Result<()> {
        match self.saved.blocks.replace(blocks) {
            Some(earlier) if earlier != blocks => Err(Error::in_file(
                &self.folder.join(FILE),
                format!("is of a run with {earlier} blocks of states, and this one has {blocks}"),
            )),
            _ => Ok(()),
        }
    }

    pub fn is_due(&self) -> bool {
        self.schedule.is_due()
    }

    /// Saves the fold with the rows that belong to it.
    pub fn save(&mut self, fold: &Fold, folder: &mut ResultFolder, watcher: &mut dyn Watcher) -> Result<()> {
        (self.saved.states_bytes, self.saved.states_crc) = folder.sync_states()?.unzip();
        self.has_fold = true;
        self.save_or_tell(Some(fold), watcher);
        Ok(())
    }

    /// Saves the tuning so far, in a run that has no block yet.
    pub fn save_tuning(&mut self, watcher: &mut dyn Watcher) {
        if !self.has_fold && !self.saved.tuning.is_empty() {
            self.save_or_tell(None, watcher);
        }
    }

    fn save_or_tell(&mut self, fold: Option<&Fold>, watcher: &mut dyn Watcher) {
        let checkpoint =
            Checkpoint { fold: fold.map(Cow::Borrowed), seconds: self.seconds(), ..self.saved.clone() };
        self.schedule
            .save(|| write(&self.folder, KIND, &checkpoint))
            .inspect(|failure| watcher.note(failure));
    }

    /// Removes what only an unfinished run needs.
    pub fn clear(&self, folder: &mut ResultFolder) {
        if std::fs::remove_file(self.folder.join(FILE)).is_ok() {
            folder.drop_states();
        }
    }

    pub fn clear_if_empty(&self, folder: &mut ResultFolder) {
        if !self.has_fold && (self.saved.tuning.is_empty() || self.seconds() < WORTH_KEEPING) {
            self.clear(folder);
        }
    }
}

pub fn write(folder: &Path, kind: &str, checkpoint: &impl Serialize) -> Result<()> {
    let mut drafts = Drafts::new(folder);
    drafts.add(FILE, |file| frames::begin(file, kind, checkpoint))?;
    drafts.put_in_place()
}

pub fn note_fresh_start(folder: &Path, watcher: &mut dyn Watcher) {
    watcher.note(&format!("{} has no checkpoint, so the run starts from its first state.", folder.display()));
}

fn to_resume(
    run: &Run,
    identity: &Identity,
    watcher: &mut dyn Watcher,
) -> Result<Option<Checkpoint<'static>>> {
    let path = run.out.join(FILE);
    if !path.exists() {
        note_fresh_start(&run.out, watcher);
        return Ok(None);
    }
    let (_, saved): (_, Checkpoint) = Reader::open(&path, KIND)?;
    require_same(&run.out, &identity.but_for_finish(&saved.identity), &saved.identity)?;
    let Some(fold) = &saved.fold else {
        if !saved.tuning.is_empty() {
            watcher.note("Resuming with the tuning so far.");
        }
        let states_bytes = saved.states_bytes.or(run.with_states.then_some(0));
        return Ok(Some(Checkpoint { states_bytes, ..saved }));
    };
    if run.with_states && saved.states_bytes.is_none() {
        return Err(began_without_states(&run.out));
    }
    watcher.note(&format!("Resuming after {} states.", text::count(fold.totals.coverage.states)));
    identity.caveat(&saved.identity).inspect(|caveat| watcher.note(caveat));
    Ok(Some(saved))
}

pub fn require_same(folder: &Path, now: &Identity, then: &Identity) -> Result<()> {
    now.difference(then).map_or(Ok(()), |difference| {
        Err(Error::in_file(
            folder,
            format!(
                "cannot be resumed, since the inputs have changed: {difference}. Put them back, or leave out --resume to start afresh"
            ),
        ))
    })
}

pub fn began_without_states(folder: &Path) -> Error {
    Error::in_file(folder, "cannot be resumed with --states, since the run began without it")
}

/// Forgetting `--resume` must not cost a long run.
pub fn set_aside(folder: &Path, watcher: &mut dyn Watcher) -> Result<()> {
    #[derive(Deserialize)]
    struct Work {
        seconds: f64,
    }
    for (kind, names) in [(KIND, &[GROWING_STATES, FILE][..]), (kept::KIND, &[FILE])] {
        if Reader::open::<Work>(&folder.join(FILE), kind).is_ok_and(|(_, work)| work.seconds >= WORTH_KEEPING)
        {
            move_aside(folder, names, watcher)?;
        }
    }
    Ok(())
}

pub fn move_aside(folder: &Path, names: &[&str], watcher: &mut dyn Watcher) -> Result<()> {
    let numbered = (1..).map(|number| folder.join(format!("{ASIDE}-{number}")));
    let aside = numbered.into_iter().find(|path| !path.exists()).unwrap_or_default();
    let mut present = names.iter().filter(|name| folder.join(name).exists());
    std::fs::create_dir(&aside)
        .and_then(|()| present.try_for_each(|name| std::fs::rename(folder.join(name), aside.join(name))))
        .map_err(|error| Error::in_file(&aside, format!("cannot be written: {error}")))?;
    watcher.note(&format!(
        "{} held an unfinished run. To carry that on, use --resume --out {}",
        folder.display(),
        aside.display()
    ));
    Ok(())
}
