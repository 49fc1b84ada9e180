//! Carrying the stores through a year.
//!
//! The built-in policy discharges only to prevent a loss of load, the store with the most hours of
//! energy first; and charges from any spare capacity, the store with the fewest first.

use dyn_clone::DynClone;

use super::course::Course;
use super::trial::{Outcome, Trial, without_stores};
use crate::Result;
use crate::point::calendar::Store;
use crate::point::{LOSS_OF_LOAD_MW, StoreHour};
use crate::stages::Setup;
use crate::stages::sampling::{Evaluate, StoreYear};

/// How often a store that has helped on a network is asked for what is still lost.
const TOP_UPS: usize = 3;

/// One store as an hour begins.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct StoreStatus {
    /// The position of the unit that connects it.
    pub unit: usize,
    /// What it holds, MWh.
    pub stored_mwh: f64,
    /// What it holds when full, MWh.
    pub mwh: f64,
    /// The most that it can give in this hour, MW.
    pub can_give_mw: f64,
    /// The most that it can take in this hour, MW.
    pub can_take_mw: f64,
}

/// What a [`Policy`] knows of an hour.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Situation<'a> {
    /// The hour of the year, from 0.
    pub hour: usize,
    /// The system's load, MW.
    pub load_mw: f64,
    /// What the running units can give, MW.
    pub capacity_mw: f64,
    /// The capacity to spare; or, below 0, the load that is lost if the stores do nothing, MW.
    pub surplus_mw: f64,
    /// The stores.
    pub stores: &'a [StoreStatus],
}

/// A rule for the stores, in place of the built-in one.
pub trait Policy: DynClone + Send {
    /// Sets the MW that each store is to give, negative to charge. They arrive as 0, and are then cut
    /// to what the stores, the spare capacity and the network allow.
    fn decide(&mut self, situation: &Situation, mw: &mut [f64]) -> Result<()>;
}

dyn_clone::clone_trait_object!(Policy);

#[derive(Clone)]
pub struct Storage {
    stores: Vec<Store>,
    policy: Option<Box<dyn Policy>>,
    /// Whether capacity and load alone decide what is lost.
    is_one_node: bool,
    /// What each store does, hour after hour.
    hours: Vec<StoreHour>,
    pub accounts: Vec<StoreYear>,
    status: Vec<StoreStatus>,
    order: Vec<usize>,
    wanted: Vec<f64>,
}

impl Storage {
    pub fn new(policy: Option<Box<dyn Policy>>, is_one_node: bool, setup: &mut Setup) -> Self {
        let stores = setup.calendar.stores.clone();
        if !stores.is_empty() && policy.is_none() {
            setup.notes.push("Stores discharge only to prevent a loss of load, and charge from any spare capacity. They do not look ahead, and lose nothing while idle.".into());
        }
        let (order, wanted) = ((0..stores.len()).collect(), vec![0.0; stores.len()]);
        Self {
            stores,
            policy,
            is_one_node,
            hours: Vec::new(),
            accounts: Vec::new(),
            status: Vec::new(),
            order,
            wanted,
        }
    }

    pub fn in_hour(&self, hour: usize) -> &[StoreHour] {
        &self.hours[hour * self.stores.len()..][..self.stores.len()]
    }

    /// Decides every hour of year `number`.
    pub fn operate(&mut self, number: u64, course: &Course, stages: &mut dyn Evaluate) -> Result<()> {
        if self.stores.is_empty() {
            return Ok(());
        }
        let usable = self.usable_hours(course);
        let is_usable = |store: usize, hour: usize| usable[store][hour];
        let alone = if self.is_one_node { Vec::new() } else { without_stores(course, stages)? };
        let idle = |store: &Store| StoreHour { unit: store.unit, mw: 0.0, stored_mwh: store.initial_mwh };
        let mut now: Vec<StoreHour> = self.stores.iter().map(idle).collect();
        self.accounts = now.iter().map(|store| StoreYear::new(store.unit, store.stored_mwh)).collect();
        self.hours.clear();
        for hour in 0..course.hours() {
            let spare_mw = course.capacity_mw[hour] - course.load_mw[hour];
            let outcome = alone.get(hour).copied().unwrap_or(Outcome::of_one_node(spare_mw));
            let is_full = |(store, now): (&Store, &StoreHour)| now.stored_mwh >= store.mwh;
            if self.policy.is_none() && outcome.shed_mw == 0.0 && self.stores.iter().zip(&now).all(is_full) {
                self.hours.extend_from_slice(&now);
                continue;
            }
            self.find_status(&now, |store| is_usable(store, hour));
            let stages = (!self.is_one_node).then_some(&mut *stages);
            let mut trial = Trial { course, hour, stages, stores: &mut now, outcome };
            let state = (number - 1) * course.hours() as u64 + hour as u64 + 1;
            self.decide(&mut trial).map_err(|error| error.in_state(state))?;
            for ((store, now), account) in self.stores.iter().zip(&mut now).zip(&mut self.accounts) {
                let (given, taken) = (now.mw.max(0.0), (-now.mw).max(0.0));
                let stored = now.stored_mwh + store.efficiency * taken - given;
                // Rounding must not leave a full store for ever a hair short.
                now.stored_mwh = if stored > store.mwh * (1.0 - 1e-14) { store.mwh } else { stored.max(0.0) };
                account.discharged_mwh += given;
                account.charged_mwh += taken;
                account.final_mwh = now.stored_mwh;
                self.hours.push(*now);
                now.mw = 0.0;
            }
        }
        Ok(())
    }

