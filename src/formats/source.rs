//! The one place where input files are opened and decoded.

use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use sha2::{Digest, Sha256};

use crate::{Error, Result};

/// The largest file that is read.
pub const MAX_FILE_BYTES: u64 = 512 << 20;

/// The text of an input file, with `\n` for every line ending.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Source {
    /// The path that messages show.
    pub path: PathBuf,
    /// The decoded text.
    pub text: String,
    /// The SHA-256 of the bytes, in hexadecimal.
    pub sha256: String,
}

impl Source {
    /// Reads a file in UTF-8, UTF-16 or Windows-1252.
    pub fn read(path: &Path) -> Result<Self> {
        let unreadable = |error: std::io::Error| match error.kind() {
            std::io::ErrorKind::NotFound => Error::in_file(path, "no such file"),
            _ => Error::in_file(path, format!("cannot be read: {error}")),
        };
        let too_large =
            || Error::in_file(path, format!("is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20));
        let file = std::fs::File::open(path).map_err(unreadable)?;
        if file.metadata().map_err(unreadable)?.len() > MAX_FILE_BYTES {
            return Err(too_large());
        }
        let mut bytes = Vec::new();
        if file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > MAX_FILE_BYTES
        {
            return Err(too_large());
        }
        Self::from_bytes(path, &bytes)
    }

    /// Decodes bytes that are already in memory; `path` is for messages.
    pub fn from_bytes(path: impl Into<PathBuf>, bytes: &[u8]) -> Result<Self> {
        let path = path.into();
        let (text, _, _) = guess_encoding(bytes).decode(bytes);
        if text.contains('\0') {
            let cause = if bytes.starts_with(b"PK") {
                "is a workbook or an archive; save it as CSV"
            } else {
                "is not a text file"
            };
            return Err(Error::in_file(&path, cause));
        }
        // DOS editors end a file with Ctrl-Z; no-break spaces come with text pasted from documents.
        let text =
            text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ");
        let sha256 = Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect();
        Ok(Self { path, text, sha256 })
    }
}

/// A byte-order mark, which `decode` obeys, overrides this guess.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}
