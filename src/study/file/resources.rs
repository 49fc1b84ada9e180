//! The keys `units` and `storage` of a study: what it adds to its network.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::require;
use crate::formats::outage_table::OutageData;
use crate::network::{BusKind, Component, Cost, Network, Outage, Reliability, Unit};
use crate::point::calendar::Store;
use crate::{Error, Result};

const MAX_MW: f64 = 1e7;
const SIZE: &str = "above 0 and at most 1e7";

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AddedUnit {
    /// The number of its bus.
    bus: u64,
    /// Its Pmax, MW.
    mw: f64,
    /// The price of a MWh, for the merit order.
    #[serde(default)]
    price: f64,
    /// Its least reactive power, Mvar.
    #[serde(default)]
    q_min: f64,
    /// Its greatest reactive power, Mvar.
    #[serde(default)]
    q_max: f64,
    /// How it fails; by default as `outages` says, and otherwise never.
    outage: Option<OutageData>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AddedStore {
    /// The number of its bus.
    bus: u64,
    /// The most that it gives, MW.
    mw: f64,
    /// The energy that it gives from full, MWh.
    mwh: f64,
    /// The most that it takes, MW; by default `mw`.
    charge_mw: Option<f64>,
    /// The share of the energy charged that comes back.
    #[serde(default = "one")]
    efficiency: f64,
    /// The share that is full as a year begins.
    #[serde(default = "one")]
    initial: f64,
    /// How it fails; by default as `outages` says, and otherwise never.
    outage: Option<OutageData>,
}

fn one() -> f64 {
    1.0
}

/// What has been added to a network.
#[derive(Debug, Default)]
pub struct Added {
    /// The positions of the new units, those of the stores included.
    pub units: Vec<usize>,
    pub stores: Vec<Store>,
    pub outages: Vec<(Vec<Outage>, Reliability)>,
}

/// Appends a row to the network's units for each unit, and then for each store.
pub fn add(
    units: &IndexMap<String, AddedUnit>,
    storage: &IndexMap<String, AddedStore>,
    network: &mut Network,
) -> Result<Added> {
    let mut added = Added::default();
    for (name, unit) in units {
        unit.add(name, network, &mut added).map_err(|error| error.under(&format!("units.{name}")))?;
    }
    for (name, store) in storage {
        store.add(name, network, &mut added).map_err(|error| error.under(&format!("storage.{name}")))?;
    }
    Ok(added)
}

impl Added {
    /// Appends a unit that gives nothing yet, and returns its position.
    pub(super) fn connect(
        &mut self,
        name: &str,
        id: u64,
        outage: Option<OutageData>,
        is_trailing: bool,
        network: &mut Network,
    ) -> Result<usize> {
        let is_word =
            name.starts_with(char::is_alphabetic) && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        require(is_word, "", "named with letters, digits and `_`, beginning with a letter")?;
        let is_taken = network
            .units
            .iter()
            .any(|unit| unit.name.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(name)));
        require(!is_taken, "", "named as no other unit or store is")?;
        let bus = network.bus_position(id).filter(|&bus| network.buses[bus].kind != BusKind::Isolated);
        let bus =
            bus.ok_or_else(|| Error::option("bus", format!("the network has no bus {id} in service")))?;
        let neighbour = network.units.iter().rfind(|unit| unit.bus == bus && unit.in_service);
        let stored = Some(network.buses[bus].vm).filter(|&vm| vm > 0.0).unwrap_or(1.0);
        let v_set = neighbour.map_or(stored, |unit| unit.v_set);
        let position = network.add_unit(Unit {
            is_trailing,
            name: Some(name.to_owned()),
            bus,
            v_set,
            in_service: true,
            ..Unit::default()
        });
        if let Some(outage) = outage {
            let reliability = outage.reliability().map_err(|cause| Error::option("outage", cause))?;
            self.outages.push((vec![Outage::full(Component::Unit(position))], reliability));
        }
        self.units.extend((!is_trailing).then_some(position));
        Ok(position)
    }
}

impl AddedUnit {
    fn add(&self, name: &str, network: &mut Network, added: &mut Added) -> Result<()> {
        require(self.mw > 0.0 && self.mw <= MAX_MW, "mw", SIZE)?;
        require(self.q_min <= self.q_max, "q_min", "at or below q_max")?;
        let position = added.connect(name, self.bus, self.outage, false, network)?;
        let unit = &mut network.units[position];
        (unit.p_max, unit.q_min, unit.q_max) = (self.mw, self.q_min, self.q_max);
        unit.cost = (self.price != 0.0).then(|| Cost::Polynomial(vec![self.price, 0.0]));
        let kind = &mut network.buses[unit.bus].kind;
        if *kind == BusKind::Pq && self.q_min < self.q_max {
            *kind = BusKind::Pv;
        }
        Ok(())
    }
}

impl AddedStore {
    fn add(&self, name: &str, network: &mut Network, added: &mut Added) -> Result<()> {
        let &Self { mw, mwh, efficiency, initial, .. } = self;
        let charge_mw = self.charge_mw.unwrap_or(mw);
        require(mw > 0.0 && mw <= MAX_MW, "mw", SIZE)?;
        require(mwh > 0.0 && mwh <= 1e4 * MAX_MW, "mwh", "above 0 and at most 1e11")?;
        require((0.0..=MAX_MW).contains(&charge_mw), "charge_mw", "from 0 to 1e7")?;
        require(
            efficiency > 0.0 && efficiency <= 1.0,
            "efficiency",
            "a share above 0 and at most 1, such as 0.85",
        )?;
        require((0.0..=1.0).contains(&initial), "initial", "a share from 0 to 1")?;
        let unit = added.connect(name, self.bus, self.outage, false, network)?;
        added.stores.push(Store {
            unit,
            discharge_mw: mw,
            charge_mw,
            mwh,
            efficiency,
            initial_mwh: initial * mwh,
        });
        Ok(())
    }
}
