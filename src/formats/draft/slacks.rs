//! The units that balance an island, where the file leaves them out or schedules nothing for them.

use super::UNLIMITED_MW;
use crate::network::{BusKind, Graph, INFINITE_BUS, Network, Topology, Unit};

/// Puts a unit with no limits at each reference bus that has none, if nothing else can supply its island.
/// Such a bus stands for the grid beyond.
pub(in crate::formats) fn add_infinite_buses(network: &mut Network) {
    let graph = Graph::new(network);
    let mut topology = Topology::intact(network, &graph);
    if free_slacks_without_capacity(network, &topology) {
        topology = Topology::intact(network, &graph);
    }
    let mut infinite = Vec::new();
    for (bus, data) in network.buses.iter().enumerate().filter(|(_, bus)| bus.kind == BusKind::Reference) {
        let island = topology.island(bus);
        let is_unsupplied = topology.plants[bus].running == 0 && topology.islands[island].capacity == 0.0;
        let has_link =
            || network.dc_links.iter().any(|link| link.in_service && link.buses().any(|end| end == bus));
        if is_unsupplied && (data.pd != 0.0 || has_link() || topology.buses_in(island).nth(1).is_some()) {
            infinite.push(Unit {
                bus,
                q_min: f64::NEG_INFINITY,
                q_max: f64::INFINITY,
                v_set: if data.vm > 0.0 { data.vm } else { 1.0 },
                p_max: UNLIMITED_MW,
                lacks_p_max: true,
                in_service: true,
                name: Some(format!("{INFINITE_BUS} {}", data.id)),
                ..Unit::default()
            });
        }
    }
    let added: Vec<usize> = infinite.into_iter().map(|unit| network.add_unit(unit)).collect();
    if !added.is_empty() {
        schedule_slacks(network, &added);
        let what = "Reference buses with no unit to supply their island, given one with no limits";
        network.notes.push(format!("{what}: {}.", added.len()));
    }
}

/// A reference whose units have no Pmax, in an island that the others cannot supply, stands for the grid
/// beyond too: its limit is not 0 but unknown. Returns whether there was any such.
fn free_slacks_without_capacity(network: &mut Network, topology: &Topology) -> bool {
    let mut freed = std::collections::HashSet::new();
    let obligations = obligations(network, topology);
    let may_be_freed =
        |unit: &&mut Unit| unit.in_service && !unit.is_dispatchable_load() && unit.converter.is_none();
    for unit in network.units.iter_mut().filter(may_be_freed) {
        let island = topology.island(unit.bus);
        let is_bare =
            network.buses[unit.bus].kind == BusKind::Reference && topology.plants[unit.bus].capacity == 0.0;
        if is_bare && obligations[island] > topology.islands[island].capacity && freed.insert(unit.bus) {
            (unit.p_max, unit.lacks_p_max) = (UNLIMITED_MW, true);
        }
    }
    !freed.is_empty()
}

/// For each island, its net load and what its converters draw at the file's orders, MW.
fn obligations(network: &Network, topology: &Topology) -> Vec<f64> {
    let mut mw: Vec<f64> = topology.islands.iter().map(|island| island.net_load).collect();
    for link in network.dc_links.iter().filter(|link| link.in_service) {
        link.converters.iter().for_each(|end| mw[topology.island(end.bus)] += end.draw(link.mw).re);
    }
    mw
}

/// Schedules the units in these rising rows equal shares of what their islands lack.
pub(in crate::formats) fn schedule_slacks(network: &mut Network, slacks: &[usize]) {
    let topology = Topology::intact(network, &Graph::new(network));
    let mut lacking: Vec<(f64, f64)> =
        obligations(network, &topology).into_iter().map(|mw| (mw, 0.0)).collect();
    for (row, unit) in network.units.iter().enumerate().filter(|(_, unit)| unit.in_service) {
        let (mw, sharers) = &mut lacking[topology.island(unit.bus)];
        if slacks.binary_search(&row).is_ok() { *sharers += 1.0 } else { *mw -= unit.pg }
    }
    for &row in slacks {
        let unit = &mut network.units[row];
        let (mw, sharers) = lacking[topology.island(unit.bus)];
        unit.pg = if unit.in_service { mw / sharers } else { 0.0 };
    }
}
