//! The result files of a run.

pub(super) mod large;
pub(super) mod ownership;
mod states;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::drafts::{Drafts, Lock, unwritten};
use super::{csv as rows, html, json};
use crate::engine::Record;
use crate::point::Grid;
use crate::{Error, Result, Results, Study};
use ownership::{Checksum, Protected, Summed, Tables, require_own};
pub(crate) use states::GROWING_STATES;
use states::States;

/// The tables of every run, with their first columns.
const ALWAYS: [(&str, &[&str]); 3] = [
    ("indices.csv", &["index", "value", "se"]),
    ("buses.csv", &["bus", "name", "area"]),
    ("areas.csv", &["area"]),
];
/// The least that the files take: in all, for each bus, and for each row of `states.csv`.
const LEAST_BYTES: [u64; 3] = [100_000, 200, 24];

/// The folder of a run, which no other run can write meanwhile. Earlier results stay as they are
/// until all the new files are whole, and a file that gridrisk did not write is never replaced.
pub struct ResultFolder {
    path: PathBuf,
    grid: Arc<Grid>,
    states: Option<States>,
    inputs: Protected,
    tables: Tables,
    lock: Lock,
}

impl ResultFolder {
    /// Writes a report to a file of the user's choosing, unless that holds anything but a report.
    pub fn write_page(path: &Path, page: &str) -> Result<()> {
        require_own(path, html::FILE)?;
        std::fs::write(path, page).map_err(|error| unwritten(path, error))
    }

    /// Writes the content of `results.json`, a row at a time. The results come back unchanged.
    pub(crate) fn write_json(results: &mut Results, to: impl Write) -> io::Result<()> {
        large::write(results, to)
    }

    /// Makes the folder and tries it, so that a run does not end with nowhere to write.
    pub fn create(path: &Path, grid: Arc<Grid>, with_states: bool) -> Result<Self> {
        Self::sparing(Protected::default(), path, grid, with_states)
    }

    /// The same for a study, whose own files are then never replaced.
    pub(crate) fn of_study(path: &Path, study: &mut Study) -> Result<Self> {
        let mut folder =
            Self::sparing(Protected::new(study.input_paths()), path, study.grid().clone(), false)?;
        folder.admit_tables_of(study).map(|()| folder)
    }

    fn sparing(inputs: Protected, path: &Path, grid: Arc<Grid>, with_states: bool) -> Result<Self> {
        let lock = Lock::take(path)?;
        let tables = Tables::read(path, &lock);
        let mut folder = Self { path: path.to_owned(), grid, states: None, inputs, tables, lock };
        for name in [json::FILE, html::FILE] {
            folder.inputs.spare(&path.join(name)).and_then(|()| require_own(&path.join(name), name))?;
        }
        ALWAYS.iter().try_for_each(|(name, columns)| folder.admit(name, columns))?;
        if with_states {
            folder.continue_states(0, None)?;
        }
        Ok(folder)
    }

    fn admit(&mut self, name: &str, columns: &[impl AsRef<str>]) -> Result<()> {
        self.inputs.spare(&self.path.join(name)).and_then(|()| self.tables.admit(name, columns))
    }

    /// Refuses a study if one of the tables that it is known to make would replace what it must not.
    pub(crate) fn admit_tables_of(&mut self, study: &mut Study) -> Result<()> {
        if self.tables.has_others(&self.inputs) {
            for (stem, columns) in study.with_engine(|engine| Ok(engine.table_columns()))? {
                self.admit(&format!("{stem}.csv"), &columns)?;
            }
        }
        Ok(())
    }

    /// Refuses a run with `states.csv`, if that would replace what it must not.
    pub(crate) fn admit_states(&mut self) -> Result<()> {
        self.admit(states::FILE, &rows::STATE_COLUMNS)?;
        self.inputs.spare(&self.path.join(GROWING_STATES))
    }

    /// Goes on with the growing `states.csv` after its first `bytes`, whose checksum may be known.
    pub(crate) fn continue_states(&mut self, bytes: u64, crc: Option<u32>) -> Result<()> {
        self.admit_states()?;
        if bytes == 0 {
            require_own(&self.path.join(GROWING_STATES), GROWING_STATES)?;
        }
        States::open(&self.path, bytes, crc).map(|states| self.states = Some(states))
    }

    /// Has `states.csv` say so if its rows are not enough to replay the study's states.
    pub(crate) fn describe_states(&mut self, study: &mut Study) {
        self.states.iter_mut().for_each(|states| states.lacks = study.unlisted_conditions());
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
        !self.has_states() && self.path.join(states::FILE).exists()
    }

    /// Adds rows to `states.csv`.
    pub fn add_states(&mut self, records: &[Record]) -> Result<()> {
        self.states.as_mut().map_or(Ok(()), |states| states.add(records, &self.grid.network))
    }

    /// Puts the rows so far on the disk.
    pub(crate) fn sync_states(&mut self) -> Result<Option<Checksum>> {
        self.states.as_mut().map(States::sync).transpose()
    }

    /// Removes the growing `states.csv`, be it this run's or that of one which it replaced.
    pub(crate) fn drop_states(&mut self) {
        let path = self.path.join(GROWING_STATES);
        let is_own = self.states.take().is_some();
        if is_own || self.inputs.spare(&path).and_then(|()| require_own(&path, GROWING_STATES)).is_ok() {
            let _ = std::fs::remove_file(path);
        }
    }

    /// Writes the rest, and puts all the files in place, `results.json` last.
    pub fn finish(mut self, results: &Results) -> Result<()> {
        let stored = self.store(&mut results.clone());
        self.drop_states();
        stored
    }

    /// The same, but what a resumed run would need is kept. The results come back unchanged.
    pub(crate) fn store(&mut self, results: &mut Results) -> Result<()> {
        let (mut drafts, mut written) = (Drafts::new(&self.path), Vec::new());
        if let Some(checksum) = self.sync_states()? {
            self.admit_states()?;
            let growing = self.path.join(GROWING_STATES);
            match results.outcome.is_partial() {
                true => drafts.add_copy(states::FILE, &growing)?,
                false => drafts.add_link(states::FILE, &growing)?,
            }
            written.push((states::FILE.to_owned(), checksum));
        }
        let mut add = |name: String, rows: &mut dyn Iterator<Item = Vec<String>>| {
            drafts.add_table(&name.clone(), |file| {
                let mut writer = csv::Writer::from_writer(Summed::new(file));
                for row in rows {
                    writer.write_record(row)?;
                }
                writer.flush().map(|()| written.push((name, writer.get_ref().checksum())))
            })
        };
        let always = [rows::indices, rows::buses, rows::areas];
        for ((name, columns), rows) in ALWAYS.into_iter().zip(always) {
            self.admit(name, columns)?;
            add(name.to_owned(), &mut rows(results).into_iter())?;
        }
        for (stem, table) in results.tables() {
            let name = format!("{stem}.csv");
            self.admit(&name, &table.columns)?;
            add(name, &mut rows::table(table))?;
        }
        drafts.add(json::FILE, |file| large::write(results, file))?;
        let stored = large::read_abridged(drafts.last().unwrap_or(&self.path))?;
        drafts.add_text_before_last(html::FILE, &html::of_run(&stored).map_err(Error::Failed)?)?;
        self.tables.replace(written, &self.lock, || drafts.put_in_place())
    }
}
