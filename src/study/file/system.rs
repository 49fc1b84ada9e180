//! From the keys of a study that describe its system to the [`Setup`] that its stages are built for.

use std::sync::Arc;

use super::gmlc::{self, Gmlc};
use super::{StudyFile, capability, devices, hourly, ranking_weights, resources};
use crate::error::require;
use crate::formats::gmlc::{Folder, System, is_bus_table};
use crate::formats::{Inputs, read_network};
use crate::numerics::lanes::InstructionSet;
use crate::point::Grid;
use crate::point::calendar::{Calendar, Store};
use crate::point::load_model::Levels;
use crate::stages::Setup;
use crate::{Error, Result};

const MAX_CLUSTERS: usize = 200;

impl StudyFile {
    /// Reads the network, the outage data and the profiles.
    pub fn setup(&self, mut inputs: Inputs) -> Result<Setup> {
        self.load.validate().map_err(|error| error.under("load"))?;
        let source = inputs.read(&self.network).map_err(|error| Error::option("network", error))?;
        let is_gmlc = is_bus_table(&source);
        require(
            is_gmlc || self.gmlc.is_none(),
            "gmlc",
            "left out unless the network is the RTS-GMLC's bus.csv",
        )?;
        let taken = self.gmlc.unwrap_or(Gmlc { time_series: is_gmlc, ..Gmlc::default() });
        let System { mut network, outages, storage } = match is_gmlc {
            true => Folder::beside(&self.network, &mut inputs).system(&source, taken.dc_link)?,
            false => System { network: read_network(&source)?, outages: Vec::new(), storage: Vec::new() },
        };
        let mut added = resources::add(&self.units, &self.storage, &mut network)?;
        self.supply.apply(&mut network, &mut inputs).map_err(|error| error.under("supply"))?;
        let standby =
            self.operation.as_ref().map(|operation| operation.add_standby(&mut network)).transpose()?;
        self.demand.apply(&mut network).map_err(|error| error.under("demand"))?;
        capability::apply(&self.capability, &mut network).map_err(|error| error.under("capability"))?;
        ranking_weights::apply(&self.ranking_weights, &mut network)
            .map_err(|error| error.under("ranking_weights"))?;
        devices::apply(&self.compensators, &self.dc_links, &mut network, &mut added)?;
        let mut setup = Setup::new(Grid::new(network, InstructionSet::detect()?)?, inputs);
        setup.standby_units = standby.unwrap_or_default();
        if let Some(operation) = &self.operation {
            operation.assign(&mut setup).map_err(|error| error.under("operation"))?;
        }
        setup.outages = self.outages.model(&mut setup).map_err(|error| error.under("outages"))?;
        let mut entries = added.outages;
        if taken.outages && self.outages.is_empty() {
            entries.extend(outages);
        } else if taken.outages && is_gmlc {
            setup.notes.push("The study's `outages` stand in for all those of the RTS-GMLC tables.".into());
        }
        let too_likely = |_| Error::option("units", "an unavailability is above 1");
        setup.outages = setup.outages.with(entries).map_err(too_likely)?;
        (setup.load, setup.seed, setup.added_units) = (self.load.clone(), self.seed, added.units);
        let stores = storage.iter().filter(|_| taken.storage).map(gmlc::store).chain(added.stores).collect();
        setup.calendar = Arc::new(self.calendar(taken.time_series, stores, &mut setup)?);
        Ok(setup)
    }

    fn calendar(&self, has_series: bool, stores: Vec<Store>, setup: &mut Setup) -> Result<Calendar> {
        let mut calendar = Calendar::default();
        calendar.stores = stores;
        if let Some(file) = &self.load.profile {
            hourly::read_loads(file, &mut calendar, setup)?;
        }
        if has_series {
            gmlc::read_series(&self.network, &mut calendar, setup)?;
        }
        if let Some(availability) = &self.availability {
            availability.read(&mut calendar, setup).map_err(|error| error.under("availability"))?;
        }
        if let Some(maintenance) = &self.maintenance {
            maintenance.read(&mut calendar, setup).map_err(|error| error.under("maintenance"))?;
        }
        if calendar.is_detailed() {
            calendar.doubts.first().cloned().map_or(Ok(()), Err)?;
            let rule = "left out where hours differ in more than their loads: each hour is then a level";
            match self.load.levels {
                Some(Levels::Count(count)) if !calendar.varies_equipment() => {
                    require(
                        count <= MAX_CLUSTERS,
                        "load.levels",
                        "at most 200 with profiles by area or bus",
                    )?;
                    calendar.cluster(&setup.grid.network, count);
                    setup.notes.push("Each load level has the mean load of its hours, spread over the buses as in its most typical hour. Levels smooth the peaks away; without `load.levels` every hour counts.".into());
                }
                _ => require(self.load.levels.is_none(), "load.levels", rule)?,
            }
        }
        Ok(calendar)
    }
}
