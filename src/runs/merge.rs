//! The shards of a run, checked against each other and read in order.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::frames::Reader;
use super::shard::{GROWING, Header, KIND, Shard, WHOLE};
use super::{Finished, Run, Watcher};
use crate::engine::{Block, Sink, Supply};
use crate::{Error, Registry, Result, Study};

/// How many missing shards a message names.
const MAX_NAMED: usize = 20;

/// All the shards of one run.
pub struct Shards {
    first: Header,
    /// The file of each, by its number.
    files: BTreeMap<u64, PathBuf>,
    with_states: bool,
    notes: Vec<String>,
}

impl Shards {
    /// Opens the shards in these folders, given in any order.
    pub fn open(folders: &[PathBuf]) -> Result<Self> {
        let lead = folders.first().ok_or_else(|| Error::input("there are no shards to merge"))?;
        let first = header_in(lead)?;
        let mut shards =
            Self { with_states: first.with_states, first, files: BTreeMap::new(), notes: Vec::new() };
        folders.iter().try_for_each(|folder| shards.admit(folder, lead))?;
        let count = shards.first.shard.count;
        let missing = (1..=count).filter(|number| !shards.files.contains_key(number));
        let mut names: Vec<String> =
            missing.take(MAX_NAMED + 1).map(|number| Shard { number, count }.to_string()).collect();
        if let Some(more) = names.get_mut(MAX_NAMED) {
            *more = "and more".into();
        }
        match names.len() {
            0 => Ok(shards),
            1 => Err(Error::input(format!("shard {} is missing", names[0]))),
            _ => Err(Error::input(format!("shards {} are missing", names.join(", ")))),
        }
    }

    fn admit(&mut self, folder: &Path, lead: &Path) -> Result<()> {
        let (header, first) = (header_in(folder)?, &self.first);
        let difference = header.identity.difference(&first.identity).or_else(|| {
            let split =
                |header: &Header| format!("{} blocks in {} shards", header.blocks, header.shard.count);
            (split(&header) != split(first))
                .then(|| format!("its run has {}, not {}", split(&header), split(first)))
        });
        if let Some(difference) = difference {
            let (own, other, lead) = (header.shard, first.shard, lead.display());
            return Err(Error::in_file(
                folder,
                format!("shard {own} does not match shard {other} in {lead}: {difference}"),
            ));
        }
        if let Some(twin) = self.files.insert(header.shard.number, folder.join(WHOLE)) {
            let twin = twin.parent().unwrap_or(&twin).display();
            return Err(Error::in_file(
                folder,
                format!("shard {} is repeated: it is also in {twin}", header.shard),
            ));
        }
        self.with_states &= header.with_states;
        let uneven = (header.with_states != first.with_states)
            .then(|| "Only some of the shards were run with --states, so there is no states.csv.".to_owned());
        for note in header.identity.caveat(&first.identity).into_iter().chain(uneven) {
            if !self.notes.contains(&note) {
                self.notes.push(note);
            }
        }
        Ok(())
    }

    /// The study that they carry.
    pub fn study(&self, registry: &Registry) -> Result<Study> {
        self.first.bundle.clone().without_libraries().load(registry)
    }

    /// Adds their blocks up in order, under the study's stopping rule, and writes the results to `out`.
    pub fn merge(self, study: &mut Study, out: &Path, watcher: &mut dyn Watcher) -> Result<Finished> {
        self.merge_as(Run::new(out, 1), study, watcher)
    }

    pub(crate) fn merge_as(self, run: Run, study: &mut Study, watcher: &mut dyn Watcher) -> Result<Finished> {
        self.notes.iter().for_each(|note| watcher.note(note));
        let run = Run { with_states: self.with_states, ..run };
        run.execute_with(study, watcher, |_, _| Ok(self))
    }
}

impl Supply for Shards {
    fn supply(&mut self, blocks: Range<u64>, sink: Sink) -> Result<()> {
        for path in self.files.values() {
            let (mut reader, header): (_, Header) = Reader::open(path, KIND)?;
            if header.blocks != blocks.end {
                let cause =
                    format!("is of a run with {} blocks, and the study has {}", header.blocks, blocks.end);
                return Err(Error::in_file(path, cause));
            }
            for number in header.shard.blocks(header.blocks) {
                let damaged =
                    |error| Error::in_file(path, format!("shard {} is damaged: {error}", header.shard));
                let block: Block = reader.next().map_err(damaged)?;
                if number >= blocks.start && sink(block)?.is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}

fn header_in(folder: &Path) -> Result<Header> {
    let path = folder.join(WHOLE);
    if let Ok((_, growing)) = Reader::open::<Header>(&folder.join(GROWING), KIND) {
        let cause =
            format!("shard {} is not finished; if it has stopped, run it again with --resume", growing.shard);
        return Err(Error::in_file(folder, cause));
    } else if !path.exists() {
        let cause =
            if folder.is_dir() { "holds no shard; `run --shard K/N` makes one" } else { "no such folder" };
        return Err(Error::in_file(folder, cause));
    }
    let (_, header): (_, Header) = Reader::open(&path, KIND)?;
    if header.shard.is_valid() { Ok(header) } else { Err(Error::in_file(&path, "is damaged")) }
}
