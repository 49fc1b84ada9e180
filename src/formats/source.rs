//! The one place where input files are opened and decoded.

use std::borrow::Cow;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use sha2::{Digest, Sha256};

use super::workbook::{self, Sheet};
use crate::{Error, Result};

/// The largest file that is read.
pub const MAX_FILE_BYTES: u64 = 512 << 20;

/// The SHA-256 of some bytes, in hexadecimal.
pub(crate) fn sha256_of(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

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
    /// The sheets of a workbook, whose `text` is empty.
    pub(super) sheets: Vec<Sheet>,
}

impl Source {
    /// Reads a file in UTF-8, UTF-16 or Windows-1252, or an .xlsx workbook.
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
        let sha256 = sha256_of(bytes);
        if bytes.starts_with(b"PK\x03\x04") {
            let sheets = workbook::read(bytes).map_err(|cause| Error::in_file(&path, cause))?;
            return Ok(Self { path, text: String::new(), sha256, sheets });
        }
        let text = decode(bytes);
        if text.contains('\0') {
            let cause = match bytes {
                [0xd0, 0xcf, 0x11, 0xe0, ..] => "is an old or a protected workbook; save it as .xlsx or CSV",
                _ if bytes.starts_with(b"MATLAB") => {
                    "is a binary MATLAB file; write it as .m with MATPOWER's savecase"
                }
                _ => "is not a text file",
            };
            return Err(Error::in_file(&path, cause));
        }
        // DOS editors end a file with Ctrl-Z; no-break spaces come with text pasted from documents.
        let mut text = text.trim_end_matches('\x1a').replace("\r\n", "\n");
        for (odd, plain) in [('\r', "\n"), ('\u{a0}', " "), ('\u{feff}', "")] {
            if text.contains(odd) {
                text = text.replace(odd, plain);
            }
        }
        Ok(Self { path, text, sha256, sheets: Vec::new() })
    }

    /// Whether it is a workbook, which only a [`Table`](super::table::Table) can be read from.
    pub fn is_workbook(&self) -> bool {
        !self.sheets.is_empty()
    }

    /// Drops every sheet but one.
    pub(super) fn keep_sheet(mut self, name: &str) -> Result<Self> {
        let is_wanted = |(sheet, _): &Sheet| sheet.to_lowercase() == name.to_lowercase();
        if !self.sheets.iter().any(is_wanted) {
            let cause = crate::error::unknown("sheet", name, self.sheets.iter().map(|(sheet, _)| sheet));
            return Err(Error::in_file(&self.path, cause));
        }
        self.sheets.retain(is_wanted);
        Ok(self)
    }
}

fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => UTF_16LE.decode(bytes).0,
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => UTF_16BE.decode(bytes).0,
        _ => std::str::from_utf8(bytes).map_or_else(|_| decode_by_line(bytes).into(), Cow::from),
    }
}

/// A file that two programs have edited may hold both UTF-8 and Windows-1252.
fn decode_by_line(bytes: &[u8]) -> String {
    let decode = |line| {
        std::str::from_utf8(line).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(line).0, Cow::from)
    };
    let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    text.split_inclusive(|byte| *byte == b'\n').map(decode).collect()
}
