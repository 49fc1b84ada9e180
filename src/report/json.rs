//! `results.json`.

use std::path::Path;

use serde_json::{Map, Value, json};

use crate::engine::Record;
use crate::network::{Network, Outage};
use crate::stages::indexing::{Cell, Findings, Series, Table};
use crate::{Error, Result, Results};

/// The version of the layout of `results.json`. Keys are added without changing it.
pub const FORMAT: u32 = 1;
pub(crate) const FILE: &str = "results.json";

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
        "years": Some(totals.coverage.years).filter(|&years| years > 0),
        "untreatable": totals.coverage.untreatable,
        "stopped_by": results.outcome.stopped_by,
        "partial": results.outcome.is_partial(),
        "probability_left_out": totals.coverage.left_out(),
        "warnings": results.warnings,
        "notes": results.notes,
        "indices": indices,
        "units": units,
        "areas": by_key(network.areas().0.iter().map(i64::to_string), &results.area_indices().collect::<Vec<_>>()),
        "buses": by_key(network.buses.iter().map(|bus| bus.id.to_string()), &results.bus_indices().collect::<Vec<_>>()),
        "tables": results.tables().map(|(name, table)| (name.clone(), rows(table))).collect::<Map<_, _>>(),
        "untreatable_states": totals.untreatable.iter().map(untreatable).collect::<Vec<_>>(),
        "worst_states": totals.worst.iter().map(|state| worst(state, network)).collect::<Vec<_>>(),
        "convergence": results.outcome.history,
        "pv_curves": results.pv_curves,
        "sections": results.outcome.findings.iter().map(section).collect::<Vec<_>>(),
        "network": outline(network),
        "run": results.run,
    })
}

/// Reads stored results, of a run or of a comparison.
pub fn read(path: &Path) -> Result<Value> {
    let bytes =
        std::fs::read(path).map_err(|error| Error::in_file(path, format!("cannot be read: {error}")))?;
    let stored: Value = serde_json::from_slice(&bytes)
        .map_err(|error| Error::at_line(path, error.line(), format!("not valid JSON: {error}")))?;
    match stored["format"].as_u64() {
        Some(format) if format == u64::from(FORMAT) => Ok(stored),
        Some(later) => {
            Err(Error::in_file(path, format!("has format {later}, and this release reads format {FORMAT}")))
        }
        None => Err(Error::in_file(path, "does not hold gridrisk results: it has no `format`")),
    }
}

fn worst(state: &Record, network: &Network) -> Value {
    json!({
        "state": state.number, "out": names(&state.out, network), "what": in_words(&state.out, network),
        "load": state.load, "class": state.class, "margin": state.margin,
        "critical_bus": state.critical_bus.map(|bus| network.buses[bus].id), "shed_mw": state.shed.total(),
    })
}

/// What a state has out. Its outages need not have one cause.
fn in_words(out: &[Outage], network: &Network) -> String {
    const MOST_DESCRIBED: usize = 3;
    match out.len() {
        0 => "nothing out".into(),
        1..=MOST_DESCRIBED => {
            out.iter().map(|outage| outage.component.describe(network)).collect::<Vec<_>>().join("; ")
        }
        count => format!("{count} components out"),
    }
}

/// What one indexing stage reported, and how it is to be shown.
fn section(findings: &Findings) -> Value {
    let indices = findings.indices.iter();
    let indices = indices
        .map(|(name, index)| (name.clone(), json!({"meaning": index.meaning, "headline": index.headline})));
    let tables = findings.tables.iter().map(|(stem, table)| {
        let layout = json!({"title": table.title, "columns": table.columns, "charts": table.charts, "first_rows": table.shown});
(stem.clone(), layout)
    });
    let ranking = findings.ranking.as_ref();
    json!({
        "title": findings.title, "indices": indices.collect::<Map<_, _>>(), "tables": tables.collect::<Map<_, _>>(),
        "ranking": ranking.map(|by| json!({"title": by.title, "by": by.by, "low_is_worse": by.low_is_worse})),
    })
}

/// Enough of the network to draw it. Each list of the buses is in the order of `buses`.
fn outline(network: &Network) -> Value {
    let (buses, branches) = (&network.buses, network.branches.iter().filter(|branch| branch.in_service));
    let (names, places) = (buses.iter().map(|bus| &bus.name), buses.iter().map(|bus| bus.position));
    json!({
        "load_mw": network.load_mw(), "capacity_mw": network.capacity_mw(),
        "units": network.units.iter().filter(|unit| unit.in_service).count(),
        "name": names.clone().any(Option::is_some).then(|| names.collect::<Vec<_>>()),
        "position": places.clone().any(|place| place.is_some()).then(|| places.collect::<Vec<_>>()),
        "area": buses.iter().map(|bus| bus.area).collect::<Vec<_>>(),
        "zone": buses.iter().map(|bus| bus.zone).collect::<Vec<_>>(),
        "from": branches.clone().map(|branch| buses[branch.from].id).collect::<Vec<_>>(),
        "to": branches.map(|branch| buses[branch.to].id).collect::<Vec<_>>(),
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
