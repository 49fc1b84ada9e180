//! Which files may be replaced: those that gridrisk wrote, and that the study does not read.
//!
//! Most files say in their first bytes what they are. A table cannot, so the folder's `.lock` lists the
//! checksum of each. In a folder from a release that kept no list, a table is known by its columns.

use std::collections::{BTreeSet, HashMap};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use flate2::Crc;

use crate::report::{Lock, comparison, html, json, unwritten};
use crate::{Error, Result};

const LIST_TITLE: &str = "gridrisk tables 1\n";
/// How far into a file its mark is looked for.
const HEAD_BYTES: u64 = 1 << 16;
/// How many of a table's first columns tell it from others. The later ones follow a stage's options.
const TELLING_COLUMNS: usize = 3;

/// A writer that keeps the length and the CRC-32 of what passes.
pub(crate) struct Summed<W> {
    pub inner: W,
    crc: Crc,
    bytes: u64,
}

/// A file's length and its CRC-32.
pub(crate) type Checksum = (u64, u32);

impl<W: Write> Summed<W> {
    pub fn new(inner: W) -> Self {
        Self { inner, crc: Crc::new(), bytes: 0 }
    }

    /// One that goes on after the first `bytes` of the file at `path`, or after all if it has fewer.
    pub fn after(path: &Path, bytes: u64, inner: W) -> io::Result<Self> {
        let mut read = Summed::new(io::sink());
        io::copy(&mut BufReader::with_capacity(1 << 18, File::open(path)?.take(bytes)), &mut read)?;
        Ok(Self { inner, crc: read.crc, bytes: read.bytes })
    }

    pub fn checksum(&self) -> Checksum {
        (self.bytes, self.crc.sum())
    }
}

impl<W: Write> Write for Summed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.inner.write(bytes)?;
        self.crc.update(&bytes[..written]);
        self.bytes += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

/// The first bytes of a plain file.
fn head(path: &Path) -> Option<String> {
    let mut bytes = Vec::new();
    path.is_file().then(|| File::open(path))?.ok()?.take(HEAD_BYTES).read_to_end(&mut bytes).ok()?;
    Some(String::from_utf8_lossy(&bytes).into_owned())
}

/// Whether a file that begins so is what gridrisk writes under `name`.
fn is_marked(name: &str, head: &str) -> bool {
    match name {
        html::FILE => head.contains(" · gridrisk</title>"),
        json::FILE | comparison::FILE => {
            let compact: String = head.split_whitespace().take(16).collect();
            let rest = compact.strip_prefix("{\"format\":").unwrap_or_default();
            rest.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with(",\"name\":")
                && head.contains("\"states\":")
        }
        super::GROWING_STATES => head.starts_with("state,out,load,weight,class,"),
        _ => head.starts_with("gridrisk "),
    }
}

fn refusal(path: &Path, cause: &str) -> Error {
    Error::in_file(path, format!("{cause}, so it is not replaced; move it, or write somewhere else"))
}

/// Refuses to replace `path`, unless it is empty or is what gridrisk writes under the name `kind`.
pub(crate) fn require_own(path: &Path, kind: &str) -> Result<()> {
    let is_free = path.symlink_metadata().is_err()
        || head(path).is_some_and(|head| head.is_empty() || is_marked(kind, &head));
    if is_free { Ok(()) } else { Err(refusal(path, "was not written by gridrisk")) }
}

/// The files that a study reads, with every link followed.
#[derive(Default)]
pub(crate) struct Protected(Vec<PathBuf>);

impl Protected {
    pub fn new(inputs: impl IntoIterator<Item = PathBuf>) -> Self {
        Self(inputs.into_iter().filter_map(|path| path.canonicalize().ok()).collect())
    }

    pub fn spare(&self, path: &Path) -> Result<()> {
        let is_input = path.canonicalize().is_ok_and(|path| self.0.contains(&path));
        if is_input { Err(refusal(path, "is an input")) } else { Ok(()) }
    }
}

/// The CSV files that gridrisk has written into a folder.
pub(super) struct Tables {
    folder: PathBuf,
    /// A name has two entries while its file is being replaced.
    listed: BTreeSet<(String, Checksum)>,
    /// Whether `.lock` is gridrisk's, and so may take the list.
    has_room: bool,
    /// When each file that was found unchanged was last written, so that none is read twice.
    verified: HashMap<String, SystemTime>,
}

