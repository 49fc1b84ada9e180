//! `trajectory`: the expected year, hour by hour, with its maintenance and its unit commitment.

mod commitment;
mod maintenance;

use std::sync::Arc;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Plan, Sampling};
use crate::error::require;
use crate::network::{Component, Network};
use crate::point::calendar::{Calendar, Trajectory, spells};
use crate::point::{Draw, Grid, Point};
use crate::stages::Setup;
use crate::{Error, Result};

const MAX_HOURS: u32 = 8784;
const MAX_WEEKS: u32 = 52;

/// One state for each hour of a year: the forecast load, and the units that are committed. Nothing fails.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// `given`: only the study's `maintenance`. `level-reserve`: that, and the other units where the reserve is greatest. By default the first if the study maintains a unit.
    pub maintenance: Option<Maintenance>,
    /// `priority-list`, `all` for every unit in every hour, or a CSV file with a column of 0 and 1 for each unit that is not always on.
    pub commitment: String,
    /// The capacity that the priority list commits beyond the load, as a fraction of the load.
    pub reserve: f64,
    /// More reserve on top of that, MW.
    pub reserve_mw: f64,
    /// The fewest hours that a unit stays on.
    pub min_up: u32,
    /// The fewest hours that it stays off.
    pub min_down: u32,
    /// What differs for some units, such as {gen:23 gen:24: {min_up: 24, min_down: 48, maintenance_weeks: 6, must_run: true, price: 5}}.
    pub units: IndexMap<String, UnitOptions>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            maintenance: None,
            commitment: "priority-list".into(),
            reserve: 0.1,
            reserve_mw: 0.0,
            min_up: 4,
            min_down: 4,
            units: IndexMap::new(),
        }
    }
}

/// Where the maintenance schedule comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Maintenance {
    /// The study's own.
    Given,
    /// The study's own, and for the other units one that levels the weekly reserve.
    LevelReserve,
}

/// How a unit is maintained and committed.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct UnitOptions {
    /// The fewest hours that it stays on.
    pub min_up: Option<u32>,
    /// The fewest hours that it stays off.
    pub min_down: Option<u32>,
    /// Its weeks of maintenance; by default from 2 to 6, by its size.
    pub maintenance_weeks: Option<u32>,
    /// Whether it is on whenever it is available.
    pub must_run: Option<bool>,
    /// Its place in the priority list, per MWh; by default its average cost at full output.
    pub price: Option<f64>,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Sampling>> {
    require(
        (0.0..=10.0).contains(&options.reserve),
        "reserve",
        "a fraction of the load from 0 to 10, such as 0.1 for 10%",
    )?;
    require(options.reserve_mw >= 0.0, "reserve_mw", "0 or more")?;
    let own = options.of_each_unit(&setup.grid.network)?;
    if let Some(doubt) = setup.calendar.doubts.first() {
        return Err(doubt.clone());
    }
    let (grid, calendar) = (setup.grid.clone(), Calendar::clone(&setup.calendar));
    let committed = vec![Vec::new(); grid.network.units.len()];
    let mut year = Trajectory { grid, calendar, scale: setup.load.scale, committed };
    let makes_commitment = ["priority-list", "all"].contains(&options.commitment.as_str());
    if !makes_commitment {
        year.read_commitment(&options.commitment, &mut setup.inputs)?;
    }
    // A given commitment already leaves room for the maintenance that it expects.
    let is_given = !makes_commitment || (0..own.len()).any(|unit| !year.maintained(unit).is_empty());
    if options.maintenance.map_or(!is_given, |wanted| wanted == Maintenance::LevelReserve) {
        setup.notes.extend(year.level_reserve(&own));
    }
    if options.commitment == "priority-list" {
        setup.notes.extend(year.commit_by_priority(options, &own));
    }
    setup.notes.push(
        "In a trajectory no component fails, each hour has its forecast load, and any stores are idle."
            .into(),
    );
    if year.calendar.load.is_empty() {
        setup
            .notes
            .push("There is no load.profile, so every hour of the trajectory has the same load.".into());
    }
    Ok(Box::new(Arc::new(year)))
}

