//! From a draft to a network, with the list of what was left out or assumed.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::{Draft, add_infinite_buses};
use crate::network::{BusKind, Network, RemoteControl, Unit, VoltageDependence};

const NO_MW_LIMIT: &str = "Units with no MW limit, taken as unlimited (a study's `supply` can give them one)";
const NO_COST: &str = "Units with no cost beside others that have one, taken as free (see `supply`)";

/// Brings the notes on missing MW limits and costs up to date.
pub fn note_missing_data(network: &mut Network) {
    let count = |lacks: fn(&Unit) -> bool| {
        network.units.iter().filter(|unit| unit.in_service && unit.p_max > 0.0 && lacks(unit)).count()
    };
    let has_costs = network.units.iter().any(|unit| unit.cost.is_some());
    let uncosted = if has_costs { count(|unit| unit.cost.is_none()) } else { 0 };
    for (what, count) in [(NO_MW_LIMIT, count(|unit| unit.lacks_p_max)), (NO_COST, uncosted)] {
        network.notes.retain(|note| !note.starts_with(what));
        network.notes.extend((count > 0).then(|| format!("{what}: {count}.")));
    }
}

impl Draft {
    pub fn finish(mut self) -> Network {
        self.share_out_loads();
        self.append_trailing();
        self.align_set_points();
        let remote = self.remote_controls();
        let mut network = Network::new(self.base_mva, self.buses, self.units, self.branches);
        (network.three_winding, network.dc_links) = (self.three_winding, self.dc_links);
        (network.controls.remote, network.controls.regulators) = (remote, self.regulators);
        network.notes = self.notes;
        network.notes.extend(self.counts.iter().map(|(what, count)| format!("{what}: {count}.")));
        add_infinite_buses(&mut network);
        note_missing_data(&mut network);
        let untrue = network.mend_stored_angles();
        network.notes.extend(
            (untrue > 0)
                .then(|| format!("Branches with over 90° stored across them, started at 0°: {untrue}.")),
        );
        network
    }

    fn share_out_loads(&mut self) {
        for (bus, [current, impedance]) in std::mem::take(&mut self.dependent_loads) {
            let data = &mut self.buses[bus];
            let shares = |total: f64, current: f64, impedance: f64| {
                let (current, impedance) =
                    if total == 0.0 { (0.0, 0.0) } else { (current / total, impedance / total) };
                VoltageDependence { current, impedance, ..VoltageDependence::default() }
            };
            let (real, reactive) =
                (shares(data.pd, current.re, impedance.re), shares(data.qd, current.im, impedance.im));
            data.voltage_dependence = real;
            data.reactive_dependence = (reactive != real || data.pd < 0.0).then_some(reactive);
            let cancels = |total: f64, parts: [f64; 2]| total == 0.0 && parts != [0.0; 2];
            let is_lost =
                cancels(data.pd, [current.re, impedance.re]) || cancels(data.qd, [current.im, impedance.im]);
            self.count(
                "Voltage-dependent loads whose parts cancel at 1 pu, taken to cancel at any voltage",
                is_lost,
            );
        }
    }

    fn align_set_points(&mut self) {
        let (mut held, mut disagreeing) = (HashMap::new(), 0);
        let leads = |row: usize| self.followers.binary_search(&row).is_err();
        for (_, unit) in self.units.iter().enumerate().filter(|&(row, unit)| unit.in_service && leads(row)) {
            let differs = held.insert(unit.bus, unit.v_set).is_some_and(|v| v != unit.v_set);
            disagreeing += usize::from(differs && self.buses[unit.bus].kind != BusKind::Pq);
        }
        for &row in &self.followers {
            let unit = &mut self.units[row];
            unit.v_set = held.get(&unit.bus).copied().unwrap_or(unit.v_set);
        }
        self.count(
            "Units whose set-point differs from another's on the same bus, where the last running one holds",
            disagreeing,
        );
    }

    /// Groups the plants by the bus that they regulate. Their own set-points become their stored voltages.
    fn remote_controls(&mut self) -> Vec<RemoteControl> {
        let running = self.units.iter().filter(|unit| unit.in_service);
        let set_points: HashMap<usize, f64> = running.map(|unit| (unit.bus, unit.v_set)).collect();
        let (mut groups, mut terminals) = (IndexMap::<usize, RemoteControl>::new(), HashMap::new());
        let regulated = std::mem::take(&mut self.regulated);
        for (&plant, &(bus, weight)) in regulated.iter().filter(|(plant, (bus, _))| *plant != bus) {
            let Some(&v_set) = set_points.get(&plant) else { continue };
            let (own, stored) = (self.buses[plant].kind, self.buses[plant].vm);
            if matches!(own, BusKind::Pv | BusKind::Reference) {
                terminals.insert(plant, if (0.5..=1.5).contains(&stored) { stored } else { v_set });
                if own == BusKind::Pv && matches!(self.buses[bus].kind, BusKind::Pq | BusKind::Pv) {
                    let group = groups.entry(bus).or_insert(RemoteControl { bus, v_set, plants: Vec::new() });
                    group.plants.push((plant, weight));
                } else {
                    self.count("Remote controls from or of a reference or isolated bus, held at their own stored voltage", 1);
                }
            }
        }
        for group in groups.values_mut() {
            let (bus, weight) = regulated.get(&group.bus).copied().unwrap_or((group.bus, 100.0));
            let holds_itself = bus == group.bus && self.buses[bus].kind == BusKind::Pv;
            if let Some(&v_set) = set_points.get(&bus).filter(|_| holds_itself) {
                group.plants.insert(0, (bus, weight));
                group.v_set = v_set;
            }
        }
        for unit in &mut self.units {
            unit.v_set = terminals.get(&unit.bus).copied().unwrap_or(unit.v_set);
        }
        groups.into_values().collect()
    }
}
