//! The files that a study names.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use super::Source;
use crate::Result;

/// Opens the files that a study names, and remembers the hash of each for the results.
#[derive(Debug, Clone, Default)]
pub struct Inputs {
    folder: PathBuf,
    /// The files that are somewhere else than their names say.
    moved: HashMap<String, PathBuf>,
    hashes: IndexMap<String, String>,
    /// Where each file was found, and whether it is a native library.
    found: IndexMap<String, (PathBuf, bool)>,
}

impl Inputs {
    /// Inputs whose relative paths start from `folder`.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), ..Self::default() }
    }

    /// Makes `name` mean the file at `path`.
    pub fn redirect(&mut self, name: &str, path: impl Into<PathBuf>) {
        self.moved.insert(name.to_owned(), path.into());
    }

    /// Where `name` is. A study written on Windows may separate folders with backslashes.
    pub fn resolve(&self, name: &str) -> PathBuf {
        let path = self.moved.get(name).cloned().unwrap_or_else(|| self.folder.join(name));
        if path.exists() { path } else { self.folder.join(name.replace('\\', "/")) }
    }

    /// Reads the file `name`. `BOOK.xlsx#SHEET` is one sheet of a workbook.
    pub fn read(&mut self, name: &str) -> Result<Source> {
        if let Some((book, sheet)) =
            name.split_once('#').filter(|(book, _)| book.to_lowercase().ends_with(".xlsx"))
        {
            return self.read(book)?.keep_sheet(sheet);
        }
        let source = Source::read(&self.resolve(name))?;
        self.record(name, &source.sha256);
        self.found.insert(name.to_owned(), (source.path.clone(), false));
        Ok(source)
    }

    /// Notes the hash of a file that was read by other means.
    pub fn record(&mut self, name: &str, sha256: &str) {
        self.hashes.insert(name.to_owned(), sha256.to_owned());
    }

    pub(crate) fn record_library(&mut self, name: &str, path: &Path, sha256: &str) {
        self.record(name, sha256);
        self.found.insert(name.to_owned(), (path.to_owned(), true));
    }

    /// The SHA-256 of every file read so far, by the name the study gave it.
    pub fn hashes(&self) -> &IndexMap<String, String> {
        &self.hashes
    }

    /// The name and the path of each file that was opened, and whether it is a native library.
    pub(crate) fn files(&self) -> impl Iterator<Item = (&str, &Path, bool)> {
        self.found.iter().map(|(name, (path, is_library))| (name.as_str(), path.as_path(), *is_library))
    }
}
