//! Blocks of states, which may be studied here and now, or elsewhere and earlier.

use std::ops::{ControlFlow, Range};

use serde::{Deserialize, Serialize};

use super::worker::Worker;
use super::{Engine, Record, Totals, Waiting, parallel};
use crate::Result;

/// What one block of states comes to. It depends on the study and the block's number alone.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Block {
    /// Its number, from 0.
    pub number: u64,
    /// Its sums and counts.
    pub totals: Totals,
    /// Every state, if they were asked for.
    pub records: Vec<Record>,
}

/// Takes blocks in order, and breaks when it has enough.
pub type Sink<'a> = &'a mut dyn FnMut(Block) -> Result<ControlFlow<()>>;

/// Where the blocks of a run come from: threads, shard files, a cluster.
pub trait Supply {
    /// Gives `sink` these blocks in order, until it breaks.
    fn supply(&mut self, blocks: Range<u64>, sink: Sink) -> Result<()>;

    /// The same, with calls of `waiting` meanwhile. A supply whose blocks may be long in coming has its own.
    fn supply_attended(&mut self, blocks: Range<u64>, sink: Sink, _waiting: Waiting) -> Result<()> {
        self.supply(blocks, sink)
    }
}

/// Studies blocks on the threads of this process.
#[derive(Clone)]
pub struct Threads {
    worker: Worker,
    count: usize,
}

impl Supply for Threads {
    fn supply(&mut self, blocks: Range<u64>, sink: Sink) -> Result<()> {
        self.supply_attended(blocks, sink, &mut |_| Ok(()))
    }

    fn supply_attended(&mut self, blocks: Range<u64>, sink: Sink, waiting: Waiting) -> Result<()> {
        let first = blocks.start;
        let study = move |worker: &mut Worker, job: u64| {
            let number = first + job;
            let block = worker.study_block(number)?;
            Ok(Block { number, totals: block.totals, records: block.records })
        };
        let jobs = blocks.end.saturating_sub(blocks.start);
        parallel::fold_in_order(jobs, self.count, &self.worker, study, sink, waiting)
    }
}

impl Engine {
    /// How many blocks its states come in.
    pub fn block_count(&mut self) -> Result<u64> {
        self.base()?;
        let (samples, in_a_block) = self.samples();
        Ok(samples.div_ceil(in_a_block))
    }

    /// A supply of its blocks from `count` threads.
    pub fn threads(&mut self, count: usize, with_records: bool) -> Result<Threads> {
        self.base()?;
        Ok(Threads { worker: Worker::new(self, with_records), count })
    }
}
