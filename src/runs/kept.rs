//! Comparisons and capacity credits that can be stopped and carried on.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Watcher;
use super::checkpoint::{FILE, note_fresh_start, require_same, set_aside, write};
use super::frames::Reader;
use super::identity::Identity;
use crate::engine::journal::{INTERVAL, Journal, Session};
use crate::{Error, Result, Study};

pub(super) const KIND: &str = "journal";

/// What is asked for. A journal serves only the same again.
#[derive(Serialize, Deserialize)]
pub(crate) struct Task {
    /// The command, with those of its options that are no part of a study.
    command: String,
    studies: Vec<Identity>,
}

#[derive(Serialize, Deserialize)]
struct Saved<T, J> {
    task: T,
    journal: J,
    seconds: f64,
}

impl Task {
    pub fn new<'a>(command: String, studies: impl IntoIterator<Item = &'a Study>) -> Self {
        Self { command, studies: studies.into_iter().map(Identity::of).collect() }
    }

    /// Does `work`, with a checkpoint in `folder`, which the caller has locked. With no folder nothing is saved.
    pub fn execute<T>(
        &self,
        folder: Option<&Path>,
        resume: bool,
        watcher: &mut dyn Watcher,
        work: impl FnOnce(&mut Session) -> Result<T>,
    ) -> Result<T> {
        let Some(folder) = folder else { return work(&mut Session::new(watcher)) };
        let (journal, earlier) = self.begin(folder, resume, watcher)?.unwrap_or_default();
        let started = std::time::Instant::now();
        let mut save = |journal: &Journal| {
            let saved = Saved { task: self, journal, seconds: earlier + started.elapsed().as_secs_f64() };
            write(folder, KIND, &saved)
        };
        save(&journal)?;
        let mut session = Session::kept(journal, &mut save, watcher);
        let done = work(&mut session);
        let journal = session.into_journal();
        match &done {
            Err(error) if *error == Error::Interrupted || earlier > 0.0 || started.elapsed() > INTERVAL => {
                save(&journal).unwrap_or_else(|error| watcher.note(&error.to_string()));
            }
            _ => drop(std::fs::remove_file(folder.join(FILE))),
        }
        done
    }

    /// The journal to go on from, and the time that it took.
    fn begin(
        &self,
        folder: &Path,
        resume: bool,
        watcher: &mut dyn Watcher,
    ) -> Result<Option<(Journal, f64)>> {
        let path = folder.join(FILE);
        if !resume {
            return set_aside(folder, watcher).map(|()| None);
        } else if !path.exists() {
            note_fresh_start(folder, watcher);
            return Ok(None);
        }
        let (_, Saved { task, journal, seconds }): (_, Saved<Self, Journal>) = Reader::open(&path, KIND)?;
        if (&task.command, task.studies.len()) != (&self.command, self.studies.len()) {
            let cause = format!(
                "cannot be resumed, since it holds `{}` and not `{}`; leave out --resume to start afresh",
                task.command, self.command
            );
            return Err(Error::in_file(folder, cause));
        }
        let mut pairs = self.studies.iter().zip(&task.studies);
        pairs.clone().try_for_each(|(now, then)| require_same(folder, &now.but_for_finish(then), then))?;
        watcher.note(&format!("Resuming after {seconds:.0} s of work."));
        pairs.find_map(|(now, then)| now.caveat(then)).inspect(|caveat| watcher.note(caveat));
        Ok(Some((journal, seconds)))
    }
}
