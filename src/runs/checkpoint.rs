//! The checkpoint: the sums so far, saved every few seconds.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::frames::{self, Reader};
use super::identity::Identity;
use super::{Run, Watcher};
use crate::engine::Fold;
use crate::report::{Drafts, GROWING_STATES, ResultFolder, text};
use crate::{Error, Result, Study};

const FILE: &str = "checkpoint.bin";
const KIND: &str = "checkpoint";
/// Where the checkpoint of a run goes when another run starts afresh in its folder.
const ASIDE: &str = "unfinished";
/// A checkpoint with less work in it than this is not worth setting aside, seconds.
const WORTH_KEEPING: f64 = 30.0;
pub const INTERVAL: Duration = Duration::from_secs(2);

#[derive(Serialize, Deserialize)]
struct Checkpoint {
    identity: Identity,
    /// How many blocks the whole run has, once that is known.
    blocks: Option<u64>,
    fold: Option<Fold>,
    /// How much of the growing `states.csv` belongs to the fold, if the run writes one.
    states_bytes: Option<u64>,
    seconds: f64,
}

pub struct Keeper {
    folder: PathBuf,
    saved: Checkpoint,
    earlier_seconds: f64,
    started: Instant,
    due: Instant,
    has_failed: bool,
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
        let found = match run.resume {
            true => to_resume(run, &identity, watcher)?,
            false => set_aside(&run.out, watcher).map(|()| None)?,
        };
        let states_bytes = run.with_states.then_some(0);
        let saved =
            found.unwrap_or(Checkpoint { identity, blocks: None, fold: None, states_bytes, seconds: 0.0 });
        let now = Instant::now();
        let keeper = Self {
            folder: run.out.clone(),
            earlier_seconds: saved.seconds,
            saved,
            started: now,
            due: now + INTERVAL,
            has_failed: false,
        };
        // Saved first, so that no checkpoint ever speaks of rows that have been cut away.
        keeper.write()?;
        keeper.saved.states_bytes.map(|bytes| folder.continue_states(bytes)).transpose()?;
        let fold = keeper.saved.fold.clone();
        Ok((keeper, fold))
    }

    /// The time that the run took before it was resumed.
    pub fn seconds(&self) -> f64 {
        self.earlier_seconds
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
        Instant::now() >= self.due
    }

    /// A checkpoint that cannot be written does not end the run, whose figures can still be shown.
    pub fn save_or_tell(&mut self, fold: &Fold, states_bytes: Option<u64>, watcher: &mut dyn Watcher) {
        let began = Instant::now();
        (self.saved.fold, self.saved.states_bytes) = (Some(fold.clone()), states_bytes);
        self.saved.seconds = self.earlier_seconds + self.started.elapsed().as_secs_f64();
        if let Err(error) = self.write()
            && !std::mem::replace(&mut self.has_failed, true)
        {
            watcher.note(&format!("{error}. The run goes on; make room for its results."));
        }
        // On a slow disk, saving takes no more than a fiftieth of the time.
        self.due = Instant::now() + INTERVAL.max(50 * began.elapsed());
    }

    fn write(&self) -> Result<()> {
        let mut drafts = Drafts::new(&self.folder);
        drafts.add(FILE, |file| frames::begin(file, KIND, &self.saved))?;
        drafts.put_in_place()
    }

    /// Removes what only an unfinished run needs.
    pub fn clear(&self, folder: &mut ResultFolder) {
        if std::fs::remove_file(self.folder.join(FILE)).is_ok() {
            folder.drop_states();
        }
    }

    pub fn clear_if_empty(&self, folder: &mut ResultFolder) {
        if self.saved.fold.is_none() {
            self.clear(folder);
        }
    }
}

fn to_resume(run: &Run, identity: &Identity, watcher: &mut dyn Watcher) -> Result<Option<Checkpoint>> {
    let path = run.out.join(FILE);
    if !path.exists() {
        let stored = crate::report::json::read(&run.out.join("results.json")).ok();
        if let Some(earlier) = stored.and_then(|results| Identity::deserialize(&results["run"]).ok()) {
            require_same(&run.out, identity, &earlier)?;
        }
        watcher.note(&format!(
            "{} has no checkpoint, so the run starts from its first state.",
            run.out.display()
        ));
        return Ok(None);
    }
    let (_, saved): (_, Checkpoint) = Reader::open(&path, KIND)?;
    require_same(&run.out, identity, &saved.identity)?;
    let Some(fold) = &saved.fold else {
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
fn set_aside(folder: &Path, watcher: &mut dyn Watcher) -> Result<()> {
    let saved = Reader::open::<Checkpoint>(&folder.join(FILE), KIND);
    if saved.is_ok_and(|(_, saved)| saved.seconds >= WORTH_KEEPING) {
        move_aside(folder, &[GROWING_STATES, FILE], watcher)?;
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
