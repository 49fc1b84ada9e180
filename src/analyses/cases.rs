//! Cases that a stage goes through itself, whatever the sampler draws.

use std::ops::Range;

use crate::point::{Draw, State};
use crate::stages::sampling::{Sampling, list};

/// Shares the cases out among the states. They are one to a state where the stage has the run to
/// itself, which gives them threads, shards and checkpoints. Otherwise all fall to the first state.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Cases {
    are_the_states: bool,
}

impl Cases {
    /// The sampler whose states are the cases.
    pub fn as_states(&mut self, draws: impl Iterator<Item = Draw>) -> Box<dyn Sampling> {
        self.are_the_states = true;
        list::of(draws.collect())
    }

    /// Which of `count` cases fall to a state.
    pub fn of(self, state: &State, count: usize) -> Range<usize> {
        match state.point.number as usize {
            number @ 1.. if self.are_the_states => number - 1..number.min(count),
            1 => 0..count,
            _ => 0..0,
        }
    }
}
