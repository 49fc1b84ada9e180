//! `severity(state)`: how bad one state is.

use std::sync::Arc;

use super::loan::{Lender, View};
use super::program::{Program, SEVERITY};
use super::{Criteria, Script, api, values};
use crate::Result;
use crate::point::{Point, State};
use crate::stages::Setup;

/// A compiled severity function. Give each thread its own clone; they share the compiled code.
///
/// A state is taken mutably only to be lent without a copy, and comes back unchanged.
#[derive(Clone)]
pub struct Severity {
    program: Arc<Program>,
    lender: Lender,
}

impl Severity {
    /// Compiles a script that has `fn severity(state)`. [`Registry::criteria`](crate::Registry::criteria)
    /// gives the criteria that it may ask for.
    pub fn new(script: &Script, setup: &mut Setup, criteria: &Criteria) -> Result<Self> {
        Ok(Self {
            program: Program::compile(script, &[SEVERITY], &[], setup)?,
            lender: Lender::new(setup, criteria),
        })
    }

    /// The severity of a state that has been through all the stages.
    pub fn of_state(&mut self, state: &mut State) -> Result<f64> {
        self.lender
            .state(state, |view| call(&self.program, view))
            .map_err(|error| error.in_state(state.point.number))
    }

    /// The severity of a point that no remedy has seen. Its `shed_mw` is what has been cut so far.
    pub fn of_point(&mut self, point: &mut Point) -> Result<f64> {
        self.lender
            .point(point, 0, |view| call(&self.program, view))
            .map_err(|error| error.in_state(point.number))
    }
}

/// Every state has a severity: a risk over only some of them would be too low.
pub(super) fn call(program: &Program, view: View) -> Result<f64> {
    values::number(&*program.call(SEVERITY, api::state(view))?)
        .map_err(|what| program.returned(SEVERITY, what))
}
