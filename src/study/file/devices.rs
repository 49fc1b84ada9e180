//! The keys `compensators` and `dc_links` of a study.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::resources::Added;
use crate::error::require;
use crate::formats::outage_table::OutageData;
use crate::network::{BusKind, Compensator, CompensatorKind, Component, Network};
use crate::{Error, Result};

const MAX_POWER: f64 = 1e6;

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CompensatorKeys {
    /// `svc` or `statcom`.
    kind: CompensatorKind,
    /// The number of its bus, for a new one. Without it, the name is that of a unit with no MW in the network.
    bus: Option<u64>,
    /// Its least Mvar at 1 pu; by default the unit's own, or 0.
    q_min: Option<f64>,
    /// Its greatest.
    q_max: Option<f64>,
    /// Its voltage at no output, pu; by default its bus's.
    v_set: Option<f64>,
    /// How far the voltage falls as its current goes from 0 to its greater limit, pu.
    #[serde(default)]
    droop: f64,
    /// How a new one fails; by default never.
    outage: Option<OutageData>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DcLinkKeys {
    /// Its scheduled MW at its first end.
    mw: Option<f64>,
    /// The least that it can be ordered to carry; negative if it can be reversed.
    min_mw: Option<f64>,
    /// The most.
    max_mw: Option<f64>,
}

pub fn apply(
    compensators: &IndexMap<String, CompensatorKeys>,
    links: &IndexMap<String, DcLinkKeys>,
    network: &mut Network,
    added: &mut Added,
) -> Result<()> {
    for (name, keys) in compensators {
        keys.apply(name, network, added).map_err(|error| error.under(&format!("compensators.{name}")))?;
    }
    for (name, keys) in links {
        keys.apply(name, network).map_err(|error| error.under(&format!("dc_links.{name}")))?;
    }
    Ok(())
}

impl CompensatorKeys {
    fn apply(&self, name: &str, network: &mut Network, added: &mut Added) -> Result<()> {
        let position = match self.bus {
            Some(bus) => added.connect(name, bus, self.outage, true, network)?,
            None => {
                require(self.outage.is_none(), "outage", "left to `outages` for a unit of the network")?;
                existing(name, network)?
            }
        };
        let unit = &mut network.units[position];
        (unit.q_min, unit.q_max) = (self.q_min.unwrap_or(unit.q_min), self.q_max.unwrap_or(unit.q_max));
        unit.v_set = self.v_set.unwrap_or(unit.v_set);
        let rating = unit.q_max.abs().max(unit.q_min.abs());
        require(
            unit.q_min < unit.q_max && rating <= MAX_POWER,
            "q_max",
            "above q_min, and both within 1e6 Mvar",
        )?;
        require((0.5..=1.5).contains(&unit.v_set), "v_set", "from 0.5 to 1.5 pu")?;
        let is_droop = self.droop == 0.0 || (1e-5..=0.2).contains(&self.droop);
        require(is_droop, "droop", "0, or from 0.00001 to 0.2 pu, such as 0.02")?;
        unit.compensator = Some(Compensator::new(self.kind, self.droop / rating));
        let kind = &mut network.buses[unit.bus].kind;
        if *kind == BusKind::Pq {
            *kind = BusKind::Pv;
        }
        Ok(())
    }
}

fn existing(name: &str, network: &Network) -> Result<usize> {
    let found = Component::parse(name, network)
        .map_err(|cause| Error::option("", format!("{cause}. A new compensator needs a `bus`")))?;
    let is_compensator = |unit: usize| {
        let unit = &network.units[unit];
        unit.p_max == 0.0 && unit.pg == 0.0 && unit.converter.is_none() && unit.capability.is_empty()
    };
    match found {
        Component::Unit(unit) if is_compensator(unit) => Ok(unit),
        other => Err(Error::option("", format!("is the {}, not a unit with no MW", other.describe(network)))),
    }
}

impl DcLinkKeys {
    fn apply(&self, name: &str, network: &mut Network) -> Result<()> {
        let link = match Component::parse(name, network).map_err(|cause| Error::option("", cause))? {
            Component::DcLink(link) if network.dc_links[link].in_service => &mut network.dc_links[link],
            other => {
                return Err(Error::option(
                    "",
                    format!("is the {}, not a DC link in service", other.describe(network)),
                ));
            }
        };
        link.mw = self.mw.unwrap_or(link.mw);
        let (least, greatest) = (self.min_mw.unwrap_or(link.min_mw), self.max_mw.unwrap_or(link.max_mw));
        require(least >= -MAX_POWER && greatest <= MAX_POWER, "", "within 1e6 MW either way")?;
        require(
            least >= 0.0 || link.converters.len() == 2,
            "min_mw",
            "0 or more on a link with more than two ends",
        )?;
        if !(least..=greatest).contains(&link.mw) {
            let cause = format!("its order of {} MW is outside its range, {least} to {greatest} MW", link.mw);
            return Err(Error::option("", cause));
        }
        link.set_range(least, greatest);
        Ok(())
    }
}
