//! What a case holds that the model does not.

use super::matrix::MatrixRow;
use super::run::{Fields, Value};
use crate::formats::draft::{Draft, PARTICIPATION};

const MODELLED: [&str; 7] = ["version", "baseMVA", "bus", "gen", "branch", "gencost", "dcline"];

/// Counts what is left out of the matrices that are read, and returns a note on the fields that are not.
pub fn left_out(fields: &Fields, draft: &mut Draft) -> Option<String> {
    let rows = |name: &str| -> &[MatrixRow] {
        match fields.get(name) {
            Some((_, Value::Matrix(matrix))) => &matrix.rows,
            _ => &[],
        }
    };
    let has_angle_limit = |row: &&MatrixRow| {
        row.values.iter().skip(11).take(2).any(|limit| *limit != 0.0 && limit.abs() < 360.0)
    };
    draft.count(
        "Branches whose angle limits are left out",
        rows("branch").iter().filter(has_angle_limit).count(),
    );
    let participates = |row: &&MatrixRow| row.values.get(20).is_some_and(|factor| *factor != 0.0);
    draft.count(PARTICIPATION, rows("gen").iter().filter(participates).count());
    draft.count("Reactive power costs left out", rows("gencost").len().saturating_sub(draft.units.len()));
    let entry = |(name, (_, value)): (&String, &(usize, Value))| match value {
        Value::Matrix(matrix) if matrix.rows.len() > 1 => format!("{name} ({} rows)", matrix.rows.len()),
        Value::Cells(rows) if rows.len() > 1 => format!("{name} ({} rows)", rows.len()),
        _ => name.clone(),
    };
    // A list of names is of no use once rows have been added or deleted without it.
    let is_used = |name: &str, value: &Value| {
        let count = match name {
            "bus_name" => draft.buses.len(),
            "gen_name" | "gentype" | "genfuel" => draft.units.len(),
            "branch_name" => draft.branches.len(),
            _ => return MODELLED.contains(&name),
        };
        matches!(value, Value::Cells(rows) if rows.len() == count || rows.len() == 1 && rows[0].len() == count)
    };
    let unused: Vec<String> =
        fields.iter().filter(|(name, (_, value))| !is_used(name, value)).map(entry).collect();
    (!unused.is_empty()).then(|| format!("Fields of the case that are not used: {}.", unused.join(", ")))
}