impl Tables {
    pub fn read(folder: &Path, lock: &Lock) -> Self {
        let mut text = String::new();
        let is_read = (&lock.file).read_to_string(&mut text).is_ok();
        let entry = |line: &str| {
            let mut words = line.splitn(3, ' ');
            let checksum = (words.next()?.parse().ok()?, words.next()?.parse().ok()?);
            Some((words.next()?.to_owned(), checksum))
        };
        Self {
            folder: folder.to_owned(),
            listed: text.strip_prefix(LIST_TITLE).unwrap_or_default().lines().filter_map(entry).collect(),
            has_room: is_read && (text.is_empty() || text.starts_with(LIST_TITLE)),
            verified: HashMap::new(),
        }
    }

    fn is_listed(&self, name: &str) -> bool {
        self.listed.iter().any(|entry| entry.0 == name)
    }

    fn is_unchanged(&mut self, name: &str) -> bool {
        let path = self.folder.join(name);
        let modified = path.metadata().and_then(|found| found.modified()).ok();
        if modified.is_some() && modified.as_ref() == self.verified.get(name) {
            return true;
        }
        let is_unchanged = self.is_listed(name)
            && Summed::after(&path, u64::MAX, io::sink())
                .is_ok_and(|read| self.listed.contains(&(name.to_owned(), read.checksum())));
        self.verified.extend(modified.filter(|_| is_unchanged).map(|time| (name.to_owned(), time)));
        is_unchanged
    }

    /// Whether the folder has any CSV file that a new table might not be allowed to replace.
    pub fn has_others(&mut self, inputs: &Protected) -> bool {
        let entries = std::fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let mut names = entries.map(|entry| entry.file_name().to_string_lossy().into_owned());
        names.any(|name| {
            name.to_lowercase().ends_with(".csv")
                && name != super::states::FILE
                && (inputs.spare(&self.folder.join(&name)).is_err() || !self.is_unchanged(&name))
        })
    }

    /// Refuses to replace the file `name` by a table that begins with these `columns`, unless it is gridrisk's.
    pub fn admit(&mut self, name: &str, columns: &[impl AsRef<str>]) -> Result<()> {
        let path = self.folder.join(name);
        if path.symlink_metadata().is_err() || self.is_unchanged(name) {
            return Ok(());
        }
        let results = head(&self.folder.join(json::FILE));
        match head(&path) {
            Some(head) if head.is_empty() => Ok(()),
            _ if self.is_listed(name) => Err(refusal(&path, "has been changed since gridrisk wrote it")),
            Some(head)
                if results.is_some_and(|head| is_marked(json::FILE, &head))
                    && has_columns(&head, columns) =>
            {
                Ok(())
            }
            _ => Err(refusal(&path, "was not written by gridrisk")),
        }
    }

    /// Lists the `new` files around `put_in_place`, so that a kill at any moment leaves every table listed.
    pub fn replace(
        &mut self,
        new: Vec<(String, Checksum)>,
        lock: &Lock,
        put_in_place: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        for (name, _) in new.iter().filter(|(name, _)| !self.is_listed(name)).collect::<Vec<_>>() {
            let earlier = Summed::after(&self.folder.join(name), u64::MAX, io::sink());
            self.listed.extend(earlier.ok().map(|read| (name.clone(), read.checksum())));
        }
        self.listed.extend(new.iter().cloned());
        self.write(lock)?;
        put_in_place()?;
        self.listed.retain(|entry| new.iter().all(|fresh| fresh.0 != entry.0 || fresh == entry));
        self.write(lock)
    }

    fn write(&self, lock: &Lock) -> Result<()> {
        if !self.has_room {
            return Ok(());
        }
        let lines = self.listed.iter().map(|(name, (bytes, crc))| format!("{bytes} {crc} {name}\n"));
        let (text, mut file) = (LIST_TITLE.to_owned() + &lines.collect::<String>(), &lock.file);
        let written = file.rewind().and_then(|()| file.write_all(text.as_bytes()));
        let kept = written.and_then(|()| file.set_len(text.len() as u64)).and_then(|()| file.sync_data());
        kept.map_err(|error| unwritten(&self.folder.join(Lock::FILE), error))
    }
}

/// Whether a table's first columns are these, but for those of errors and bounds.
fn has_columns(head: &str, columns: &[impl AsRef<str>]) -> bool {
    let is_plain = |name: &&str| !["_se", "_lower", "_upper"].iter().any(|suffix| name.ends_with(suffix));
    let wanted: Vec<&str> =
        columns.iter().map(AsRef::as_ref).filter(is_plain).take(TELLING_COLUMNS).collect();
    head.lines().next().unwrap_or_default().split(',').filter(is_plain).take(wanted.len()).eq(wanted)
}
