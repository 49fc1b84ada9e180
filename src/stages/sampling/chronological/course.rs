//! The course of one year, stores apart: its failures, its load and its capacity.

use std::sync::Arc;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Exp1, StandardNormal};

use super::failures::{Failures, Spell, pick};
use super::{Options, Span};
use crate::network::{Component, HOURS_PER_YEAR, Network};
use crate::point::{Change, Conditions, Draw, StoreHour};
use crate::stages::Setup;
use crate::stages::sampling::{Space, generator};
use crate::{Error, Result};

/// A load that moves more often than this in a year would take for ever.
const MAX_MOVES: f64 = 1e6;
/// Sets the random numbers of the load apart from those of a state with the year's number.
const LOAD_STREAM: u64 = 1 << 63;

#[derive(Clone)]
pub struct Course {
    pub space: Space,
    seed: u64,
    failures: Arc<Failures>,
    /// The hours for which one forecast error holds.
    error_hours: usize,
    /// Whether the load moves among listed levels by their rates.
    has_chain: bool,
    /// For each unit, whether a common mode takes it out.
    is_shared: Vec<bool>,
    /// For each hour, the MW of net load for each unit of its multiple.
    net_mw: Vec<f64>,
    /// For each hour, what the units can give if none fails, MW.
    intact_mw: Vec<f64>,
    /// For each hour, its load as a multiple, before the forecast error.
    forecast: Vec<f64>,
    errors: Vec<f64>,
    pub spells: Vec<Spell>,
    /// For each hour, the system's net load, MW.
    pub load_mw: Vec<f64>,
    /// For each hour, what the running units can give, MW.
    pub capacity_mw: Vec<f64>,
}

impl Course {
    pub fn new(options: &Options, space: Space, setup: &mut Setup) -> Result<Self> {
        let (profile, hours, network) = (setup.hourly_loads()?, space.hours as usize, &setup.grid.network);
        let has_chain = profile.is_none() && setup.load.levels.is_some() && space.levels.len() > 1;
        let leaving = space
            .levels
            .iter()
            .map(|level| Some(level.exits.as_ref()?.iter().map(|exit| exit.1).sum::<f64>()));
        if has_chain && !leaving.into_iter().all(|rate| rate.is_some_and(|rate| rate <= MAX_MOVES)) {
            let cause = "chronological needs the order of the loads: give `load` a `profile`, or `rates` of at most 1e6 a year between its levels";
            return Err(Error::option("use", cause));
        } else if profile.is_some() && setup.load.levels.is_some() {
            setup.notes.push("chronological follows the hours of the profile, and not `load.levels`.".into());
        }
        let mut is_shared = vec![false; network.units.len()];
        for outage in
            space.outages.modes().iter().filter(|mode| mode.out.len() > 1).flat_map(|mode| &mode.out)
        {
            if let Component::Unit(unit) = outage.component {
                is_shared[unit] = true;
            }
        }
        let mut course = Self {
            seed: setup.seed,
            failures: Arc::new(Failures::new(&space, options.repair_hours, setup.seed)?),
            error_hours: match options.load_error {
                Span::Year => hours,
                Span::Day => 24,
                Span::Hour => 1,
            },
            has_chain,
            is_shared,
            net_mw: (0..hours).map(|hour| space.calendar.net_mw(network, hour)).collect(),
            intact_mw: Vec::new(),
            forecast: profile.unwrap_or_else(|| vec![space.levels[0].load; hours]),
            errors: vec![1.0; hours],
            spells: Vec::new(),
            load_mw: Vec::new(),
            capacity_mw: Vec::new(),
            space,
        };
        course.change(&Change::default());
        Ok(course)
    }

    pub fn hours(&self) -> usize {
        self.forecast.len()
    }

    pub fn network(&self) -> &Network {
        &self.space.grid.network
    }

    pub fn change(&mut self, change: &Change) {
        self.space.change(change);
        self.intact_mw = self.space.calendar.capacity_mw(self.network());
        self.find_load_mw();
    }

    /// Draws year `number`.
    pub fn begin(&mut self, number: u64) {
        self.failures.draw(number, self.forecast.len(), &mut self.spells);
        if self.has_chain || self.space.sigma > 0.0 {
            let mut random = generator(self.seed, LOAD_STREAM | number);
            for errors in self.errors.chunks_mut(self.error_hours) {
                errors.fill(self.space.load_error(random.sample(StandardNormal)));
            }
            if self.has_chain {
                self.follow_chain(&mut random);
            }
            self.find_load_mw();
        }
        self.find_capacity_mw();
    }

