//! `states.csv` while it grows.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::ownership::{Checksum, Summed};
use crate::engine::Record;
use crate::network::Network;
use crate::report::{csv as rows, unwritten};
use crate::stages::sampling::list::{HOUR, LACKS};
use crate::{Error, Result};

pub(super) const FILE: &str = "states.csv";
pub(crate) const GROWING_STATES: &str = "states.part";

pub(super) struct States {
    path: PathBuf,
    writer: csv::Writer<Summed<File>>,
    /// Whether it has the columns [`HOUR`] and [`LACKS`], once its header is written.
    further: Option<[bool; 2]>,
    /// What its rows do not say of their states.
    pub lacks: Option<&'static str>,
}

impl States {
    /// Goes on after the first `bytes` of the folder's file. An early checkpoint has no `crc` of them.
    pub fn open(folder: &Path, bytes: u64, crc: Option<u32>) -> Result<Self> {
        let path = folder.join(GROWING_STATES);
        let damaged = |cause: &str| {
            Error::in_file(
                &path,
                format!("{cause}, so the run cannot be resumed; leave out --resume to start afresh"),
            )
        };
        if bytes == 0 {
            // It may be a second name of an earlier run's states.csv, so it is not cut in place.
            let _ = std::fs::remove_file(&path);
        } else if !path.metadata().is_ok_and(|found| found.len() >= bytes) {
            return Err(damaged("is missing or cut short"));
        }
        let open = || -> io::Result<_> {
            let file = File::options().write(true).create(true).truncate(false).open(&path)?;
            let mut header = String::new();
            BufReader::new(File::open(&path)?).read_line(&mut header).unwrap_or_default();
            Ok((Summed::after(&path, bytes, file)?, header))
        };
        let (mut summed, header) = open().map_err(|error| unwritten(&path, error))?;
        if crc.is_some_and(|crc| summed.checksum() != (bytes, crc)) {
            return Err(damaged("is damaged: its rows are not those that the checkpoint counted"));
        }
        let cut = summed.inner.set_len(bytes).and_then(|()| summed.inner.seek(SeekFrom::End(0)));
        cut.map_err(|error| unwritten(&path, error))?;
        let has = |column| header.trim_end().split(',').any(|name| name == column);
        let further = (bytes > 0).then(|| [HOUR, LACKS].map(has));
        Ok(Self { writer: csv::Writer::from_writer(summed), path, further, lacks: None })
    }

    pub fn add(&mut self, records: &[Record], network: &Network) -> Result<()> {
        let added = records.iter().try_for_each(|record| self.add_one(record, network));
        added.map_err(|error| unwritten(&self.path.with_file_name(FILE), error))
    }

    fn add_one(&mut self, record: &Record, network: &Network) -> csv::Result<()> {
        fn chosen<T>(cells: [T; 2], further: [bool; 2]) -> impl Iterator<Item = T> {
            cells.into_iter().zip(further).filter_map(|(cell, is_there)| is_there.then_some(cell))
        }
        let further = self.further.unwrap_or([record.hour.is_some(), self.lacks.is_some()]);
        if self.further.replace(further).is_none() {
            self.writer
                .write_record(rows::STATE_COLUMNS.into_iter().chain(chosen([HOUR, LACKS], further)))?;
        }
        let hour = record.hour.map_or(String::new(), |hour| (hour + 1).to_string());
        let cells = chosen([hour, self.lacks.unwrap_or_default().to_owned()], further);
        self.writer.write_record(rows::state(record, network).into_iter().chain(cells))
    }

    /// Puts the rows so far on the disk.
    pub fn sync(&mut self) -> Result<Checksum> {
        let synced = self.writer.flush().and_then(|()| self.writer.get_ref().inner.sync_data());
        synced.map_err(|error| unwritten(&self.path.with_file_name(FILE), error))?;
        Ok(self.writer.get_ref().checksum())
    }
}
