//! One part of a run. Its file holds the study, and then the sums of each of its blocks.

use std::cell::RefCell;
use std::fmt;
use std::fs::{File, OpenOptions};
use std::io::{Seek, SeekFrom};
use std::ops::{ControlFlow, Range};
use std::path::Path;
use std::str::FromStr;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::checkpoint::{began_without_states, move_aside, require_same};
use super::frames::{self, Reader};
use super::identity::Identity;
use super::{Run, Watcher};
use crate::engine::journal::INTERVAL;
use crate::engine::{Block, Progress, Supply, Tuning};
use crate::report::{Drafts, Lock, text, unwritten};
use crate::study::Bundle;
use crate::{Error, Result, Study};

pub const KIND: &str = "shard";
pub const WHOLE: &str = "shard.bin";
/// The file while it grows. It is its own checkpoint.
pub const GROWING: &str = "shard.part";
const MAX_SHARDS: u64 = 100_000;

/// Part `number` (from 1) of `count`, parsed from `K/N`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shard {
    /// Which part.
    pub number: u64,
    /// How many parts there are.
    pub count: u64,
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers =
            text.split_once('/').and_then(|(k, n)| k.trim().parse().ok().zip(n.trim().parse().ok()));
        numbers.map(|(number, count)| Self { number, count }).filter(Self::is_valid).ok_or_else(|| {
            Error::input(format!(
                "`{text}` is not K/N, such as 3/8, with K from 1 to N and N at most {MAX_SHARDS}"
            ))
        })
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}/{}", self.number, self.count)
    }
}

impl Shard {
    pub(super) fn is_valid(&self) -> bool {
        (1..=self.count).contains(&self.number) && self.count <= MAX_SHARDS
    }

    /// Its part of this many blocks.
    pub(super) fn blocks(self, all: u64) -> Range<u64> {
        let end_of = |number: u64| (u128::from(all) * u128::from(number)).div_ceil(self.count.into()) as u64;
        end_of(self.number - 1)..end_of(self.number)
    }
}

#[derive(Serialize, Deserialize)]
pub struct Header {
    pub shard: Shard,
    /// How many blocks the whole run has.
    pub blocks: u64,
    pub with_states: bool,
    pub identity: Identity,
    pub bundle: Bundle,
    #[serde(default)]
    pub(super) tuning: Tuning,
}

/// What a shard has done.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct Share {
    /// The states that it has studied.
    pub states: u64,
    /// Whether it was interrupted before its last.
    pub partial: bool,
}

