//! The keys of a study that speak of hours: `load.profile`, `availability` and `maintenance`.

mod maintenance;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use maintenance::Maintenance;

use crate::formats::profile::{Profile, place_of};
use crate::network::{BusKind, Component, Network};
use crate::point::calendar::{Calendar, Shapes};
use crate::stages::Setup;
use crate::stages::sampling::Sampling;
use crate::{Error, Result};

/// The files of the key `availability`.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "must be a file, or a list of files")]
pub enum Availability {
    One(String),
    Several(Vec<String>),
}

/// Reads the study's load profile into the calendar.
pub fn read_loads(file: &str, calendar: &mut Calendar, setup: &mut Setup) -> Result<()> {
    let source = setup.inputs.read(file).map_err(|error| Error::input(format!("load.profile: {error}")))?;
    let (profile, network) = (Profile::read(&source)?, &setup.grid.network);
    calendar.follow(&profile)?;
    let is_system = |column: &&str| ["load", "load_mw"].contains(column);
    let unknown = profile.columns().filter(|column| !is_system(column) && place_of(column).is_none());
    let known = ["load", "load_mw", "area:NUMBER", "bus:NUMBER"];
    let mut doubts =
        unknown.map(|column| profile.unknown_column(column, &known)).chain(profile.doubt.clone());
    // Areas come before buses, so that a bus's own column has the last word.
    let mut places: Vec<_> =
        profile.columns().filter_map(|column| Some((place_of(column)?, column))).collect();
    places.sort_unstable();
    let system = profile.columns().filter(is_system).min();
    if let (Some(system), true) = (system, places.is_empty()) {
        calendar.load = profile.multiples(system, network.load_mw())?;
        calendar.doubts.extend(doubts);
        return Ok(());
    }
    if let Some(doubt) = doubts.next() {
        return Err(doubt);
    } else if places.is_empty() {
        return profile.table.required_column("load").map(drop);
    } else if let Some(pair) = places.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        return Err(profile
            .table
            .header_error(format!("`{}` and `{}` are for the same load", pair[0].1, pair[1].1)));
    }
    let mut shapes = Shapes::new(network);
    if let Some(system) = system {
        shapes.add(0..network.buses.len(), profile.multiples(system, network.load_mw())?);
    }
    for ((kind, number), column) in places {
        let buses: Vec<usize> = match kind {
            "area" => buses_of_area(network, number).collect(),
            _ => Vec::from_iter(network.bus_position(number as u64)),
        };
        if buses.is_empty() {
            return Err(profile
                .table
                .header_error(format!("unknown column `{column}`: the network has no {kind} {number}")));
        }
        let multiples = profile.multiples(column, load_mw(network, &buses))?;
        shapes.add(buses, multiples);
    }
    set_shapes(shapes, calendar, setup);
    Ok(())
}

pub fn buses_of_area(network: &Network, area: i64) -> impl Iterator<Item = usize> {
    (0..network.buses.len()).filter(move |&bus| network.buses[bus].area == area)
}

pub fn load_mw(network: &Network, buses: &[usize]) -> f64 {
    let in_service = buses.iter().map(|&bus| &network.buses[bus]).filter(|bus| bus.kind != BusKind::Isolated);
    in_service.map(|bus| bus.pd.max(0.0)).sum()
}

pub fn set_shapes(shapes: Shapes, calendar: &mut Calendar, setup: &mut Setup) {
    let left_out = shapes.left_out(&setup.grid.network);
    if left_out > 0 {
        setup.notes.push(format!(
            "Buses that no profile covers keep the network file's load in every hour: {left_out}."
        ));
    }
    calendar.set_shapes(&setup.grid.network, shapes);
}

impl Availability {
    /// Reads each unit's column into the calendar.
    pub fn read(&self, calendar: &mut Calendar, setup: &mut Setup) -> Result<()> {
        let files = match self {
            Self::One(file) => std::slice::from_ref(file),
            Self::Several(files) => files.as_slice(),
        };
        for file in files {
            let source = setup.inputs.read(file).map_err(|error| Error::option("", error))?;
            let (profile, network) = (Profile::read_strictly(&source)?, &setup.grid.network);
            calendar.follow(&profile)?;
            if profile.columns().next().is_none() {
                return Err(profile.table.header_error("no column names a unit, as `gen:3` does"));
            }
            for column in profile.columns() {
                let refuse =
                    |cause: &str| profile.table.header_error(format!("the column `{column}` {cause}"));
                let (unit, is_mw) = unit_of(column, network).map_err(|cause| {
                    profile.table.header_error(format!("unknown column `{column}`: {cause}"))
                })?;
                let p_max = network.units[unit].p_max;
                if p_max <= 0.0 {
                    return Err(refuse("is for a store or a compensator, which has no Pmax to limit"));
                }
                let mw = match is_mw {
                    true => profile.values(column, p_max, "in MW, within the unit's Pmax")?,
                    false => {
                        let meaning = "a share of Pmax (a column of MW has a name that ends in ` MW`)";
                        profile.values(column, 1.0, meaning)?.iter().map(|share| share * p_max).collect()
                    }
                };
                if !calendar.set_availability(unit, mw) {
                    return Err(refuse("is for a unit that already has a profile"));
                }
            }
        }
        Ok(())
    }
}

/// The unit that a column is for, and whether the column is in MW.
fn unit_of(column: &str, network: &Network) -> std::result::Result<(usize, bool), String> {
    let name = column.strip_suffix("_mw").unwrap_or(column);
    let number = name.strip_prefix("gen_").filter(|row| row.parse::<u64>().is_ok());
    Ok((unit_named(number.unwrap_or(name), network)?, name != column))
}

/// The position of the unit with this name, which need not begin with `gen:`.
pub fn unit_named(name: &str, network: &Network) -> std::result::Result<usize, String> {
    match Component::parse(
        &if name.contains(':') { name.to_owned() } else { format!("gen:{name}") },
        network,
    )? {
        Component::Unit(unit) => Ok(unit),
        _ => Err(format!("`{name}` is not a unit")),
    }
}

/// Says what the sampler, which has just been built, does not take from the calendar.
pub fn note_what_is_left_out(sampling: &dyn Sampling, setup: &mut Setup) {
    let Setup { calendar, notes, .. } = setup;
    if calendar.is_detailed() && !sampling.follows_calendar() {
        notes.push("This sampler leaves out loads by area or bus, availability and maintenance.".into());
    }
    if !calendar.stores.is_empty() && setup.plan.as_ref().is_none_or(|plan| plan.year_hours().is_none()) {
        notes.push(
            "Stores give nothing: only the chronological sampler carries energy from hour to hour.".into(),
        );
    }
    notes.extend(calendar.doubts.iter().map(|doubt| format!("Passed over in the load profile: {doubt}.")));
}
