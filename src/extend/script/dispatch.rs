//! `dispatch(state)`: the MW of each unit.

use std::sync::Arc;

use rhai::{Array, Dynamic};

use super::loan::Lender;
use super::program::{DISPATCH, Program};
use super::{Criteria, Script, api, values};
use crate::Result;
use crate::extend::{DispatchOptions, forget_solution, schedule};
use crate::point::Point;
use crate::stages::Setup;
use crate::stages::dispatch::{Dispatch, Losses};

#[derive(Clone)]
struct Rule {
    program: Arc<Program>,
    lender: Lender,
    losses: Losses,
}

/// Builds the stage.
pub fn build(
    script: &Script,
    options: &DispatchOptions,
    setup: &mut Setup,
    criteria: &Criteria,
) -> Result<Box<dyn Dispatch>> {
    let program = Program::compile(script, &[DISPATCH], &[], setup)?;
    Ok(Box::new(Rule { program, lender: Lender::new(setup, criteria), losses: options.losses }))
}

impl Dispatch for Rule {
    fn dispatch(&mut self, point: &mut Point) -> Result<()> {
        forget_solution(point);
        let value = self.lender.point(point, 0, |view| self.program.call(DISPATCH, api::state(view)))?;
        self.program.warn_of_other_keys(DISPATCH, &value, &["gen", "mw"], point.number);
        point.schedule.shares_losses = self.losses == Losses::Shared;
        read(&value, &mut point.schedule.pg)
            .and_then(|()| schedule::check(point, &point.schedule.pg))
            .map_err(|what| self.program.returned(DISPATCH, what))
    }
}

/// Reads a number for each unit, or a list of `#{ gen, mw }`.
fn read(value: &Dynamic, pg: &mut [f64]) -> std::result::Result<(), String> {
    let list =
        value.read_lock::<Array>().ok_or_else(|| format!("{} in place of an array", values::kind(value)))?;
    if list.iter().all(Dynamic::is_map) {
        for entry in list.iter() {
            let (id, mw) = values::mw_entry(entry, "gen")?;
            let unit = values::id(&id).and_then(|row| pg.get_mut((row as usize).checked_sub(1)?));
            *unit.ok_or_else(|| format!("gen {id:?}, which the network does not have"))? += mw;
        }
    } else if list.len() == pg.len() {
        for (unit, (pg, mw)) in pg.iter_mut().zip(list.iter()).enumerate() {
            *pg = values::number(mw).map_err(|what| format!("{what} as the MW of gen:{}", unit + 1))?;
        }
    } else {
        return Err(format!("an array of {} values for {} units", list.len(), pg.len()));
    }
    Ok(())
}
