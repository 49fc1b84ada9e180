//! What is known of each hour of a study's year: loads, availability, maintenance and stores.

mod change;
mod clusters;
mod loads;
mod trajectory;

use std::ops::Range;
use std::sync::Arc;

use jiff::SignedDuration;
use jiff::civil::DateTime;

pub use change::Change;
pub(crate) use loads::Shapes;
pub(crate) use trajectory::{Trajectory, spells};

use super::{Conditions, Draw};
use crate::Error;
use crate::formats::profile::Profile;
use crate::network::{Component, HOURS_PER_YEAR, Network, Outage};

/// A battery or a pumped store.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Store {
    /// The position of the unit that connects it, whose Pmax is 0.
    pub unit: usize,
    pub discharge_mw: f64,
    pub charge_mw: f64,
    /// The most that it can give from full, MWh.
    pub mwh: f64,
    /// The share of the energy charged that comes back.
    pub efficiency: f64,
    /// What it holds as a year begins, MWh.
    pub initial_mwh: f64,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Calendar {
    /// The hours of the profiles, if there are any.
    hours: Option<usize>,
    /// When the first begins, if a profile has dates.
    start: Option<DateTime>,
    /// For each hour, the load as a multiple of the file's, before the study's scale. Empty with no profile.
    pub load: Vec<f64>,
    shapes: Option<Shapes>,
    /// The levels that the study makes of those shapes, if it does.
    pub clusters: Option<clusters::Clusters>,
    /// For each unit, its MW in each hour; empty for one that always has its Pmax.
    availability: Vec<Vec<f64>>,
    /// For each unit, the hours of its maintenance.
    unit_maintenance: Vec<Vec<Range<usize>>>,
    other_maintenance: Vec<(Component, Range<usize>)>,
    pub stores: Vec<Store>,
    /// The faults of a load profile that only a sampler which follows the hours must refuse.
    pub doubts: Vec<Error>,
    pub change: Change,
}

impl Calendar {
    pub fn hours(&self) -> usize {
        self.hours.unwrap_or(HOURS_PER_YEAR as usize)
    }

    pub fn is_dated(&self) -> bool {
        self.start.is_some()
    }

    /// When an hour begins. A year without dates begins on Monday 1 January.
    pub fn time(&self, hour: usize) -> DateTime {
        let year = if self.hours() > HOURS_PER_YEAR as usize { 2024 } else { 2001 };
        let start = self.start.unwrap_or(jiff::civil::date(year, 1, 1).at(0, 0, 0, 0));
        start.saturating_add(SignedDuration::from_hours(hour as i64))
    }

    /// The day of the calendar that an hour is in, from 0.
    pub fn day(&self, hour: usize) -> usize {
        (hour + self.start.map_or(0, |start| start.hour() as usize)) / 24
    }

    /// When an hour begins, in words.
    pub fn time_in_words(&self, hour: usize) -> String {
        self.time(hour).strftime(if self.is_dated() { "%Y-%m-%d %H:%M" } else { "%b %d %H:%M" }).to_string()
    }

    /// Takes the length and the dates of a profile, which must be those of the others.
    pub fn follow(&mut self, profile: &Profile) -> crate::Result<()> {
        let (hours, table) = (profile.table.rows().len(), &profile.table);
        let known = *self.hours.get_or_insert(hours);
        if known != hours {
            return Err(
                table.header_error(format!("{hours} hours follow, but an earlier profile has {known}"))
            );
        }
        // Weather and load may well come from different years.
        let in_year = |time: DateTime| time.strftime("%b %d %H:%M").to_string();
        match (self.start.map(in_year), profile.start.map(in_year)) {
            (Some(known), Some(own)) if known != own => Err(table
                .error(&table.rows()[0], format!("this begins on {own}, but an earlier profile on {known}"))),
            _ => {
                self.start = self.start.or(profile.start);
                Ok(())
            }
        }
    }

    /// What it holds, in words; `None` if that is nothing.
    pub fn in_words(&self) -> Option<String> {
        let planned =
            self.unit_maintenance.iter().map(Vec::len).sum::<usize>() + self.other_maintenance.len();
        let counts = [
            ("load profiles", self.shapes.as_ref().map_or(usize::from(!self.load.is_empty()), Shapes::count)),
            ("unit profiles", self.availability.iter().filter(|mw| !mw.is_empty()).count()),
            ("planned outages", planned),
            ("stores", self.stores.len()),
        ];
        let held: String = counts
            .iter()
            .filter(|count| count.1 > 0)
            .map(|(what, count)| format!("; {what}: {count}"))
            .collect();
        (!held.is_empty()).then(|| format!("{} hours from {}{held}", self.hours(), self.time_in_words(0)))
    }

