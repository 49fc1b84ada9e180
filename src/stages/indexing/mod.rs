//! Stage 6: the indices that a study reports.
//!
//! An indexing stage keeps no sums of its own. It names numbers for each state; the engine adds
//! them up in a [`Tally`], in an order that no thread can change; and the stage turns the resulting
//! [`Estimates`] into [`Findings`].

#[doc(hidden)]
pub mod adequacy;
pub(crate) mod by_load_step;
mod chronicle;
pub(crate) mod effects;
mod estimates;
#[doc(hidden)]
pub mod failures;
mod frequency;
#[doc(hidden)]
pub mod importance;
pub(crate) mod ledger;
mod neighbours;
mod peaks;
mod quantiles;
mod released;
#[doc(hidden)]
pub mod security;
mod tally;
mod uses;
#[doc(hidden)]
pub mod well_being;

use dyn_clone::DynClone;

pub use super::findings::{Cell, Chart, Coverage, Findings, Index, Marks, Ranking, Series, Table};
pub use estimates::Estimates;
#[doc(hidden)]
pub use released::*;
pub use tally::{Entry, Level, Sample, Tally};
pub use uses::Uses;

use super::sampling::{Evaluate, Sampling, Year};
use crate::Result;
use crate::point::{Class, Draw, State};

/// The states that an indexing stage is shown at once.
#[non_exhaustive]
pub struct Batch<'a> {
    /// The states, untreatable ones included. A stage may move one out to lend it, but must put it
    /// back unchanged.
    pub states: &'a mut [State],
    /// What the sampler gave for each.
    pub draws: &'a [Draw],
    /// For a stage that must know what would happen in other states, such as after a repair.
    pub others: &'a mut dyn Evaluate,
}

impl<'a> Batch<'a> {
    /// A batch of these states.
    pub fn new(states: &'a mut [State], draws: &'a [Draw], others: &'a mut dyn Evaluate) -> Self {
        Self { states, draws, others }
    }
}

/// A set of indices.
pub trait Indexing: DynClone + Send {
    /// Asked of a study's only indexing stage. One that has cases of its own to go through, and no use
    /// for the sampler's states, gives the sampler that is to stand in.
    fn own_states(&mut self) -> Option<Box<dyn Sampling>> {
        None
    }

    /// Which of the study's other stages its figures rest on.
    fn uses(&self) -> Uses {
        Uses::ALL
    }

    /// Called once, before the stage is cloned, with the evaluated base case.
    fn prepare(&mut self, _base: &State) -> Result<()> {
        Ok(())
    }

    /// Names the numbers of one state. Untreatable states are never shown.
    fn observe(&mut self, state: &State, sample: &mut Sample) -> Result<()>;

    /// Observes several states in order, but for the untreatable ones.
    fn observe_batch(&mut self, batch: &mut Batch, tally: &mut Tally) -> Result<()> {
        observe_each(self, batch, tally)
    }

    /// Whether it names the same numbers for every [sound](State::is_sound) state that has no margins.
    /// If all the stages do, a chronological run may show them one such hour with the weight of many.
    fn sees_sound_states_alike(&self) -> bool {
        false
    }

    /// In a chronological run, called before the hours of each year. Those that are not sound then come in order.
    fn begin_year(&mut self) {}

    /// Names the numbers of a year as a whole. `sample` already has the yearly mean of each hourly number.
    fn end_year(&mut self, _year: &Year, _sample: &mut Sample) -> Result<()> {
        Ok(())
    }

    /// Makes the indices. It is called as the run goes on, for the stopping rule, and at its end.
    fn finish(&mut self, estimates: &Estimates) -> Result<Findings>;
}

dyn_clone::clone_trait_object!(Indexing);

impl dyn Indexing {
    /// Whether it has [states of its own](Indexing::own_states), so that no sampler can sharpen its indices.
    pub(crate) fn ignores_the_sampler(&self) -> bool {
        dyn_clone::clone_box(self).own_states().is_some()
    }
}

fn observe_each<T: Indexing + ?Sized>(stage: &mut T, batch: &Batch, tally: &mut Tally) -> Result<()> {
    batch.states.iter().filter(|state| state.class != Class::Untreatable).try_for_each(|state| {
        tally
            .record(state.weight, |sample| stage.observe(state, sample))
            .map_err(|error| error.in_state(state.point.number))
    })
}
