//! One thread's stages and buffers.

use std::ops::Range;

use super::others::Others;
use super::{Engine, Record, Totals};
use crate::Result;
use crate::stages::indexing::Batch;
use crate::stages::sampling::Draw;
use crate::stages::{Grid, State};

/// What a block of states comes to.
pub struct Block {
    pub totals: Totals,
    /// Every state, if the observer wants them.
    pub records: Vec<Record>,
}

/// Large enough that lanes seldom idle at the end of a block, small enough to stay in cache.
pub fn block_size(grid: &Grid) -> u64 {
    match grid.network.buses.len() {
        0..=200 => 256,
        201..=800 => 128,
        801..=4000 => 64,
        4001..=20_000 => 32,
        _ => 8,
    }
}

#[derive(Clone)]
pub struct Worker {
    engine: Engine,
    keeps_records: bool,
    last_state: u64,
    draws: Vec<Draw>,
    states: Vec<State>,
    others: Vec<State>,
}

impl Worker {
    pub fn new(engine: &Engine, keeps_records: bool) -> Self {
        Self {
            engine: engine.clone(),
            keeps_records,
            last_state: engine.plan().states,
            draws: Vec::new(),
            states: Vec::new(),
            others: Vec::new(),
        }
    }

    pub fn block_count(&self) -> u64 {
        self.last_state.div_ceil(block_size(&self.engine.grid))
    }

    pub fn study_block(&mut self, block: u64) -> Result<Block> {
        let size = block_size(&self.engine.grid);
        let count = size.min(self.last_state - block * size) as usize;
        self.evaluate(block * size + 1, count)?;
        let mut totals = Totals::new(self.engine.indexing.len());
        self.observe(0..count, &mut totals)?;
        let records =
            if self.keeps_records { self.states.iter().map(Record::of).collect() } else { Vec::new() };
        Ok(Block { totals, records })
    }

    /// Draws and evaluates `count` states, numbered from `first`.
    pub fn evaluate(&mut self, first: u64, count: usize) -> Result<&[State]> {
        let Self { engine, draws, states, .. } = self;
        draws.resize_with(count, || Draw::new(Vec::new(), 1.0));
        states.resize_with(count, || State::new(engine.grid.clone()));
        draws.iter_mut().for_each(Draw::clear);
        engine.sampling.draw_batch(first, draws)?;
        engine.pipeline.evaluate(first, draws, states)?;
        Ok(states)
    }

    /// Adds some of the evaluated states to `totals`.
    pub fn observe(&mut self, which: Range<usize>, totals: &mut Totals) -> Result<()> {
        let Engine { grid, pipeline, indexing, .. } = &mut self.engine;
        self.states[which.clone()].iter().for_each(|state| totals.count(state));
        let mut others = Others { grid, pipeline, states: &mut self.others };
        let mut batch = Batch::new(&mut self.states[which.clone()], &self.draws[which], &mut others);
        indexing
            .iter_mut()
            .zip(&mut totals.tallies)
            .try_for_each(|(stage, tally)| stage.observe_batch(&mut batch, tally))
    }
}
