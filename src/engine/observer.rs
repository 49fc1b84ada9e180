//! Watching a run from outside.

use super::Convergence;
use crate::Result;
use crate::network::Outage;
use crate::stages::sampling::Plan;
use crate::stages::{Class, Shed, State};

/// One state in brief.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// Its number, from 1.
    pub number: u64,
    /// What is out.
    pub out: Vec<Outage>,
    /// Its load, as a multiple of the network file's.
    pub load: f64,
    /// Its weight.
    pub weight: f64,
    /// Its class.
    pub class: Class,
    /// Its margin before any remedy.
    pub margin: Option<f64>,
    /// The position of its critical bus.
    pub critical_bus: Option<usize>,
    /// The load that it loses.
    pub shed: Shed,
    /// Why it is untreatable, if it is.
    pub failure: Option<String>,
}

impl Record {
    /// The record of an evaluated state.
    pub fn of(state: &State) -> Self {
        let point = &state.point;
        Self {
            number: point.number,
            out: point.topology.out.clone(),
            load: point.load,
            weight: state.weight,
            class: state.class,
            margin: point.margins.least,
            critical_bus: point.margins.critical_bus,
            shed: state.shed,
            failure: state.failure.clone(),
        }
    }
}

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
}

impl Observer for () {}
