//! The files of checkpoints and shards: a line that names the format, then frames. A frame is its
//! length in eight bytes, least significant first, and that much gzipped CBOR.
//!
//! CBOR keeps every bit of a number and names every field, so a later release can add fields with
//! defaults. The checksum of gzip tells a whole frame from one that a kill cut short.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Error, Result};

const FORMAT: u32 = 1;
/// The most that one frame may unpack to.
const MAX_FRAME_BYTES: u64 = 4 << 30;

/// The bytes of a value, as they travel between machines.
pub fn encode(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut plain = BufWriter::with_capacity(1 << 16, GzEncoder::new(Vec::new(), Compression::fast()));
    ciborium::into_writer(value, &mut plain).map_err(io::Error::other)?;
    plain.into_inner()?.finish()
}

/// The value of such bytes.
pub fn decode<T: DeserializeOwned>(packed: &[u8]) -> io::Result<T> {
    let plain = || BufReader::with_capacity(1 << 16, GzDecoder::new(packed).take(MAX_FRAME_BYTES));
    // Unpacked twice, so that the checksum is tested first without holding the whole.
    io::copy(&mut plain(), &mut io::sink())?;
    ciborium::from_reader(plain()).map_err(io::Error::other)
}

/// Writes the first line of a file of this `kind`, and its first frame.
pub fn begin(file: &mut impl Write, kind: &str, value: &impl Serialize) -> io::Result<()> {
    file.write_all(format!("gridrisk {kind} {FORMAT}\n").as_bytes())?;
    append(file, value)
}

pub fn append(file: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    let packed = encode(value)?;
    file.write_all(&(packed.len() as u64).to_le_bytes()).and_then(|()| file.write_all(&packed))
}

pub struct Reader {
    file: BufReader<File>,
    /// The bytes up to the end of the last whole frame.
    pub sound_bytes: u64,
}

impl Reader {
    /// Opens a file of this `kind`, and reads its first frame.
    pub fn open<T: DeserializeOwned>(path: &Path, kind: &str) -> Result<(Self, T)> {
        let unreadable = |error| Error::in_file(path, format!("cannot be read: {error}"));
        let mut file = BufReader::new(File::open(path).map_err(unreadable)?);
        let mut line = Vec::new();
        file.by_ref().take(64).read_until(b'\n', &mut line).map_err(unreadable)?;
        let title = String::from_utf8_lossy(&line);
        match title.trim_end().strip_prefix(&format!("gridrisk {kind} ")).map(str::parse::<u32>) {
            Some(Ok(FORMAT)) => {}
            Some(Ok(later)) => {
                let cause =
                    format!("has format {later}, from a later release; this one reads format {FORMAT}");
                return Err(Error::in_file(path, cause));
            }
            _ => return Err(Error::in_file(path, format!("is not a gridrisk {kind}"))),
        }
        let mut reader = Self { file, sound_bytes: line.len() as u64 };
        let first = reader.next().map_err(|error| Error::in_file(path, format!("is damaged: {error}")))?;
        Ok((reader, first))
    }

    pub fn next<T: DeserializeOwned>(&mut self) -> io::Result<T> {
        let cut_short = || io::Error::other("it ends too soon");
        let mut length = [0; 8];
        self.file.read_exact(&mut length).map_err(|_| cut_short())?;
        let (length, mut packed) = (u64::from_le_bytes(length), Vec::new());
        if (self.file.by_ref().take(length).read_to_end(&mut packed)? as u64) < length {
            return Err(cut_short());
        }
        let value = decode(&packed)?;
        self.sound_bytes += 8 + length;
        Ok(value)
    }
}
