//! A study with every file that it names, to be loaded on another machine.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{Override, Registry, Study};
use crate::formats::{Inputs, Source};
use crate::{Error, Result};

/// A study that needs no file of the machine on which it was read.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Bundle {
    /// The study file as it was named, for messages.
    path: String,
    /// Where it really was, for the libraries that are left behind.
    folder: String,
    text: String,
    sha256: String,
    overrides: Vec<String>,
    files: Vec<File>,
    hashes: IndexMap<String, String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct File {
    /// What the study calls it.
    name: String,
    extension: String,
    #[serde(with = "serde_bytes")]
    bytes: Vec<u8>,
    is_library: bool,
}

impl Study {
    /// Packs the study and its files.
    #[doc(hidden)]
    pub fn bundle(&self) -> Result<Bundle> {
        let pack = |(name, path, is_library): (&str, &Path, bool)| {
            let bytes = std::fs::read(path)
                .map_err(|error| Error::in_file(path, format!("cannot be read: {error}")))?;
            let extension = path.extension().unwrap_or_default().to_string_lossy().into_owned();
            Ok(File { name: name.to_owned(), extension, bytes, is_library })
        };
        let Source { path, text, sha256, .. } = &self.document.source;
        let folder = std::path::absolute(self.setup.inputs.resolve(".")).unwrap_or_default();
        Ok(Bundle {
            path: path.to_string_lossy().into_owned(),
            folder: folder.to_string_lossy().into_owned(),
            text: text.clone(),
            sha256: sha256.clone(),
            overrides: self.overrides(),
            files: self.setup.inputs.files().map(pack).collect::<Result<_>>()?,
            hashes: self.setup.inputs.hashes().clone(),
        })
    }
}

impl Bundle {
    /// The same without its native libraries, which are then looked for where they were.
    pub fn without_libraries(mut self) -> Self {
        self.files.retain(|file| !file.is_library);
        self
    }

    /// Loads the study.
    pub fn load(&self, registry: &Registry) -> Result<Study> {
        let unpacking =
            |error| Error::Failed(format!("the files of {} could not be unpacked: {error}", self.path));
        let folder = tempfile::tempdir().map_err(unpacking)?;
        let mut inputs = Inputs::new(&self.folder);
        for (position, file) in self.files.iter().enumerate() {
            if !file.is_library {
                // Refuses native code that is passed off as data.
                Source::from_bytes(format!("{}.{}", file.name, file.extension), &file.bytes)?;
            }
            let extension = file.extension.replace(|c: char| !c.is_ascii_alphanumeric(), "");
            let path = folder.path().join(format!("{position}.{extension}"));
            std::fs::write(&path, &file.bytes).map_err(unpacking)?;
            inputs.redirect(&file.name, path);
        }
        let mut source = Source::from_bytes(PathBuf::from(&self.path), self.text.as_bytes())?;
        source.sha256.clone_from(&self.sha256);
        let overrides =
            self.overrides.iter().map(|setting| setting.parse()).collect::<Result<Vec<Override>>>()?;
        let mut study = Study::with_inputs(source, inputs, &overrides, registry)?;
        let hashes = study.setup.inputs.hashes();
        if let Some((name, _)) = hashes.iter().find(|(name, hash)| self.hashes.get(*name) != Some(hash)) {
            return Err(Error::input(format!("{}: {name} has changed since the run began", self.path)));
        }
        study._unpacked = Some(folder);
        Ok(study)
    }
}