    /// Whether hours differ in more than the multiple of their load.
    pub fn is_detailed(&self) -> bool {
        self.shapes.is_some() || self.varies_equipment()
    }

    /// Whether they differ in more than their loads.
    pub fn varies_equipment(&self) -> bool {
        self.varies_units() || !self.other_maintenance.is_empty()
    }

    fn varies_units(&self) -> bool {
        !(self.availability.is_empty() && self.unit_maintenance.is_empty())
    }

    /// Gives a unit its MW for each hour. Returns whether it had none before.
    pub fn set_availability(&mut self, unit: usize, mw: Vec<f64>) -> bool {
        self.availability.resize(self.availability.len().max(unit + 1), Vec::new());
        std::mem::replace(&mut self.availability[unit], mw).is_empty()
    }

    pub fn add_maintenance(&mut self, component: Component, hours: Range<usize>) {
        let Component::Unit(unit) = component else { return self.other_maintenance.push((component, hours)) };
        self.unit_maintenance.resize(self.unit_maintenance.len().max(unit + 1), Vec::new());
        self.unit_maintenance[unit].push(hours);
    }

    /// Whether a unit has its Pmax in every hour.
    pub fn is_steady(&self, unit: usize) -> bool {
        self.availability.get(unit).is_none_or(Vec::is_empty)
            && self.unit_maintenance.get(unit).is_none_or(Vec::is_empty)
            && self.change.firm_mw(unit).is_none()
    }

    /// What a unit can give in an hour unless it fails; `None` if it is switched off.
    pub fn available_mw(&self, network: &Network, unit: usize, hour: usize) -> Option<f64> {
        let data = &network.units[unit];
        let is_maintained =
            self.unit_maintenance.get(unit).is_some_and(|all| all.iter().any(|hours| hours.contains(&hour)));
        let own =
            self.availability.get(unit).and_then(|mw| mw.get(hour).copied()).unwrap_or(data.p_max.max(0.0));
        self.change.firm_mw(unit).unwrap_or((!is_maintained).then_some(own)).filter(|_| data.in_service)
    }

    /// The branches and shunts that are out for maintenance in an hour.
    fn planned_outages(&self, hour: usize) -> impl Iterator<Item = Outage> {
        let now = self.other_maintenance.iter().filter(move |(_, hours)| hours.contains(&hour));
        now.map(|&(component, _)| Outage::full(component))
    }

    /// How an hour differs from the network file, if it does in more than the multiple of its load.
    pub fn conditions(&self, network: &Network, hour: usize) -> Option<Conditions> {
        let varies_units = self.varies_units() || !self.change.firm.is_empty();
        (varies_units || self.shapes.is_some()).then(|| {
            let mut conditions =
                self.shapes.as_ref().map_or_else(Conditions::default, |shapes| shapes.at(network, hour).0);
            if varies_units {
                conditions
                    .available
                    .extend((0..network.units.len()).map(|unit| self.available_mw(network, unit, hour)));
            }
            conditions
        })
    }

    /// Gives a draw that has its failures and its load what the hour adds to them. Without an hour,
    /// all hours must be alike in everything but the load.
    pub fn complete(&self, network: &Network, hour: Option<usize>, draw: &mut Draw) {
        if hour.is_some() || !self.change.is_none() {
            let at = hour.unwrap_or(0);
            draw.hour = hour.map(|hour| hour as u32);
            draw.load += self.added_load(network, at);
            draw.out.retain(|outage| self.change.can_fail(outage.component));
            draw.out.extend(self.planned_outages(at));
            draw.conditions = self.conditions(network, at).map(Arc::new);
        }
        // Common modes and maintenance may overlap another outage; what leaves the least capacity holds.
        draw.out.sort_by(|a, b| {
            a.component
                .cmp(&b.component)
                .then(a.derated_mw.unwrap_or(0.0).total_cmp(&b.derated_mw.unwrap_or(0.0)))
        });
        draw.out.dedup_by_key(|outage| outage.component);
    }

    /// What all the units can give in each hour unless they fail, MW.
    pub fn capacity_mw(&self, network: &Network) -> Vec<f64> {
        let (steady, varying): (Vec<usize>, Vec<usize>) =
            (0..network.units.len()).partition(|&unit| self.is_steady(unit));
        let sum = |units: &[usize], hour| {
            units.iter().filter_map(|&unit| self.available_mw(network, unit, hour)).sum::<f64>()
        };
        let always = sum(&steady, 0);
        (0..self.hours()).map(|hour| always + sum(&varying, hour)).collect()
    }
}
