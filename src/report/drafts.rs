//! Writing files so that none is ever seen half written, and no two runs write one folder.

use std::fmt::Display;
use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::{Error, Result};

const DRAFT: &str = ".draft-";

/// The sole right to write a folder. The system gives it back if the process dies.
pub(crate) struct Lock {
    _file: File,
}

impl Lock {
    /// Makes the folder and tries it, so that a run does not end with nowhere to write.
    pub fn take(folder: &Path) -> Result<Self> {
        let unwritable = |error| Error::in_file(folder, format!("results cannot be written here: {error}"));
        std::fs::create_dir_all(folder).map_err(unwritable)?;
        let mut options = File::options();
        let file = options.write(true).create(true).open(folder.join(".lock")).map_err(unwritable)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => {
                return Err(Error::in_file(
                    folder,
                    "another run is writing here; wait for it, or choose another --out",
                ));
            }
            // Some cluster file systems have no locks, which is no reason to refuse the run.
            Err(TryLockError::Error(_)) => {}
            Ok(()) => remove_drafts(folder),
        }
        let probe = builder().make_in(folder, |path| File::create_new(path));
        probe.and_then(|mut probe| probe.write_all(&[0; 4096])).map_err(unwritable)?;
        Ok(Self { _file: file })
    }
}

/// Those of a run that was killed.
fn remove_drafts(folder: &Path) {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    for entry in entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(DRAFT)) {
        let _ = std::fs::remove_file(entry.path());
    }
}

fn builder() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(DRAFT);
    builder
}

/// Files that are written under other names, and renamed only when all are whole.
pub(crate) struct Drafts {
    folder: PathBuf,
    files: Vec<(PathBuf, TempPath)>,
}

impl Drafts {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), files: Vec::new() }
    }

    pub fn add(&mut self, name: &str, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
        let path = self.folder.join(name);
        // Made like any other file: a temporary file's own permissions would hide results from colleagues.
        let draft = builder().make_in(&self.folder, |path| File::create_new(path)).and_then(|mut draft| {
            write(draft.as_file_mut())?;
            draft.as_file().sync_all().map(|()| draft.into_temp_path())
        });
        let draft = draft.map_err(|error| unwritten(&path, error))?;
        self.files.push((path, draft));
        Ok(())
    }

    pub fn add_text(&mut self, name: &str, text: &str) -> Result<()> {
        self.add(name, |file| file.write_all(text.as_bytes()))
    }

    /// Adds a file that will change no more, without a second copy where the file system allows.
    pub fn add_link(&mut self, name: &str, original: &Path) -> Result<()> {
        match builder().make_in(&self.folder, |path| std::fs::hard_link(original, path)) {
            Ok(link) => self.files.push((self.folder.join(name), link.into_temp_path())),
            Err(_) => self.add_copy(name, original)?,
        }
        Ok(())
    }

    pub fn add_copy(&mut self, name: &str, original: &Path) -> Result<()> {
        self.add(name, |file| io::copy(&mut File::open(original)?, file).map(drop))
    }

    /// Renames them, in the order in which they were added.
    pub fn put_in_place(self) -> Result<()> {
        let rename = |(path, draft): (PathBuf, TempPath)| {
            // Renaming a link over another link to the same file would leave both.
            let leftover = draft.to_path_buf();
            draft.persist(&path).map_err(|error| unwritten(&path, error.error))?;
            let _ = std::fs::remove_file(leftover);
            Ok(())
        };
        self.files.into_iter().try_for_each(rename)
    }
}

pub(crate) fn unwritten(path: &Path, cause: impl Display) -> Error {
    Error::Failed(format!("{}: could not be written: {cause}", path.display()))
}
