//! Stage 6: the indices that a study reports.
//!
//! An indexing stage keeps no sums of its own. It names numbers for each state; the engine adds
//! them up in a [`Tally`], in an order that no thread can change; and the stage turns the resulting
//! [`Estimates`] into [`Findings`].

pub mod adequacy;
mod estimates;
mod findings;
pub mod loadability;
mod tally;
pub mod well_being;

use dyn_clone::DynClone;

pub use estimates::{Coverage, Estimates};
pub use findings::{Findings, Index, Ranking, Series};
pub use tally::{Level, Sample, Tally};

use super::State;
use crate::Result;

/// A set of indices.
pub trait Indexing: DynClone + Send {
    /// Called once, before the stage is cloned, with the evaluated base case.
    fn prepare(&mut self, _base: &State) -> Result<()> {
        Ok(())
    }

    /// Names the numbers of one state. Untreatable states are never shown.
    fn observe(&mut self, state: &State, sample: &mut Sample) -> Result<()>;

    /// Observes several states, in order.
    fn observe_batch(&mut self, states: &[&State], tally: &mut Tally) -> Result<()> {
        states.iter().try_for_each(|state| {
            tally
                .record(state.weight, |sample| self.observe(state, sample))
                .map_err(|error| error.in_state(state.point.number))
        })
    }

    /// Makes the indices. It is called as the run goes on, for the stopping rule, and at its end.
    fn finish(&mut self, estimates: &Estimates) -> Result<Findings>;
}

dyn_clone::clone_trait_object!(Indexing);
