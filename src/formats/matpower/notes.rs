//! What a case holds that the model does not.

use super::UNLIMITED_MW;
use super::syntax::{Fields, MatrixRow, Value};
use crate::network::{BusKind, Network};

const MODELLED: [&str; 7] = ["version", "baseMVA", "bus", "gen", "branch", "gencost", "bus_name"];

pub fn left_out(fields: &Fields, network: &Network) -> Vec<String> {
    let rows = |name: &str| -> &[MatrixRow] {
        match fields.get(name) {
            Some((_, Value::Matrix(rows))) => rows,
            _ => &[],
        }
    };
    let count_rows =
        |name: &str, found: fn(&[f64]) -> bool| rows(name).iter().filter(|row| found(&row.values)).count();
    let has_angle_limit =
        |branch: &[f64]| branch.iter().skip(11).take(2).any(|limit| *limit != 0.0 && limit.abs() < 360.0);
    let in_service = || network.units.iter().filter(|unit| unit.in_service);
    let mut set_points = vec![None; network.buses.len()];
    let disagreeing = in_service()
        .filter(|unit| set_points[unit.bus].replace(unit.v_set).is_some_and(|v| v != unit.v_set))
        .count();
    let counts = [
        (
            count_rows("dcline", |line| line.get(2) != Some(&0.0)),
            "DC lines in service that are left out, so that they carry no power",
        ),
        (count_rows("branch", has_angle_limit), "Branches whose angle limits are left out"),
        (rows("gencost").len().saturating_sub(network.units.len()), "Reactive power costs left out"),
        (
            network.buses.iter().filter(|bus| bus.kind == BusKind::Isolated).count(),
            "Isolated buses (type 4) left out, with their load",
        ),
        (
            in_service().filter(|unit| unit.p_max == UNLIMITED_MW).count(),
            "Units with an unlimited Pmax, taken as a million MW",
        ),
        (
            disagreeing,
            "Units whose set-point differs from another's on the same bus, where the last running one holds",
        ),
    ];
    let mut notes: Vec<String> = counts
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, what)| format!("{what}: {count}."))
        .collect();
    let unused: Vec<&str> = fields
        .keys()
        .map(String::as_str)
        .filter(|name| !MODELLED.contains(name) && *name != "dcline")
        .collect();
    if !unused.is_empty() {
        notes.push(format!("Fields of the case that are not used: {}.", unused.join(", ")));
    }
    notes
}
