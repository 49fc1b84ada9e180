//! Writing the result files, so that none is ever seen half written.

use std::fmt::Display;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::NamedTempFile;

use super::{csv as rows, json};
use crate::engine::Record;
use crate::stages::Grid;
use crate::{Error, Result, Results};

const STATES: &str = "states.csv";

/// The folder of a run. Files are drafted under other names, and renamed only when all are whole.
pub struct ResultFolder {
    path: PathBuf,
    grid: Arc<Grid>,
    states: Option<csv::Writer<NamedTempFile>>,
}

impl ResultFolder {
    /// Makes the folder and tries it, so that a run does not end with nowhere to write.
    pub fn create(path: &Path, grid: Arc<Grid>, with_states: bool) -> Result<Self> {
        let unwritable = |error| Error::in_file(path, format!("results cannot be written here: {error}"));
        let file = std::fs::create_dir_all(path).and_then(|()| draft(path)).map_err(unwritable)?;
        let mut states = with_states.then(|| csv::Writer::from_writer(file));
        if let Some(writer) = &mut states {
            writer.write_record(rows::STATE_COLUMNS).map_err(|error| failed(path, STATES, error))?;
        }
        Ok(Self { path: path.to_owned(), grid, states })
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
        written.map_err(|error| failed(&self.path, STATES, error))
    }

    /// Writes the rest, and puts all the files in place, `results.json` last.
    pub fn finish(self, results: &Results) -> Result<()> {
        let path = &self.path;
        let mut drafts = Vec::new();
        if let Some(writer) = self.states {
            drafts.push((STATES, writer.into_inner().map_err(|error| failed(path, STATES, error))?));
        }
        let tables: Vec<_> =
            results.tables().map(|(stem, table)| (format!("{stem}.csv"), rows::table(table))).collect();
        let always = [
            ("indices.csv", &rows::indices(results)),
            ("buses.csv", &rows::buses(results)),
            ("areas.csv", &rows::areas(results)),
        ];
        for (name, rows) in always.into_iter().chain(tables.iter().map(|(name, rows)| (name.as_str(), rows)))
        {
            let write = || {
                let mut writer = csv::Writer::from_writer(draft(path)?);
                rows.iter().try_for_each(|row| writer.write_record(row))?;
                writer.into_inner().map_err(|error| error.into_error())
            };
            drafts.push((name, write().map_err(|error| failed(path, name, error))?));
        }
        let write = || {
            draft(path).and_then(|mut file| {
                file.write_all(format!("{:#}\n", json::results(results)).as_bytes()).map(|()| file)
            })
        };
        drafts.push(("results.json", write().map_err(|error| failed(path, "results.json", error))?));
        for (name, file) in &drafts {
            file.as_file().sync_all().map_err(|error| failed(path, name, error))?;
        }
        drafts.into_iter().try_for_each(|(name, file)| {
            file.persist(path.join(name)).map(drop).map_err(|error| failed(path, name, error.error))
        })
    }
}

fn draft(folder: &Path) -> std::io::Result<NamedTempFile> {
    // Made like any other file: a temporary file's own permissions would hide results from colleagues.
    tempfile::Builder::new().prefix(".draft-").make_in(folder, |path| std::fs::File::create_new(path))
}

fn failed(folder: &Path, name: &str, cause: impl Display) -> Error {
    Error::Failed(format!("{}: could not be written: {cause}", folder.join(name).display()))
}
