//! The files that a study names.

use std::path::PathBuf;

use indexmap::IndexMap;

use super::Source;
use crate::Result;

/// Opens the files that a study names, and remembers the hash of each for the results.
#[derive(Debug, Clone, Default)]
pub struct Inputs {
    folder: PathBuf,
    hashes: IndexMap<String, String>,
}

impl Inputs {
    /// Inputs whose relative paths start from `folder`.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), hashes: IndexMap::new() }
    }

    /// Where `name` is. A study written on Windows may separate folders with backslashes.
    pub fn resolve(&self, name: &str) -> PathBuf {
        let path = self.folder.join(name);
        if path.exists() { path } else { self.folder.join(name.replace('\\', "/")) }
    }

    /// Reads the text file `name`.
    pub fn read(&mut self, name: &str) -> Result<Source> {
        let source = Source::read(&self.resolve(name))?;
        self.record(name, &source.sha256);
        Ok(source)
    }

    /// Notes the hash of a file that was read by other means.
    pub fn record(&mut self, name: &str, sha256: &str) {
        self.hashes.insert(name.to_owned(), sha256.to_owned());
    }

    /// The SHA-256 of every file read so far, by the name the study gave it.
    pub fn hashes(&self) -> &IndexMap<String, String> {
        &self.hashes
    }
}
