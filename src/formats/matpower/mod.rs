//! MATPOWER case files, format version 2.

mod dc_line;
mod expression;
mod functions;
mod matrix;
mod notes;
mod record;
mod run;
mod scanner;
mod statement;
mod write;

use std::path::Path;

pub use write::write;

use super::Source;
use super::draft::{Draft, Place, UNLIMITED_MW, label};
use crate::network::{Branch, Bus, BusKind, CapabilityLine, Cost, Network, Unit};
use crate::{Error, Result};
use record::Record;
use run::{Fields, Value};

const BUS: &[&str] =
    &["bus_i", "type", "Pd", "Qd", "Gs", "Bs", "area", "Vm", "Va", "baseKV", "zone", "Vmax", "Vmin"];
const GEN: &[&str] = &["bus", "Pg", "Qg", "Qmax", "Qmin", "Vg", "mBase", "status", "Pmax", "Pmin"];
const BRANCH: &[&str] =
    &["fbus", "tbus", "r", "x", "b", "rateA", "rateB", "rateC", "ratio", "angle", "status"];
const GENCOST: &[&str] = &["model", "startup", "shutdown", "n"];

/// Reads a case, and runs the expressions and the simple statements in it. Other code is refused by line.
pub fn read(source: &Source) -> Result<Network> {
    let path = source.path.as_path();
    let fields = run::run(path, &source.text)?;
    let required = |name: &'static str, columns: &'static [&'static str]| {
        let missing = || Error::in_file(path, format!("has no mpc.{name}, so it is not a MATPOWER case"));
        Record::all(path, &fields, name, columns)?.ok_or_else(missing)
    };
    let bus_records = required("bus", BUS)?;
    if bus_records.is_empty() {
        return Err(Error::in_file(path, "mpc.bus has no rows"));
    }
    check_version(path, &fields)?;
    let base_mva = match required("baseMVA", &["baseMVA"])?.as_slice() {
        [record] if record.width() == 1 => record.positive("baseMVA")?,
        _ => return Err(Error::in_file(path, "mpc.baseMVA must be one number")),
    };
    let mut draft = Draft::new(base_mva);
    for (record, name) in bus_records.iter().zip(names(&fields, "bus_name", bus_records.len())) {
        draft.add_bus(record, record.whole("bus_i")?, Bus { name, ..read_bus(record)? })?;
    }
    let (unit_records, branch_records) = (required("gen", GEN)?, required("branch", BRANCH)?);
    for (record, name) in unit_records.iter().zip(names(&fields, "gen_name", unit_records.len())) {
        let unit = Unit { name, ..read_unit(record, &draft)? };
        let p_max = record.limit("Pmax")?;
        draft.count(
            "Units with an unlimited Pmax, taken as a million MW",
            unit.in_service && p_max >= UNLIMITED_MW,
        );
        draft.add_unit(record, unit, Some(p_max))?;
    }
    // The RTS-GMLC's case has the type and the fuel after each name.
    let words = |field, column| {
        let count = unit_records.len();
        names(&fields, field, count)
            .zip(cells(&fields, "gen_name", column, count))
            .map(|(own, other)| own.or(other))
    };
    for (unit, kind) in draft.units.iter_mut().zip(words("gentype", 1).zip(words("genfuel", 2))) {
        (unit.technology, unit.fuel) = kind;
    }
    for (record, name) in branch_records.iter().zip(names(&fields, "branch_name", branch_records.len())) {
        let branch = draft.add_branch(record, Branch { name, ..read_branch(record, &draft)? })?;
        draft.count_other_ratings(
            branch,
            &[record.limit("rateB").unwrap_or(0.0), record.limit("rateC").unwrap_or(0.0)],
        );
    }
    for record in
        Record::all(path, &fields, "dcline", &dc_line::COLUMNS[..dc_line::REQUIRED])?.unwrap_or_default()
    {
        dc_line::read(&record, &mut draft)?;
    }
    let units = &mut draft.units;
    let costs = Record::all(path, &fields, "gencost", GENCOST)?.unwrap_or_default();
    if ![0, units.len(), 2 * units.len()].contains(&costs.len()) {
        return Err(costs[0].error(format!(
            "mpc.gencost has {} rows, but mpc.gen has {}",
            costs.len(),
            units.len()
        )));
    }
    for (unit, record) in units.iter_mut().zip(&costs) {
        unit.cost = Some(read_cost(record)?);
    }
    let unused = notes::left_out(&fields, &mut draft);
    let mut network = draft.finish();
    network.notes.extend(unused);
    Ok(network)
}

fn names<'a>(
    fields: &'a Fields,
    field: &str,
    count: usize,
) -> impl Iterator<Item = Option<String>> + use<'a> {
    cells(fields, field, 0, count)
}

/// A column of a cell array, if it has a row for each of `count` things; else nothing for each.
fn cells<'a>(
    fields: &'a Fields,
    field: &str,
    column: usize,
    count: usize,
) -> impl Iterator<Item = Option<String>> + use<'a> {
    let cells = match fields.get(field) {
        Some((_, Value::Cells(rows))) if rows.len() == count => {
            rows.iter().map(|row| row.get(column)).collect()
        }
        Some((_, Value::Cells(rows))) if column == 0 && rows.len() == 1 && rows[0].len() == count => {
            rows[0].iter().map(Some).collect()
        }
        _ => Vec::new(),
    };
    cells.into_iter().map(|cell| label(cell?)).chain(std::iter::repeat(None))
}

