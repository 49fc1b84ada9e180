//! One thread's stages and buffers.

use super::{Engine, Record, Totals};
use crate::Result;
use crate::stages::sampling::Draw;
use crate::stages::{Class, State};

/// What a block of states comes to.
pub struct Block {
    pub totals: Totals,
    /// Every state, if the observer wants them.
    pub records: Vec<Record>,
}

#[derive(Clone)]
pub struct Worker {
    engine: Engine,
    keeps_records: bool,
    block_size: u64,
    last_state: u64,
    draws: Vec<Draw>,
    states: Vec<State>,
}

impl Worker {
    pub fn new(engine: &Engine, keeps_records: bool) -> Self {
        // Large enough that lanes seldom idle at the end of a block, small enough to stay in cache.
        let block_size = match engine.grid.network.buses.len() {
            0..=200 => 256,
            201..=800 => 128,
            801..=4000 => 64,
            4001..=20_000 => 32,
            _ => 8,
        };
        Self {
            engine: engine.clone(),
            keeps_records,
            block_size,
            last_state: engine.plan().states,
            draws: Vec::new(),
            states: Vec::new(),
        }
    }

    pub fn block_count(&self) -> u64 {
        self.last_state.div_ceil(self.block_size)
    }

    pub fn study_block(&mut self, block: u64) -> Result<Block> {
        let Self { engine, draws, states, .. } = self;
        let first = block * self.block_size + 1;
        let count = self.block_size.min(self.last_state + 1 - first) as usize;
        draws.resize_with(count, || Draw::new(Vec::new(), 1.0));
        states.resize_with(count, || State::new(engine.grid.clone()));
        for draw in draws.iter_mut() {
            draw.out.clear();
            (draw.load, draw.weight) = (1.0, 1.0);
        }
        engine.sampling.draw_batch(first, draws)?;
        engine.pipeline.evaluate(first, draws, states)?;

        let mut totals = Totals::new(engine.indexing.len());
        states.iter().for_each(|state| totals.count(state));
        let treated: Vec<&State> = states.iter().filter(|state| state.class != Class::Untreatable).collect();
        for (stage, tally) in engine.indexing.iter_mut().zip(&mut totals.tallies) {
            stage.observe_batch(&treated, tally)?;
        }
        let records = if self.keeps_records { states.iter().map(Record::of).collect() } else { Vec::new() };
        Ok(Block { totals, records })
    }
}
