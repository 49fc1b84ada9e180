//! `storage(hour)`: what each store is to give or take.

use std::sync::Arc;

use rhai::{Array, Dynamic, Map};

use super::program::{Program, STORAGE};
use super::{Script, values};
use crate::Result;
use crate::point::Grid;
use crate::point::calendar::Calendar;
use crate::stages::Setup;
use crate::stages::sampling::chronological::{Policy, Situation, StoreStatus};

#[derive(Clone)]
struct Scripted {
    program: Arc<Program>,
    grid: Arc<Grid>,
    calendar: Arc<Calendar>,
}

/// Compiles a script that has `fn storage(hour)`.
pub fn build(script: &Script, setup: &mut Setup) -> Result<Box<dyn Policy>> {
    let program = Program::compile(script, &[STORAGE], &[], setup)?;
    Ok(Box::new(Scripted { program, grid: setup.grid.clone(), calendar: setup.calendar.clone() }))
}

fn map<const N: usize>(entries: [(&str, Dynamic); N]) -> Dynamic {
    entries.into_iter().map(|(key, value)| (key.into(), value)).collect::<Map>().into()
}

impl Scripted {
    fn store(&self, store: &StoreStatus) -> Dynamic {
        let unit = &self.grid.network.units[store.unit];
        map([
            ("name", unit.name.clone().unwrap_or_default().into()),
            ("bus", (self.grid.network.buses[unit.bus].id as i64).into()),
            ("stored_mwh", store.stored_mwh.into()),
            ("mwh", store.mwh.into()),
            ("can_give_mw", store.can_give_mw.into()),
            ("can_take_mw", store.can_take_mw.into()),
        ])
    }
}

impl Policy for Scripted {
    fn decide(&mut self, situation: &Situation, mw: &mut [f64]) -> Result<()> {
        let time = self.calendar.time(situation.hour);
        let hour = map([
            ("number", (situation.hour as i64 + 1).into()),
            ("month", i64::from(time.month()).into()),
            ("hour_of_day", i64::from(time.hour()).into()),
            ("load_mw", situation.load_mw.into()),
            ("capacity_mw", situation.capacity_mw.into()),
            ("surplus_mw", situation.surplus_mw.into()),
            ("stores", situation.stores.iter().map(|store| self.store(store)).collect::<Array>().into()),
        ]);
        read(&*self.program.call(STORAGE, (hour,))?, mw).map_err(|what| self.program.returned(STORAGE, what))
    }
}

/// Reads a number for each store.
fn read(value: &Dynamic, mw: &mut [f64]) -> std::result::Result<(), String> {
    let list = value.read_lock::<Array>();
    let list = list
        .ok_or_else(|| format!("{} in place of an array with the MW of each store", values::kind(value)))?;
    if list.len() != mw.len() {
        return Err(format!("an array of {} values for {} stores", list.len(), mw.len()));
    }
    for (store, (mw, value)) in mw.iter_mut().zip(list.iter()).enumerate() {
        *mw = values::number(value).map_err(|what| format!("{what} as the MW of store {}", store + 1))?;
    }
    Ok(())
}