    /// The state of an hour, in which the stores do as `stores` says.
    pub fn draw(&self, hour: usize, stores: &[StoreHour], draw: &mut Draw) {
        draw.modes
            .extend(self.spells.iter().filter(|spell| spell.hours.contains(&hour)).map(|spell| spell.mode));
        (draw.load, draw.load_error) = (self.forecast[hour] * self.errors[hour], self.errors[hour]);
        self.space.complete_in(Some(hour), draw);
        if !stores.is_empty() {
            let conditions: &mut Conditions = Arc::make_mut(draw.conditions.get_or_insert_default());
            conditions.stores.extend(stores);
            for store in stores.iter().filter(|store| store.mw > 0.0) {
                conditions.set_available(self.network(), store.unit, Some(store.mw));
            }
        }
    }

    /// The same as a new draw.
    pub fn drawn(&self, hour: usize, stores: &[StoreHour]) -> Draw {
        let mut draw = Draw::new(Vec::new(), 1.0);
        self.draw(hour, stores, &mut draw);
        draw
    }

    /// Each unit that fails, with the MW that it keeps and the hours.
    pub fn unit_failures(&self) -> impl Iterator<Item = (usize, f64, &Spell)> {
        self.spells.iter().flat_map(move |spell| {
            let out = self.space.outages.modes()[spell.mode].out.iter();
            out.filter_map(move |outage| match outage.component {
                Component::Unit(unit) if self.space.calendar.change.can_fail(outage.component) => {
                    Some((unit, outage.derated_mw.unwrap_or(0.0), spell))
                }
                _ => None,
            })
        })
    }

    fn follow_chain(&mut self, random: &mut Xoshiro256PlusPlus) {
        let levels = &self.space.levels;
        let mut level = pick(levels, random.random(), |level| level.probability).unwrap_or(&levels[0]);
        let (mut time, hours) = (0.0f64, self.forecast.len());
        while time < hours as f64 {
            let exits = level.exits.as_deref().unwrap_or_default();
            let (start, rate) = (time.ceil() as usize, exits.iter().map(|exit| exit.1).sum::<f64>());
            time += random.sample::<f64, _>(Exp1) * HOURS_PER_YEAR / rate;
            self.forecast[start..hours.min(time.ceil() as usize)].fill(level.load);
            level = pick(exits, rate * random.random::<f64>(), |exit| exit.1)
                .map_or(level, |exit| &levels[exit.0]);
        }
    }

    fn find_load_mw(&mut self) {
        let added = self.space.calendar.change.added_mw;
        let hours = self.forecast.iter().zip(&self.errors).zip(&self.net_mw);
        self.load_mw.clear();
        self.load_mw.extend(
            hours.map(|((load, error), &net)| load * error * net + if net > 0.0 { added } else { 0.0 }),
        );
    }

    fn find_capacity_mw(&mut self) {
        let mut capacity = std::mem::take(&mut self.capacity_mw);
        capacity.clone_from(&self.intact_mw);
        let (calendar, network) = (&self.space.calendar, self.network());
        let available = |unit, hour| calendar.available_mw(network, unit, hour).unwrap_or(0.0);
        // The outages of a unit in a common mode may overlap, so its MW are followed hour by hour.
        let mut shared = std::collections::BTreeMap::<usize, Vec<f64>>::new();
        for (unit, kept, spell) in self.unit_failures() {
            let hours = spell.hours.clone();
            if self.is_shared[unit] {
                let left = shared.entry(unit).or_insert_with(|| vec![f64::INFINITY; capacity.len()]);
                for hour in hours {
                    capacity[hour] -= (available(unit, hour).min(left[hour]) - kept).max(0.0);
                    left[hour] = left[hour].min(kept);
                }
            } else if calendar.is_steady(unit) {
                let lost = (available(unit, 0) - kept).max(0.0);
                capacity[hours].iter_mut().for_each(|mw| *mw -= lost);
            } else {
                hours.for_each(|hour| capacity[hour] -= (available(unit, hour) - kept).max(0.0));
            }
        }
        self.capacity_mw = capacity;
    }
}
