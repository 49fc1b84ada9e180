//! `inertial`: the units at the instant after an outage, before any control has acted.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use crate::solve::inertia::Inertia;

use super::{Dispatch, merit_order, min_deviation, proportional};
use crate::error::require;
use crate::network::Component;
use crate::point::Point;
use crate::point::sharing::load_to_cover;
use crate::stages::Setup;
use crate::{Error, Result};

/// Dispatches the intact network, then shares what the outages unbalance by the units' inertia.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// The dispatch before the outages: `proportional`, `merit-order` or `min-deviation`.
    pub before: Before,
    /// The inertia constant H of a unit, in seconds on its Pmax.
    pub inertia: f64,
    /// The H of single units, by `gen:ROW`; 0 for one behind an inverter.
    pub units: IndexMap<String, f64>,
}

impl Default for Options {
    fn default() -> Self {
        Self { before: Before::Proportional, inertia: 4.0, units: IndexMap::new() }
    }
}

/// The rule that dispatches the intact network.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Before {
    /// As the stage `proportional`.
    Proportional,
    /// As the stage `merit-order`.
    MeritOrder,
    /// As the stage `min-deviation`.
    MinDeviation,
}

#[derive(Clone)]
struct Inertial {
    before: Box<dyn Dispatch>,
    inertia: Inertia,
    intact: Point,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Dispatch>> {
    let (network, rule) = (&setup.grid.network, "from 0 to 100 s");
    require((0.0..=100.0).contains(&options.inertia), "inertia", rule)?;
    let mut constants = vec![options.inertia; network.units.len()];
    for (name, &constant) in &options.units {
        let key = format!("units.{name}");
        require((0.0..=100.0).contains(&constant), &key, rule)?;
        match Component::parse(name, network) {
            Ok(Component::Unit(unit)) => constants[unit] = constant,
            Ok(_) => return Err(Error::option(key, "only a unit has inertia; write gen:ROW")),
            Err(cause) => return Err(Error::option(key, cause)),
        }
    }
    let inertia =
        Inertia(network.units.iter().zip(constants).map(|(unit, h)| h * unit.p_max.max(0.0)).collect());
    setup.inertia = inertia.clone();
    setup.notes.push(
        "Inertial dispatch takes all the outages of a state as happening at once, and lets units pass Pmax for that instant.".into(),
    );
    let before = match options.before {
        Before::Proportional => proportional::build(&Default::default(), setup),
        Before::MeritOrder => merit_order::build(&Default::default(), setup),
        Before::MinDeviation => min_deviation::build(&Default::default(), setup),
    }?;
    Ok(Box::new(Inertial { before, inertia, intact: Point::new(setup.grid.clone(), &[], 1.0) }))
}

impl Dispatch for Inertial {
    fn dispatch(&mut self, point: &mut Point) -> Result<()> {
        let intact = &mut self.intact;
        intact.set_conditions(point.hour, point.conditions.as_ref());
        intact.reset(&[], point.load);
        intact.cut_deficits();
        self.before.dispatch(intact)?;
        for island in 0..point.topology.islands.len() {
            let Some(slack) = point.topology.islands[island].slack else { continue };
            for unit in point.topology.units_in(&point.grid.network, island) {
                let (pg, capacity) = (intact.schedule.pg[unit], point.topology.unit_capacity[unit]);
                let is_derated = capacity < point.grid.network.units[unit].p_max;
                point.schedule.pg[unit] = if is_derated { pg.min(capacity) } else { pg };
            }
            // The island keeps its load's part of what the schedule had to spare for losses.
            let whole = intact.topology.island(slack);
            let scheduled: f64 =
                intact.topology.units_in(intact.network(), whole).map(|unit| intact.schedule.pg[unit]).sum();
            let part = point.topology.islands[island].load / intact.topology.islands[whole].load;
            let needed = load_to_cover(point, island) + part * (scheduled - load_to_cover(intact, whole));
            self.inertia.balance(point, island, needed);
        }
        Ok(())
    }
}