fn check_version(path: &Path, fields: &Fields) -> Result<()> {
    match fields.get("version") {
        Some((line, Value::Text(version))) if **version != *"2" => Err(Error::at_line(
            path,
            *line,
            format!("format version {version} is not read; only version 2 is"),
        )),
        _ => Ok(()),
    }
}

fn read_bus(record: &Record) -> Result<Bus> {
    let kind = match record.whole("type")? {
        1 => BusKind::Pq,
        2 => BusKind::Pv,
        3 => BusKind::Reference,
        4 => BusKind::Isolated,
        other => return Err(record.error(format!("type is {other}, but it must be 1, 2, 3 or 4"))),
    };
    let (v_min, v_max) = record.range("Vmin", "Vmax")?;
    Ok(Bus {
        kind,
        pd: record.finite("Pd")?,
        qd: record.finite("Qd")?,
        gs: record.finite("Gs")?,
        bs: record.finite("Bs")?,
        area: record.whole("area")?,
        zone: record.whole("zone")?,
        vm: record.finite("Vm")?,
        va: record.finite("Va")?,
        base_kv: record.finite("baseKV")?,
        v_min,
        v_max,
        ..Bus::default()
    })
}

fn read_unit(record: &Record, draft: &Draft) -> Result<Unit> {
    let in_service = record.finite("status")? > 0.0;
    let (q_min, q_max) = if in_service {
        record.range("Qmin", "Qmax")?
    } else {
        (record.limit("Qmin")?, record.limit("Qmax")?)
    };
    let bus = draft.bus(record, record.whole("bus")?)?;
    let holds_voltage = in_service && matches!(draft.buses[bus].kind, BusKind::Pv | BusKind::Reference);
    Ok(Unit {
        bus,
        pg: record.finite("Pg")?,
        qg: record.finite("Qg")?,
        q_min,
        q_max,
        capability: if in_service { read_capability(record)? } else { Vec::new() },
        v_set: if holds_voltage { record.positive("Vg")? } else { record.finite("Vg")? },
        p_min: record.limit("Pmin")?,
        in_service,
        ..Unit::default()
    })
}

/// Pc1, Pc2, Qc1min, Qc1max, Qc2min and Qc2max, where the file has them and the two MW differ.
fn read_capability(record: &Record) -> Result<Vec<CapabilityLine>> {
    let &[p1, p2, min1, max1, min2, max2, ..] = record.unnamed() else { return Ok(Vec::new()) };
    let points =
        if p1 < p2 { [[p1, min1, max1], [p2, min2, max2]] } else { [[p2, min2, max2], [p1, min1, max1]] };
    // As in MATPOWER, a side whose two ends are level is not part of the curve.
    let sloping = |lines: Vec<CapabilityLine>| lines.into_iter().filter(|line| line.slope != 0.0).collect();
    if p1 == p2 {
        Ok(Vec::new())
    } else {
        CapabilityLine::through(&points).map(sloping).map_err(|cause| record.error(cause))
    }
}

fn read_branch(record: &Record, draft: &Draft) -> Result<Branch> {
    let branch = Branch {
        from: draft.bus(record, record.whole("fbus")?)?,
        to: draft.bus(record, record.whole("tbus")?)?,
        r: record.finite("r")?,
        x: record.finite("x")?,
        b: record.finite("b")?,
        rating: Some(record.limit("rateA")?),
        tap: Some(record.finite("ratio")?).filter(|tap| *tap != 0.0).unwrap_or(1.0),
        shift: record.finite("angle")?,
        is_transformer: record.finite("ratio")? != 0.0,
        in_service: record.finite("status")? > 0.0,
        ..Branch::default()
    };
    match branch.in_service && branch.from == branch.to {
        true => Err(record.error("it starts and ends at the same bus")),
        false => Ok(branch),
    }
}

fn read_cost(record: &Record) -> Result<Cost> {
    let n = usize::try_from(record.whole("n")?).map_err(|_| record.error("n is negative"))?;
    match record.whole("model")? {
        2 => Ok(Cost::Polynomial(record.tail(n)?.to_vec())),
        1 => {
            let points: Vec<(f64, f64)> =
                record.tail(n.saturating_mul(2))?.chunks(2).map(|point| (point[0], point[1])).collect();
            if points.iter().all(|point| *point == points[0]) {
                // Compensators and idle units often repeat one point.
                Ok(Cost::Polynomial(points.iter().take(1).map(|point| point.1).collect()))
            } else if points.windows(2).all(|pair| pair[0].0 < pair[1].0) {
                Ok(Cost::Piecewise(points))
            } else {
                Err(record.error("the MW of a piecewise cost must rise from point to point"))
            }
        }
        other => {
            Err(record.error(format!("model is {other}, but it must be 1 (piecewise) or 2 (polynomial)")))
        }
    }
}
