//! One thread's stages and buffers.

use std::ops::Range;

use super::others::Others;
use super::{Engine, Record, Totals, caveats, pulse};
use crate::Result;
use crate::point::{Draw, Grid, State};
use crate::stages::indexing::{Batch, Tally};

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

/// Years that are mostly skipped are so quick that handing over a block for each would show.
const SKIPPED_YEARS_IN_A_BLOCK: u64 = 8;

impl Engine {
    /// How many samples (states, or years) there are, and how many a block holds.
    pub(super) fn samples(&self) -> (u64, u64) {
        let plan = self.plan();
        match plan.year_hours() {
            None => (plan.states, block_size(&self.grid)),
            Some(hours) if self.may_skip_hours() => (plan.states / hours, SKIPPED_YEARS_IN_A_BLOCK),
            Some(hours) => (plan.states / hours, 1),
        }
    }
}

#[derive(Clone)]
pub struct Worker {
    pub(super) engine: Engine,
    pub(super) keeps_records: bool,
    /// The hours in a year, where the samples are years and not states.
    pub year_hours: Option<u64>,
    pub samples: u64,
    pub samples_in_a_block: u64,
    draws: Vec<Draw>,
    pub(super) states: Vec<State>,
    pub(super) others: Vec<State>,
}

impl Worker {
    pub fn new(engine: &Engine, keeps_records: bool) -> Self {
        let (samples, samples_in_a_block) = engine.samples();
        Self {
            engine: engine.clone(),
            keeps_records,
            year_hours: engine.plan().year_hours(),
            samples,
            samples_in_a_block,
            draws: Vec::new(),
            states: Vec::new(),
            others: Vec::new(),
        }
    }

    pub fn study_block(&mut self, block: u64) -> Result<Block> {
        let before = block * self.samples_in_a_block;
        let count = self.samples_in_a_block.min(self.samples - before);
        let (mut totals, mut records) = (Totals::new(self.engine.indexing.len()), Vec::new());
        if let Some(hours) = self.year_hours {
            (1..=count)
                .try_for_each(|year| self.study_year(before + year, hours, &mut totals, &mut records))?;
        } else {
            self.evaluate(before + 1, count as usize)?;
            self.observe(0..count as usize, &mut totals)?;
            if self.keeps_records {
                records.extend(self.states[..count as usize].iter().map(Record::of));
            }
        }
        Ok(Block { totals, records })
    }

    /// Draws and evaluates `count` states, numbered from `first`.
    pub fn evaluate(&mut self, first: u64, count: usize) -> Result<&[State]> {
        self.make_room(count);
        let (draws, states) = (&mut self.draws[..count], &mut self.states[..count]);
        self.engine.sampling.draw_batch(first, draws)?;
        caveats::collect(states, |states| self.engine.pipeline.evaluate(first, draws, states))?;
        pulse::beat(count)?;
        Ok(states)
    }

    /// The same for the states with these numbers.
    pub(super) fn evaluate_each(&mut self, numbers: &[u64]) -> Result<()> {
        self.make_room(numbers.len());
        let (draws, states) = (&mut self.draws[..numbers.len()], &mut self.states[..numbers.len()]);
        for (draw, &number) in draws.iter_mut().zip(numbers) {
            self.engine.sampling.draw_batch(number, std::slice::from_mut(draw))?;
        }
        let pipeline = &mut self.engine.pipeline;
        caveats::collect(states, |states| pipeline.evaluate_each(numbers.iter().copied(), draws, states))?;
        pulse::beat(numbers.len())
    }

    fn make_room(&mut self, count: usize) {
        let room = count.max(self.states.len());
        self.draws.resize_with(room, || Draw::new(Vec::new(), 1.0));
        self.states.resize_with(room, || State::new(self.engine.grid.clone()));
        self.draws[..count].iter_mut().for_each(Draw::clear);
    }

    /// Adds some of the evaluated states to `totals`.
    pub fn observe(&mut self, which: Range<usize>, totals: &mut Totals) -> Result<()> {
        self.states[which.clone()].iter().for_each(|state| totals.count(state));
        self.show(which, &mut totals.tallies)
    }

    /// Shows them to the indexing stages.
    pub(super) fn show(&mut self, which: Range<usize>, tallies: &mut [Tally]) -> Result<()> {
        let Engine { grid, pipeline, indexing, .. } = &mut self.engine;
        let mut others = Others { grid, pipeline, states: &mut self.others };
        let mut batch = Batch::new(&mut self.states[which.clone()], &self.draws[which], &mut others);
        indexing.iter_mut().zip(tallies).try_for_each(|(stage, tally)| stage.observe_batch(&mut batch, tally))
    }
}
