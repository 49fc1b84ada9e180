//! `shed(state)`: a load-shedding policy.

use std::sync::Arc;

use rhai::{Array, Dynamic};

use super::loan::Lender;
use super::program::{Program, SHED};
use super::{Criteria, Script, api, values};
use crate::Result;
use crate::extend::rounds::{self, Action, Rounds, check_shed};
use crate::point::Point;
use crate::stages::remedial::{Remedial, Treatment};
use crate::stages::{Setup, Solver};

#[derive(Clone)]
struct Policy {
    program: Arc<Program>,
    lender: Lender,
    rounds: Rounds,
}

/// Builds the stage.
pub fn build(
    script: &Script,
    options: &rounds::Options,
    setup: &mut Setup,
    criteria: &Criteria,
) -> Result<Box<dyn Remedial>> {
    let rounds = Rounds::new(options, &script.script)?;
    let program = Program::compile(script, &[SHED], &[], setup)?;
    Ok(Box::new(Policy { program, lender: Lender::new(setup, criteria), rounds }))
}

impl Remedial for Policy {
    fn treat(&mut self, point: &Point, solver: &mut Solver) -> Result<Treatment> {
        Ok(self.treat_lent(&mut [&mut point.clone()], solver)?.remove(0))
    }

    fn treat_lent(&mut self, points: &mut [&mut Point], solver: &mut Solver) -> Result<Vec<Treatment>> {
        let Self { program, lender, rounds } = self;
        let mut ask = |point: &mut Point, round: u32| {
            let value = lender.point(point, round, |view| program.call(SHED, api::state(view)))?;
            program.warn_of_other_keys(SHED, &value, &["bus", "mw"], point.number);
            read(&value, point).map_err(|what| program.returned(SHED, what))
        };
        rounds.treat(points, solver, |points, round| {
            points
                .iter_mut()
                .map(|point| ask(point, round).map_err(|error| error.in_state(point.number)))
                .collect()
        })
    }
}

fn read(value: &Dynamic, point: &Point) -> std::result::Result<Option<Action>, String> {
    let list = value
        .read_lock::<Array>()
        .ok_or_else(|| format!("{} in place of an array; `[]` sheds nothing", values::kind(value)))?;
    if list.is_empty() {
        return Ok(None);
    }
    let mut shed_mw = vec![0.0; point.schedule.pd.len()];
    for entry in list.iter() {
        let (id, mw) = values::mw_entry(entry, "bus")?;
        let bus = values::bus(&id, point.network())?;
        shed_mw[bus] += mw;
        check_shed(point, bus, mw).and_then(|()| check_shed(point, bus, shed_mw[bus]))?;
    }
    Ok(Some(Action { shed_mw, ..Action::default() }))
}