impl Options {
    fn of_each_unit(&self, network: &Network) -> Result<Vec<UnitOptions>> {
        let usual = UnitOptions {
            min_up: Some(self.min_up),
            min_down: Some(self.min_down),
            ..UnitOptions::default()
        };
        usual.check()?;
        let mut all = vec![usual; network.units.len()];
        for (names, own) in &self.units {
            let key = format!("units.{names}");
            own.check().map_err(|error| error.under(&key))?;
            for name in names.split_whitespace() {
                let unit = &mut all[unit_named(name, network).map_err(|cause| Error::option(&key, cause))?];
                *unit = UnitOptions {
                    min_up: own.min_up.or(unit.min_up),
                    min_down: own.min_down.or(unit.min_down),
                    maintenance_weeks: own.maintenance_weeks.or(unit.maintenance_weeks),
                    must_run: own.must_run.or(unit.must_run),
                    price: own.price.or(unit.price),
                };
            }
        }
        Ok(all)
    }
}

impl UnitOptions {
    fn check(&self) -> Result<()> {
        require(self.min_up <= Some(MAX_HOURS), "min_up", "at most 8784 hours")?;
        require(self.min_down <= Some(MAX_HOURS), "min_down", "at most 8784 hours")?;
        require(self.maintenance_weeks <= Some(MAX_WEEKS), "maintenance_weeks", "at most 52")
    }
}

fn unit_named(name: &str, network: &Network) -> std::result::Result<usize, String> {
    match Component::parse(name, network)? {
        Component::Unit(unit) => Ok(unit),
        _ => Err(format!("`{name}` is not a unit")),
    }
}

impl Trajectory {
    /// For each energised island of the intact network, its units with capacity, and the MW that they
    /// must cover in each hour.
    fn islands(&self) -> Vec<(Vec<usize>, Vec<f64>)> {
        let Grid { network, intact, .. } = &*self.grid;
        let of_hour = |hour: usize| {
            let own = self.calendar.conditions(network, hour).map(|own| own.loads).unwrap_or_default();
            let mut loads = vec![0.0; intact.islands.len()];
            for (bus, data) in network.buses.iter().enumerate() {
                loads[intact.island(bus)] +=
                    self.multiple(hour) * own.get(bus).map_or(data.pd, |load| load.re);
            }
            loads
        };
        let hours: Vec<Vec<f64>> = (0..self.hours()).map(of_hour).collect();
        let base = Point::new(self.grid.clone(), &[], 1.0);
        let of_island = |island: usize| {
            let units = intact.units_in(network, island);
            let pumped: f64 = units.clone().map(|unit| -network.units[unit].pg.min(0.0)).sum();
            let pumped = pumped + base.dc_export_mw(island);
            let supplies = |&unit: &usize| network.units[unit].p_max > 0.0 && network.units[unit].pg >= 0.0;
            (units.filter(supplies).collect(), hours.iter().map(|loads| loads[island] + pumped).collect())
        };
        intact.live_islands().map(of_island).collect()
    }
}

impl Sampling for Arc<Trajectory> {
    fn plan(&self) -> Plan {
        Plan { trajectory: Some(self.clone()), ..Plan::new(self.hours() as u64, "end_of_year") }
    }

    fn follows_calendar(&self) -> bool {
        true
    }

    fn draw(&mut self, number: u64, draw: &mut Draw) -> Result<()> {
        let (hour, network) = (number as usize - 1, &self.grid.network);
        draw.load = self.multiple(hour);
        self.calendar.complete(network, Some(hour), draw);
        for unit in (0..network.units.len()).filter(|&unit| self.committed[unit].get(hour) == Some(&false)) {
            Arc::make_mut(draw.conditions.get_or_insert_default()).set_available(network, unit, None);
        }
        Ok(())
    }
}
