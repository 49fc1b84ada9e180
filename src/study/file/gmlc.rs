//! The `gmlc` key of a study: what it takes from the RTS-GMLC tables beside the network.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::hourly::{buses_of_area, load_mw, set_shapes};
use crate::Result;
use crate::formats::gmlc::{Folder, Storage, Target};
use crate::network::Component;
use crate::point::calendar::{Calendar, Shapes, Store};
use crate::stages::Setup;

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Gmlc {
    /// Whether to take the failure and repair rates from the tables, if the study has no `outages`.
    pub outages: bool,
    /// Whether to take the hourly loads, wind, solar and hydro.
    pub time_series: bool,
    /// Whether to take the store.
    pub storage: bool,
    /// Whether to take the DC line, and how it fails.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub dc_link: bool,
}

impl Default for Gmlc {
    fn default() -> Self {
        Self { outages: true, time_series: true, storage: true, dc_link: false }
    }
}

pub fn store(&Storage { unit, discharge_mw, charge_mw, efficiency, mwh, initial_mwh }: &Storage) -> Store {
    Store { unit, discharge_mw, charge_mw, mwh, efficiency, initial_mwh }
}

/// Reads the time series beside the file `network` into the calendar. A load profile that is there stands.
pub fn read_series(network: &str, calendar: &mut Calendar, setup: &mut Setup) -> Result<()> {
    let grid = setup.grid.clone();
    let (series, network) =
        (Folder::beside(network, &mut setup.inputs).series(&grid.network)?, &grid.network);
    let mut shapes = None;
    for (profile, columns) in &series.files {
        calendar.follow(profile)?;
        for (column, target) in columns {
            match *target {
                Target::Area(area) => {
                    let buses: Vec<usize> = buses_of_area(network, area).collect();
                    let multiples = profile.multiples_of_mw(column, load_mw(network, &buses))?;
                    shapes.get_or_insert_with(|| Shapes::new(network)).add(buses, multiples);
                }
                Target::Unit(unit) => {
                    let (mw, p_max) = (profile.values(column, 1e6, "in MW")?, network.units[unit].p_max);
                    calendar.set_availability(unit, mw.iter().map(|mw| mw.min(p_max)).collect());
                }
            }
        }
    }
    if let Some(shapes) = shapes.filter(|_| calendar.load.is_empty()) {
        set_shapes(shapes, calendar, setup);
    }
    for &unit in &series.without_inflow {
        calendar.set_availability(unit, vec![0.0; calendar.hours()]);
        let name = network.units[unit].name.clone().unwrap_or_else(|| Component::Unit(unit).name(network));
        setup.notes.push(format!("{name} gives nothing, since the file of its solar inflow is not there."));
    }
    setup.notes.push("The RTS-GMLC's day-ahead series limit wind, solar and hydro, up to Pmax. Reservoirs, solar heat storage, reserves, ramps and its weeks of maintenance are left out.".into());
    Ok(())
}