    /// For each store and hour, whether it is neither failed, nor maintained, nor changed into something else.
    fn usable_hours(&self, course: &Course) -> Vec<Vec<bool>> {
        let calendar = &course.space.calendar;
        let of_store = |&Store { unit, .. }: &Store| {
            let mut is_usable = vec![calendar.change.firm_mw(unit).is_none(); course.hours()];
            if !calendar.is_steady(unit) {
                for (hour, is_usable) in is_usable.iter_mut().enumerate() {
                    *is_usable &= calendar.available_mw(course.network(), unit, hour).is_some();
                }
            }
            for (.., spell) in course.unit_failures().filter(|failure| failure.0 == unit) {
                is_usable[spell.hours.clone()].fill(false);
            }
            is_usable
        };
        self.stores.iter().map(of_store).collect()
    }

    fn find_status(&mut self, now: &[StoreHour], is_usable: impl Fn(usize) -> bool) {
        self.status.clear();
        for (position, (store, &StoreHour { unit, stored_mwh, .. })) in
            self.stores.iter().zip(now).enumerate()
        {
            let usable = f64::from(is_usable(position));
            let can_give_mw = usable * store.discharge_mw.min(stored_mwh);
            let can_take_mw = usable * store.charge_mw.min((store.mwh - stored_mwh) / store.efficiency);
            self.status.push(StoreStatus { unit, stored_mwh, mwh: store.mwh, can_give_mw, can_take_mw });
        }
        let hours_left = |store: usize| now[store].stored_mwh / self.stores[store].discharge_mw;
        self.order.sort_by(|&a, &b| hours_left(b).total_cmp(&hours_left(a)).then(a.cmp(&b)));
    }

    fn decide(&mut self, trial: &mut Trial) -> Result<()> {
        let (longest_first, status) = (self.order.iter().copied(), &self.status);
        let (course, hour, shed_mw) = (trial.course, trial.hour, trial.outcome.shed_mw);
        let Some(policy) = &mut self.policy else {
            if shed_mw <= LOSS_OF_LOAD_MW {
                return longest_first
                    .rev()
                    .try_for_each(|store| trial.charge(store, status[store].can_take_mw));
            }
            for store in longest_first {
                for _ in 0..TOP_UPS {
                    let mw = status[store].can_give_mw.min(trial.stores[store].mw + trial.outcome.shed_mw);
                    if trial.outcome.shed_mw <= LOSS_OF_LOAD_MW || !trial.discharge(store, mw, true)? {
                        break;
                    }
                }
            }
            return Ok(());
        };
        let (load_mw, capacity_mw) = (course.load_mw[hour], course.capacity_mw[hour]);
        let surplus_mw = if shed_mw > LOSS_OF_LOAD_MW { -shed_mw } else { (capacity_mw - load_mw).max(0.0) };
        self.wanted.fill(0.0);
        policy.decide(
            &Situation { hour, load_mw, capacity_mw, surplus_mw, stores: status },
            &mut self.wanted,
        )?;
        for (store, &mw) in self.wanted.iter().enumerate() {
            trial.discharge(store, mw.min(status[store].can_give_mw), false)?;
        }
        let mut wanted = self.wanted.iter().enumerate();
        wanted.try_for_each(|(store, &mw)| trial.charge(store, (-mw).min(status[store].can_take_mw)))
    }
}
