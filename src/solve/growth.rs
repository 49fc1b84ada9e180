//! Which loads grow, for the criteria that ask how much more a point could carry.

use std::sync::Arc;

use crate::error::require;
use crate::network::Network;
use crate::{Error, Result};

/// For each bus, whether its load grows: those in `areas` and those in `buses`, or all if both are empty.
pub fn growing_buses(network: &Network, areas: &[i64], buses: &[u64]) -> Result<Arc<[bool]>> {
    let known = network.areas().0;
    if let Some(area) = areas.iter().find(|area| !known.contains(area)) {
        let known: Vec<String> = known.iter().take(30).map(i64::to_string).collect();
        return Err(Error::option(
            "areas",
            format!("there is no area {area}; the network has {}", known.join(", ")),
        ));
    }
    let everywhere = areas.is_empty() && buses.is_empty();
    let mut grows: Vec<bool> =
        network.buses.iter().map(|bus| everywhere || areas.contains(&bus.area)).collect();
    positions(network, buses, "buses")?.into_iter().for_each(|bus| grows[bus] = true);
    let has_load =
        network.buses.iter().zip(&grows).any(|(bus, &grows)| grows && (bus.pd != 0.0 || bus.qd != 0.0));
    require(
        everywhere || has_load,
        if buses.is_empty() { "areas" } else { "buses" },
        "where there is load to grow",
    )?;
    Ok(grows.into())
}

/// The positions of the buses that the option `key` lists by number.
pub fn positions(network: &Network, ids: &[u64], key: &str) -> Result<Vec<usize>> {
    let position = |&id: &u64| {
        network.bus_position(id).ok_or_else(|| Error::option(key, format!("there is no bus {id}")))
    };
    ids.iter().map(position).collect()
}
