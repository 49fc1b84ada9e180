//! The result files of a run.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::drafts::{Drafts, Lock, unwritten};
use super::{csv as rows, html, json};
use crate::engine::Record;
use crate::stages::Grid;
use crate::{Error, Result, Results};

const STATES: &str = "states.csv";
/// `states.csv` while it grows.
pub(crate) const GROWING_STATES: &str = "states.part";
/// The least that the files take: in all, for each bus, and for each row of `states.csv`.
const LEAST_BYTES: [u64; 3] = [100_000, 200, 24];

/// The folder of a run, which no other run can write meanwhile. Earlier results stay as they are
/// until all the new files are whole.
pub struct ResultFolder {
    path: PathBuf,
    grid: Arc<Grid>,
    states: Option<csv::Writer<File>>,
    _lock: Lock,
}

impl ResultFolder {
    /// Makes the folder and tries it, so that a run does not end with nowhere to write.
    pub fn create(path: &Path, grid: Arc<Grid>, with_states: bool) -> Result<Self> {
        let mut folder = Self { _lock: Lock::take(path)?, path: path.to_owned(), grid, states: None };
        if with_states {
            folder.continue_states(0)?;
        }
        Ok(folder)
    }

    /// Goes on with the growing `states.csv` after its first `bytes`.
    pub(crate) fn continue_states(&mut self, bytes: u64) -> Result<()> {
        let path = self.path.join(GROWING_STATES);
        if bytes == 0 {
            // It may be a second name of an earlier run's states.csv, so it is not cut in place.
            let _ = std::fs::remove_file(&path);
        } else if !path.metadata().is_ok_and(|found| found.len() >= bytes) {
            return Err(Error::in_file(&path, "is missing or cut short, so the run cannot be resumed"));
        }
        let open = || -> io::Result<_> {
            let mut file = File::options().write(true).create(true).truncate(false).open(&path)?;
            file.set_len(bytes)?;
            file.seek(SeekFrom::End(0))?;
            let mut writer = csv::Writer::from_writer(file);
            if bytes == 0 {
                writer.write_record(rows::STATE_COLUMNS)?;
            }
            Ok(writer)
        };
        self.states = Some(open().map_err(|error| unwritten(&path, error))?);
        Ok(())
    }

    /// Refuses a disk that cannot hold the files. One that cannot hold the rows of this many more
    /// `states` gets only the note returned, since the user may mean to stop the run early.
    pub(crate) fn check_room(&self, states: u64) -> Result<Option<String>> {
        let [fixed, by_bus, by_row] = LEAST_BYTES;
        let Ok(free) = fs4::available_space(&self.path) else { return Ok(None) };
        let short = |what: &str, needed: u64| {
            let [free, needed] = [free, needed].map(|bytes| bytes as f64 / 1e6);
            format!(
                "{}: the disk has {free:.2} MB free, and {what} at least {needed:.2} MB",
                self.path.display()
            )
        };
        let needed = fixed + by_bus * self.grid.network.buses.len() as u64;
        if free < needed {
            return Err(Error::Failed(short("the results need", needed)));
        }
        let rows = if self.has_states() { states.saturating_mul(by_row) } else { 0 };
        Ok((free - needed < rows).then(|| short("states.csv will need", rows)))
    }

    /// Whether it is writing `states.csv`.
    pub fn has_states(&self) -> bool {
        self.states.is_some()
    }

    /// Whether the folder holds a `states.csv` that this run will not replace.
    pub fn has_stale_states(&self) -> bool {
        !self.has_states() && self.path.join(STATES).exists()
    }

    /// Adds rows to `states.csv`.
    pub fn add_states(&mut self, records: &[Record]) -> Result<()> {
        let Some(writer) = &mut self.states else { return Ok(()) };
        let written = records
            .iter()
            .try_for_each(|record| writer.write_record(rows::state(record, &self.grid.network)));
        written.map_err(|error| unwritten(&self.path.join(STATES), error))
    }

    /// Puts the rows so far on the disk, and returns their bytes.
    pub(crate) fn sync_states(&mut self) -> Result<Option<u64>> {
        let sync = |writer: &mut csv::Writer<File>| {
            writer.flush()?;
            let mut file = writer.get_ref();
            file.sync_data().and_then(|()| file.stream_position())
        };
        self.states.as_mut().map(sync).transpose().map_err(|error| unwritten(&self.path.join(STATES), error))
    }

    /// Removes the growing `states.csv`.
    pub(crate) fn drop_states(&mut self) {
        self.states = None;
        let _ = std::fs::remove_file(self.path.join(GROWING_STATES));
    }

    /// Writes the rest, and puts all the files in place, `results.json` last.
    pub fn finish(mut self, results: &Results) -> Result<()> {
        let stored = self.store(results);
        self.drop_states();
        stored
    }

    /// The same, but what a resumed run would need is kept.
    pub(crate) fn store(&mut self, results: &Results) -> Result<()> {
        let (mut drafts, growing) = (Drafts::new(&self.path), self.path.join(GROWING_STATES));
        match self.sync_states()? {
            Some(_) if results.outcome.is_partial() => drafts.add_copy(STATES, &growing)?,
            Some(_) => drafts.add_link(STATES, &growing)?,
            None => {}
        }
        let always = [
            ("indices", rows::indices(results)),
            ("buses", rows::buses(results)),
            ("areas", rows::areas(results)),
        ];
        let tables = results.tables().map(|(stem, table)| (stem.as_str(), rows::table(table)));
        for (stem, rows) in always.into_iter().chain(tables) {
            drafts.add(&format!("{stem}.csv"), |file| {
                let mut writer = csv::Writer::from_writer(file);
                rows.iter().try_for_each(|row| writer.write_record(row))?;
                writer.flush()
            })?;
        }
        let stored = json::results(results);
        drafts.add_text(html::FILE, &html::of_run(&stored).map_err(Error::Failed)?)?;
        drafts.add_text(json::FILE, &format!("{stored:#}\n"))?;
        drafts.put_in_place()
    }
}
