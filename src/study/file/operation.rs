//! The `operation` key of a study: what operators do as the load moves and units fail.

use std::sync::Arc;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::unit_named;
use crate::error::{require, unknown};
use crate::formats::Inputs;
use crate::network::{BusKind, Component, Network, Unit};
use crate::point::Grid;
use crate::point::banks::Bank;
use crate::stages::stability::{Stability, d_prime};
use crate::stages::{Duties, Setup};
use crate::{Error, Result};

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Operation {
    /// The units out of service in the file that can start when needed: `true` for all, or a list.
    standby: Choice,
    /// Whether units stop at light load, and those that run keep their Pmin.
    commitment: bool,
    /// The spinning reserve, as a share of the load. By default the largest unit, or what the file has to spare if less.
    reserve: Option<f64>,
    /// The shunts that are switched as the load moves, and by remedies: `true` for all, or a list.
    shunts: Choice,
    /// Whether the plants' voltage set-points move with the load.
    set_points: bool,
    /// The distributed slack: `headroom`, `droop` (equal droops, so by Pmax), or a participation factor for each unit.
    participation: Participation,
    /// Whether each area makes up for its own outages and load before the others do.
    by_area: bool,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "must be true, false, or a list of components")]
enum Choice {
    All(bool),
    Listed(Vec<String>),
}

impl Default for Choice {
    fn default() -> Self {
        Self::All(false)
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "must be `headroom`, `droop`, or a factor for each unit, such as {gen:1: 0.7, gen:2: 0.3}"
)]
enum Participation {
    Rule(String),
    Factors(IndexMap<String, f64>),
}

impl Default for Participation {
    fn default() -> Self {
        Self::Rule("headroom".into())
    }
}

/// Plans are judged by this whatever the study's criterion, so that criteria are compared on the same plans.
pub fn judge_of_plans(grid: Arc<Grid>) -> Result<Box<dyn Stability>> {
    let options = d_prime::Options { judge: d_prime::Judged::LoadBuses };
    d_prime::build(&options, &mut Setup::new(grid, Inputs::default()))
}

impl Operation {
    /// Puts the standby units in service, and returns their positions.
    pub fn add_standby(&self, network: &mut Network) -> Result<Vec<usize>> {
        let check = |name: &String| {
            let at = unit_named(name, network)?;
            match &network.units[at] {
                unit if unit.in_service => Err(format!("`{name}` is in service already")),
                unit if network.buses[unit.bus].kind == BusKind::Isolated => {
                    Err(format!("`{name}` is at an isolated bus"))
                }
                unit if unit.p_max <= 0.0 || unit.lacks_p_max => {
                    Err(format!("`{name}` has no Pmax; `supply` can give it one"))
                }
                _ => Ok(at),
            }
        };
        let mut units = match &self.standby {
            Choice::All(false) => Vec::new(),
            Choice::All(true) => network.offline_units(),
            Choice::Listed(names) => {
                let units = names.iter().map(check).collect::<std::result::Result<_, _>>();
                units.map_err(|cause| Error::option("operation.standby", cause))?
            }
        };
        units.sort_unstable();
        units.dedup();
        network.make_available(&units);
        Ok(units)
    }

    /// Tells `setup` what is asked of the operator.
    pub fn assign(&self, setup: &mut Setup) -> Result<()> {
        let is_share = self.reserve.is_none_or(|share| (0.0..=1.0).contains(&share));
        require(is_share, "reserve", "a share of the load from 0 to 1, such as 0.1")?;
        setup.banks = self.banks(&setup.grid.network)?.into();
        setup.duties = Some(Duties {
            stops_units: self.commitment,
            reserve: self.reserve,
            moves_set_points: self.set_points,
            participation_factors: self
                .factors(&setup.grid.network)
                .map_err(|error| error.under("participation"))?,
            by_area: self.by_area,
        });
        Ok(())
    }

    fn banks(&self, network: &Network) -> Result<Vec<Bank>> {
        let named = |name: &String| match Component::parse(name, network)? {
            Component::Shunt(bus) => Some(Bank::at(network, bus))
                .filter(|banks| !banks.is_empty())
                .ok_or(format!("`{name}` has no Mvar to switch")),
            _ => Err(format!("`{name}` is not a shunt; write shunt:BUS")),
        };
        let mut banks = Vec::new();
        match &self.shunts {
            Choice::All(false) => {}
            Choice::All(true) => banks = Bank::all(network),
            Choice::Listed(names) => {
                for name in names {
                    let mut own = named(name).map_err(|cause| Error::option("shunts", cause))?;
                    own.retain(|bank| !banks.contains(bank));
                    banks.append(&mut own);
                }
            }
        }
        Ok(banks)
    }

    fn factors(&self, network: &Network) -> Result<Option<Vec<f64>>> {
        match &self.participation {
            Participation::Rule(rule) if rule == "headroom" => Ok(None),
            Participation::Rule(rule) if rule == "droop" => {
                // A unit with no stated limit is as large as its schedule shows.
                let size = |unit: &Unit| if unit.lacks_p_max { unit.pg } else { unit.p_max }.max(0.0);
                Ok(Some(network.units.iter().map(size).collect()))
            }
            Participation::Rule(rule) => Err(Error::option("", unknown("rule", rule, ["headroom", "droop"]))),
            Participation::Factors(given) => {
                let mut factors = vec![0.0; network.units.len()];
                for (name, &factor) in given {
                    require((0.0..1e12).contains(&factor), name, "a factor of 0 or more")?;
                    factors[unit_named(name, network).map_err(|cause| Error::option(name, cause))?] = factor;
                }
                require(factors.iter().any(|&factor| factor > 0.0), "", "above 0 for at least one unit")?;
                Ok(Some(factors))
            }
        }
    }
}
