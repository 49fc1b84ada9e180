//! Watching a run from outside.

use std::ops::ControlFlow;

use super::{Convergence, Fold, Record};
use crate::Result;
use crate::stages::sampling::Plan;

/// How far a run has come.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Progress {
    /// The states studied.
    pub states: u64,
    /// The number at which it is likely to stop.
    pub expected: u64,
    /// The least precise watched index, and its relative error once an event has been seen.
    pub error: Option<(String, Option<f64>)>,
}

impl Progress {
    pub(crate) fn plain(states: u64, expected: u64) -> Self {
        Self { states, expected: expected.max(states), error: None }
    }

    pub(super) fn new(states: u64, plan: &Plan, convergence: Option<&Convergence>) -> Self {
        let expected = convergence
            .and_then(Convergence::states_needed)
            .unwrap_or(plan.states)
            .clamp(states, plan.states);
        Self {
            states,
            expected,
            error: convergence.map(|convergence| (convergence.index.clone(), convergence.cov)),
        }
    }
}

/// What the threads are at, between two blocks or before the first.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Activity {
    /// A few words, such as "tuning the sampler".
    pub phase: &'static str,
    /// The states solved so far, with those that a stage only tried.
    pub states: u64,
}

/// Is told of an [`Activity`] several times a second. An error ends the wait.
pub type Waiting<'a> = &'a mut dyn FnMut(&Activity) -> Result<()>;

/// Hears of a run as it goes, on the thread that started it. An error ends the run. `()` hears nothing.
pub trait Observer {
    /// Whether [`Self::states`] is to be given the states.
    fn wants_states(&self) -> bool {
        false
    }

    /// The next states, in sampling order.
    fn states(&mut self, _records: &[Record]) -> Result<()> {
        Ok(())
    }

    /// Called after each block of states.
    fn progress(&mut self, _progress: &Progress) -> Result<()> {
        Ok(())
    }

    /// Called after each block but the last. A break ends the run there, with partial results.
    fn folded(&mut self, _fold: &Fold) -> Result<ControlFlow<()>> {
        Ok(ControlFlow::Continue(()))
    }

    /// Called several times a second in every phase, however long a state takes. With
    /// [`Error::Interrupted`](crate::Error::Interrupted) the run drops the blocks in hand, and saves what it has.
    fn waiting(&mut self, _activity: &Activity) -> Result<()> {
        Ok(())
    }

    /// Something that the user should know before the run ends.
    fn warn(&mut self, _message: &str) {}
}

impl Observer for () {}
