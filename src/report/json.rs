//! `results.json`.

use serde_json::{Map, Value, json};

use crate::Results;
use crate::engine::Record;
use crate::network::{Network, Outage};
use crate::stages::indexing::{Cell, Series, Table};

/// The version of the layout of `results.json`. Keys are added without changing it.
pub const FORMAT: u32 = 1;

/// The content of `results.json`.
pub fn results(results: &Results) -> Value {
    let (network, totals) = (&results.grid.network, &results.outcome.totals);
    let indices: Map<String, Value> =
        results.indices().map(|(name, index)| (name.clone(), json!(index.estimate))).collect();
    let system_units = results.indices().map(|(name, index)| (name, &index.unit));
    let units = system_units.chain(
        results.bus_indices().chain(results.area_indices()).map(|(name, series)| (name, &series.unit)),
    );
    let units: Map<String, Value> =
        units.filter(|(_, unit)| !unit.is_empty()).map(|(name, unit)| (name.clone(), json!(unit))).collect();
    let untreatable = |state: &Record| json!({"state": state.number, "out": names(&state.out, network), "load": state.load, "failure": state.failure});
    json!({
        "format": FORMAT,
        "name": results.name,
        "states": totals.coverage.states,
        "untreatable": totals.coverage.untreatable,
        "stopped_by": results.outcome.stopped_by,
        "probability_left_out": totals.coverage.left_out(),
        "warnings": results.warnings,
        "notes": results.notes,
        "indices": indices,
        "units": units,
        "areas": by_key(network.areas().0.iter().map(i64::to_string), &results.area_indices().collect::<Vec<_>>()),
        "buses": by_key(network.buses.iter().map(|bus| bus.id.to_string()), &results.bus_indices().collect::<Vec<_>>()),
        "tables": results.tables().map(|(name, table)| (name.clone(), rows(table))).collect::<Map<_, _>>(),
        "untreatable_states": totals.untreatable.iter().map(untreatable).collect::<Vec<_>>(),
        "run": results.run,
    })
}

fn rows(table: &Table) -> Value {
    let row = |cells: &Vec<Cell>| {
        Value::Object(table.columns.iter().cloned().zip(cells.iter().map(|cell| json!(cell))).collect())
    };
    table.rows.iter().map(row).collect()
}

fn by_key(keys: impl Iterator<Item = String>, all: &[(&String, &Series)]) -> Map<String, Value> {
    let at = |position: usize| {
        all.iter().map(|(name, series)| ((*name).clone(), json!(series.estimates[position]))).collect()
    };
    keys.enumerate().map(|(position, key)| (key, Value::Object(at(position)))).collect()
}

/// The names of some outages.
pub fn names(out: &[Outage], network: &Network) -> Vec<String> {
    out.iter().map(|outage| outage.name(network)).collect()
}
