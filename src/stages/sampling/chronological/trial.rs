//! Trying what a store is asked to do in an hour, before its energy is booked.
//!
//! On a network the study's own stages judge: a store cannot charge in a dead island or at the cost
//! of load, and is not drained where its power cannot get out.

use super::course::Course;
use super::screen::BATCH;
use crate::Result;
use crate::point::{Class, Draw, LOSS_OF_LOAD_MW, Role, State, StoreHour};
use crate::stages::sampling::Evaluate;

/// How many smaller amounts are tried after the first.
const RETRIES: usize = 3;
/// Less than this is not worth a trial, MW.
const NEGLIGIBLE_MW: f64 = 1e-9;

/// How an hour ends.
#[derive(Debug, Clone, Copy)]
pub struct Outcome {
    pub shed_mw: f64,
    class: Class,
}

impl Outcome {
    pub fn of_one_node(spare_mw: f64) -> Self {
        Self { shed_mw: (-spare_mw).max(0.0), class: Class::Health }
    }

    fn of(state: &State) -> Self {
        Self { shed_mw: state.shed.total(), class: state.class }
    }
}

/// How each hour of a year ends if the stores do nothing.
pub fn without_stores(course: &Course, stages: &mut dyn Evaluate) -> Result<Vec<Outcome>> {
    let mut outcomes = Vec::with_capacity(course.hours());
    for first in (0..course.hours()).step_by(BATCH) {
        let draws: Vec<Draw> =
            (first..course.hours()).take(BATCH).map(|hour| course.drawn(hour, &[])).collect();
        outcomes.extend(stages.evaluate(&draws)?.iter().map(Outcome::of));
    }
    Ok(outcomes)
}

/// One hour, with what the stores have been allowed so far.
pub struct Trial<'a, 'b> {
    pub course: &'a Course,
    pub hour: usize,
    /// `None` where capacity and load alone decide.
    pub stages: Option<&'a mut (dyn Evaluate + 'b)>,
    pub stores: &'a mut [StoreHour],
    pub outcome: Outcome,
}

impl Trial<'_, '_> {
    fn given_mw(&self) -> f64 {
        self.stores.iter().map(|store| store.mw).sum()
    }

    fn spare_mw(&self) -> f64 {
        self.course.capacity_mw[self.hour] - self.course.load_mw[self.hour] + self.given_mw()
    }

    /// Has a store give up to `mw`, if that does no harm or, with `must_help`, saves load. Returns whether it gives more.
    pub fn discharge(&mut self, store: usize, mw: f64, must_help: bool) -> Result<bool> {
        let (before, shed_mw) = (self.stores[store].mw, self.outcome.shed_mw);
        let mut mw = mw.min(self.course.load_mw[self.hour] - self.given_mw() + before);
        for _ in 0..=RETRIES {
            if mw <= before + NEGLIGIBLE_MW {
                break;
            }
            let (outcome, carried) = self.attempt(store, mw)?;
            let saved = shed_mw - outcome.shed_mw;
            if outcome.class == Class::Untreatable || saved < if must_help { 1e-6 } else { -1e-6 } {
                break;
            } else if carried > mw - LOSS_OF_LOAD_MW {
                self.outcome = outcome;
                return Ok(true);
            }
            mw = carried;
        }
        self.stores[store].mw = before;
        Ok(false)
    }

    /// Has a store take up to `mw` of the spare capacity, if that does no harm.
    pub fn charge(&mut self, store: usize, mw: f64) -> Result<()> {
        let (before, mut mw) = (self.stores[store].mw, mw.min(self.spare_mw()));
        for _ in 0..=RETRIES {
            if mw <= NEGLIGIBLE_MW {
                break;
            }
            let (outcome, carried) = self.attempt(store, -mw)?;
            if carried < mw - 1e-6 {
                mw = carried;
            } else if outcome.shed_mw <= self.outcome.shed_mw + 1e-6 && outcome.class <= self.outcome.class {
                self.outcome = outcome;
                return Ok(());
            } else {
                mw /= 2.0;
            }
        }
        self.stores[store].mw = before;
        Ok(())
    }

    /// How the hour ends with a store at `mw`, and the size of what it then really gives or takes.
    fn attempt(&mut self, store: usize, mw: f64) -> Result<(Outcome, f64)> {
        self.stores[store].mw = mw;
        let spare_mw = self.spare_mw();
        let Some(stages) = &mut self.stages else { return Ok((Outcome::of_one_node(spare_mw), mw.abs())) };
        let state = &stages.evaluate(&[self.course.drawn(self.hour, self.stores)])?[0];
        let (point, unit) = (state.last_point(), self.stores[store].unit);
        let island_of = |unit: usize| point.topology.island(point.network().units[unit].bus);
        let island = point.topology.islands[island_of(unit)];
        let others =
            self.stores.iter().filter(|other| other.unit != unit && island_of(other.unit) == island_of(unit));
        let load_mw = point.obligation_mw(island_of(unit));
        let room = match mw > 0.0 {
            _ if point.flow.roles[point.network().units[unit].bus] == Role::Off => 0.0,
            true => load_mw - others.map(|other| other.mw).sum::<f64>(),
            false => island.capacity - load_mw + others.map(|other| other.mw.min(0.0)).sum::<f64>(),
        };
        Ok((Outcome::of(state), (point.schedule.pg[unit] * mw.signum()).min(room).max(0.0)))
    }
}
