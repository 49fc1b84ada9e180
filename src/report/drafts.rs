//! Writing files so that none is ever seen half written, and no two runs write one folder.

use std::fmt::Display;
use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::folder::ownership::{Protected, require_own};
use crate::{Error, Result};

const DRAFT: &str = ".draft-";
const RANDOM_LETTERS: usize = 6;

/// The sole right to write a folder. The system gives it back if the process dies.
pub(crate) struct Lock {
    pub(super) file: File,
}

impl Lock {
    pub const FILE: &str = ".lock";

    /// Makes the folder and tries it, so that a run does not end with nowhere to write.
    pub fn take(folder: &Path) -> Result<Self> {
        let unwritable = |error| Error::in_file(folder, format!("results cannot be written here: {error}"));
        std::fs::create_dir_all(folder).map_err(unwritable)?;
        let (path, mut options) = (folder.join(Self::FILE), File::options());
        let was_used = path.exists();
        let file = options.read(true).write(true).create(true).open(path).map_err(unwritable)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => {
                return Err(Error::in_file(
                    folder,
                    "another run is writing here; wait for it, or choose another --out",
                ));
            }
            // Some cluster file systems have no locks, which is no reason to refuse the run.
            Err(TryLockError::Error(_)) => {}
            Ok(()) if was_used => remove_drafts(folder),
            Ok(()) => {}
        }
        let probe = builder().make_in(folder, |path| File::create_new(path));
        probe.and_then(|mut probe| probe.write_all(&[0; 4096])).map_err(unwritable)?;
        Ok(Self { file })
    }
}

/// Those of a run that was killed.
fn remove_drafts(folder: &Path) {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let is_random =
        |rest: &str| rest.len() <= RANDOM_LETTERS && rest.chars().all(|c| c.is_ascii_alphanumeric());
    for entry in
        entries.filter(|entry| entry.file_name().to_string_lossy().strip_prefix(DRAFT).is_some_and(is_random))
    {
        let _ = std::fs::remove_file(entry.path());
    }
}

fn builder() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(DRAFT).rand_bytes(RANDOM_LETTERS);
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

    /// Refuses now a file that [`Self::add`] would refuse to replace.
    pub fn admit(&self, name: &str) -> Result<()> {
        require_own(&self.folder.join(name), name)
    }

    /// Refuses to write to `path` if that is one of these files, by any name.
    pub fn spare_inputs(inputs: Vec<PathBuf>, path: &Path) -> Result<()> {
        Protected::new(inputs).spare(path)
    }

    /// Adds a file whose first bytes say what it is. It replaces only another such.
    pub fn add(&mut self, name: &str, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
        self.admit(name)?;
        self.add_table(name, write)
    }

    /// Adds a file in the place of one that the caller knows may be replaced.
    pub fn add_table(&mut self, name: &str, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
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
        self.add_table(name, |file| io::copy(&mut File::open(original)?, file).map(drop))
    }

    /// Where the file that was added last is meanwhile.
    pub fn last(&self) -> Option<&Path> {
        self.files.last().map(|(_, draft)| &**draft)
    }

    /// Adds one that is to be renamed before that.
    pub fn add_text_before_last(&mut self, name: &str, text: &str) -> Result<()> {
        let last = self.files.pop();
        self.add_text(name, text).map(|()| self.files.extend(last))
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
