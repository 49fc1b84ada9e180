//! Lending a state to a script.
//!
//! Rhai holds only values that own their data. So the state is moved into an `Arc` for the call
//! and moved back after it, which copies none of its arrays.

use std::mem::swap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use num_complex::Complex64;

use super::Criteria;
use super::analysis::{Analyst, Brief};
use crate::point::{Class, FlowModel, Point, Role, State};
use crate::stages::Setup;

struct Lent {
    state: State,
    /// The rounds of shedding so far, if only a point is lent; `None` for a whole state.
    round: Option<u32>,
    flow_model: FlowModel,
    /// For the point before the remedies, and for that after them.
    memos: [Memo; 2],
    analyst: Mutex<Analyst>,
}

/// What is worked out for a point when a script first asks for it.
#[derive(Default)]
pub struct Memo {
    pub angles: OnceLock<Vec<f64>>,
    pub unit_outputs: OnceLock<Vec<Complex64>>,
    pub own_slopes: OnceLock<Vec<[f64; 2]>>,
    pub verdicts: Mutex<Vec<(String, rhai::Map)>>,
}

/// One thread's place for the state that its script is looking at.
pub struct Lender {
    brief: Arc<Brief>,
    lent: Arc<Lent>,
}

impl Clone for Lender {
    fn clone(&self) -> Self {
        Self::of(self.brief.clone())
    }
}

impl Lender {
    pub fn new(setup: &Setup, criteria: &Criteria) -> Self {
        Self::of(Arc::new(Brief::new(setup, criteria)))
    }

    fn of(brief: Arc<Brief>) -> Self {
        let lent = Lent {
            state: State::new(brief.setup.grid.clone()),
            round: None,
            flow_model: brief.setup.flow_model,
            memos: Default::default(),
            analyst: Mutex::new(Analyst::new(brief.clone())),
        };
        Self { brief, lent: Arc::new(lent) }
    }

    /// Shows `call` a state that has been through all the stages.
    pub fn state<T>(&mut self, state: &mut State, call: impl FnOnce(View) -> T) -> T {
        self.lend(state, |lent| lent, None, call)
    }

    /// Shows `call` a point that has had `round` rounds of shedding.
    pub fn point<T>(&mut self, point: &mut Point, round: u32, call: impl FnOnce(View) -> T) -> T {
        self.lend(point, |lent| &mut lent.point, Some(round), call)
    }

    fn lend<P: Clone, T>(
        &mut self,
        part: &mut P,
        place: fn(&mut State) -> &mut P,
        round: Option<u32>,
        call: impl FnOnce(View) -> T,
    ) -> T {
        let lent = Arc::get_mut(&mut self.lent).expect("no view is left between two loans");
        lent.round = round;
        super::memory::release(std::mem::take(&mut lent.memos));
        swap(part, place(&mut lent.state));
        let result = call(View { lent: self.lent.clone(), after: false });
        match Arc::get_mut(&mut self.lent) {
            Some(lent) => swap(part, place(&mut lent.state)),
            // The script tied the state into a cycle of closures, which no later call can reach.
            None => {
                part.clone_from(place(&mut self.lent.state.clone()));
                *self = self.clone();
            }
        }
        result
    }
}

/// The `state` of a script.
#[derive(Clone)]
pub struct View {
    lent: Arc<Lent>,
    after: bool,
}

impl View {
    /// The same state, at the point that the remedies reached.
    pub fn after(&self) -> Self {
        Self { lent: self.lent.clone(), after: self.lent.state.remedied.is_some() }
    }

    pub fn point(&self) -> &Point {
        if self.after { self.lent.state.last_point() } else { &self.lent.state.point }
    }

    /// The whole state, unless the stages are still at work on it.
    pub fn concluded(&self) -> Option<&State> {
        self.lent.round.is_none().then_some(&self.lent.state)
    }

    pub fn round(&self) -> u32 {
        self.lent.round.unwrap_or(0)
    }

    pub fn class(&self) -> Class {
        match self.concluded() {
            Some(state) if !self.after => state.class,
            _ => crate::extend::class_of(self.point()),
        }
    }

    /// The load that a bus loses; of a point alone, what has been cut there so far.
    pub fn shed_at(&self, bus: usize) -> f64 {
        self.concluded().map_or_else(|| crate::extend::cut_at(self.point(), bus), |state| state.shed_at(bus))
    }

    /// Whether a bus is in an island with a solution.
    pub fn is_on(&self, bus: usize) -> bool {
        self.point().flow.roles[bus] != Role::Off
    }

    /// Whether a bus has a voltage magnitude and reactive power that mean something.
    pub fn is_ac(&self, bus: usize) -> bool {
        self.lent.flow_model.is_ac() && self.is_on(bus)
    }

    /// Whether a bus has an angle, and its branches have flows.
    pub fn has_flows(&self, bus: usize) -> bool {
        self.lent.flow_model.has_flows() && self.is_on(bus)
    }

    pub fn memo(&self) -> &Memo {
        &self.lent.memos[usize::from(self.after)]
    }

    pub fn analyst(&self) -> MutexGuard<'_, Analyst> {
        self.lent.analyst.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