impl Run {
    /// Studies one shard's share of the study's states. The stopping rule is left to the merge.
    pub fn execute_shard(&self, shard: Shard, study: &mut Study, watcher: &mut dyn Watcher) -> Result<Share> {
        let _lock = Lock::take(&self.out)?;
        [WHOLE, GROWING].iter().try_for_each(|name| Drafts::new(&self.out).admit(name))?;
        let identity = Identity::of(study);
        let tuning = self.earlier_tuning(&identity);
        study.prepare_attended(&tuning, watcher)?;
        let (blocks, plan) = study.with_engine(|engine| Ok((engine.block_count()?, engine.plan())))?;
        let bundle = study.bundle()?.without_libraries();
        let header = Header { shard, blocks, with_states: self.with_states, identity, bundle, tuning };
        let own = shard.blocks(blocks);
        if blocks < shard.count {
            watcher.note(&format!(
                "The states of this study cannot be split into more than {blocks} shards; the others are empty."
            ));
        }
        let mut growing = Growing::open(self, header, watcher)?;
        let path = self.out.join(GROWING);
        let expected = (plan.states as f64 * (own.end - own.start) as f64 / blocks.max(1) as f64) as u64;
        let mut threads = study.with_engine(|engine| engine.threads(self.threads, growing.with_states))?;
        let mut due = Instant::now() + INTERVAL;
        let left = growing.next..own.end;
        let (first, watcher) = (left.start, RefCell::new(watcher));
        let mut engine = study.with_engine(|engine| Ok(engine.clone()))?;
        let mut add = |block: Block| {
            let watcher = &mut **watcher.borrow_mut();
            if block.number == first {
                engine.try_indices(&block.totals, watcher)?;
            }
            frames::append(&mut growing.file, &block).map_err(|error| unwritten(&path, error))?;
            growing.count(&block);
            if Instant::now() >= due {
                growing.file.sync_data().map_err(|error| unwritten(&path, error))?;
                due = Instant::now() + INTERVAL;
            }
            watcher.progress(&Progress::plain(growing.states, expected))?;
            Ok(if watcher.is_interrupted() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        };
        let mut waiting = |activity: &_| watcher.borrow_mut().waiting(activity);
        match study.with_engine(|_| threads.supply_attended(left, &mut add, &mut waiting)) {
            Ok(()) | Err(Error::Interrupted) => {}
            Err(error) => return Err(error),
        }
        let share = Share { states: growing.states, partial: growing.next < own.end };
        growing.file.sync_all().map_err(|error| unwritten(&path, error))?;
        drop(growing);
        if !share.partial {
            std::fs::rename(&path, self.out.join(WHOLE)).map_err(|error| unwritten(&path, error))?;
        }
        Ok(share)
    }

    /// The tuning of the shard that is to be resumed, if there is one.
    fn earlier_tuning(&self, identity: &Identity) -> Tuning {
        let names = [GROWING, WHOLE].into_iter().filter(|_| self.resume);
        let mut headers = names.filter_map(|name| Reader::open::<Header>(&self.out.join(name), KIND).ok());
        let found = headers.find(|(_, header)| identity.difference(&header.identity).is_none());
        found.map(|(_, header)| header.tuning).unwrap_or_default()
    }
}

struct Growing {
    file: File,
    with_states: bool,
    /// The number of the first block that it lacks.
    next: u64,
    states: u64,
}

impl Growing {
    fn open(run: &Run, header: Header, watcher: &mut dyn Watcher) -> Result<Self> {
        let (path, whole) = (run.out.join(GROWING), run.out.join(WHOLE));
        // A finished shard of another study is no checkpoint of this one.
        let is_of_another = |(_, found): (_, Header)| header.identity.difference(&found.identity).is_some();
        if run.resume
            && !path.exists()
            && whole.exists()
            && !Reader::open(&whole, KIND).is_ok_and(is_of_another)
        {
            check(&run.out, &header, &Reader::open(&whole, KIND)?.1)?;
            std::fs::rename(&whole, &path).map_err(|error| unwritten(&path, error))?;
        } else if !(run.resume && path.exists()) {
            if Reader::open::<Header>(&path, KIND).is_ok_and(|(mut reader, _)| reader.next::<Block>().is_ok())
            {
                move_aside(&run.out, &[GROWING], watcher)?;
            }
            let mut drafts = Drafts::new(&run.out);
            drafts.add(GROWING, |file| frames::begin(file, KIND, &header))?;
            drafts.put_in_place()?;
        }
        let (mut reader, found): (_, Header) = Reader::open(&path, KIND)?;
        check(&run.out, &header, &found)?;
        let file = OpenOptions::new().write(true).open(&path).map_err(|error| unwritten(&path, error))?;
        let next = header.shard.blocks(header.blocks).start;
        let mut growing = Self { file, with_states: found.with_states, next, states: 0 };
        while let Ok(block) = reader.next() {
            growing.count(&block);
        }
        if growing.states > 0 {
            watcher.note(&format!("Resuming after {} states.", text::count(growing.states)));
        }
        let cut = growing.file.set_len(reader.sound_bytes).and_then(|()| growing.file.seek(SeekFrom::End(0)));
        cut.map_err(|error| unwritten(&path, error))?;
        Ok(growing)
    }

    fn count(&mut self, block: &Block) {
        (self.next, self.states) = (block.number + 1, self.states + block.totals.coverage.states);
    }
}

fn check(folder: &Path, wanted: &Header, found: &Header) -> Result<()> {
    require_same(folder, &wanted.identity, &found.identity)?;
    if (wanted.shard, wanted.blocks) != (found.shard, found.blocks) {
        let describe = |header: &Header| format!("shard {} of {} blocks", header.shard, header.blocks);
        return Err(Error::in_file(folder, format!("holds {}, not {}", describe(found), describe(wanted))));
    }
    if wanted.with_states && !found.with_states { Err(began_without_states(folder)) } else { Ok(()) }
}
