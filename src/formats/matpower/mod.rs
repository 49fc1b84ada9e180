//! MATPOWER case files, format version 2.

mod notes;
mod record;
mod syntax;

use std::collections::HashMap;
use std::path::Path;

use super::Source;
use crate::network::{Branch, Bus, BusKind, CapabilityLine, Cost, Network, Unit};
use crate::{Error, Result};
use record::Record;
use syntax::{Fields, Value};

/// The capacity that stands for `Inf`, since shares of an infinite capacity mean nothing.
const UNLIMITED_MW: f64 = 1e6;

const BUS: &[&str] =
    &["bus_i", "type", "Pd", "Qd", "Gs", "Bs", "area", "Vm", "Va", "baseKV", "zone", "Vmax", "Vmin"];
const GEN: &[&str] = &["bus", "Pg", "Qg", "Qmax", "Qmin", "Vg", "mBase", "status", "Pmax", "Pmin"];
const BRANCH: &[&str] =
    &["fbus", "tbus", "r", "x", "b", "rateA", "rateB", "rateC", "ratio", "angle", "status"];
const GENCOST: &[&str] = &["model", "startup", "shutdown", "n"];

/// Bus numbers and their positions.
type Positions = HashMap<u64, usize>;

/// Reads a case. Code and expressions are refused by line.
pub fn read(source: &Source) -> Result<Network> {
    let path = source.path.as_path();
    let fields = syntax::parse(path, &source.text)?;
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
    let mut positions = Positions::new();
    let mut buses = Vec::new();
    for record in &bus_records {
        let bus = read_bus(record)?;
        if let Some(first) = positions.insert(bus.id, buses.len()) {
            return Err(record.error(format!(
                "bus {} is already on line {}",
                bus.id,
                bus_records[first].line()
            )));
        }
        buses.push(bus);
    }
    if let Some((_, Value::Cells(names))) = fields.get("bus_name")
        && names.len() == buses.len()
    {
        buses.iter_mut().zip(names).for_each(|(bus, name)| bus.name = Some(name.trim().to_owned()));
    }
    let mut units: Vec<Unit> =
        required("gen", GEN)?.iter().map(|record| read_unit(record, &positions)).collect::<Result<_>>()?;
    let branches = required("branch", BRANCH)?
        .iter()
        .map(|record| read_branch(record, &positions))
        .collect::<Result<_>>()?;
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
    let mut network = Network::new(base_mva, buses, units, branches);
    network.notes = notes::left_out(&fields, &network);
    Ok(network)
}

fn check_version(path: &Path, fields: &Fields) -> Result<()> {
    match fields.get("version") {
        Some((line, Value::Text(version))) if version != "2" => Err(Error::at_line(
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
        id: u64::try_from(record.whole("bus_i")?)
            .map_err(|_| record.error("a bus number cannot be negative"))?,
        name: None,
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

fn bus_position(record: &Record, column: &str, positions: &Positions) -> Result<usize> {
    let id = record.whole(column)?;
    let position = u64::try_from(id).ok().and_then(|id| positions.get(&id));
    position.copied().ok_or_else(|| record.error(format!("unknown bus {id}: mpc.bus has no such bus")))
}

fn read_unit(record: &Record, positions: &Positions) -> Result<Unit> {
    let in_service = record.finite("status")? > 0.0;
    let (q_min, q_max) = if in_service {
        record.range("Qmin", "Qmax")?
    } else {
        (record.limit("Qmin")?, record.limit("Qmax")?)
    };
    Ok(Unit {
        bus: bus_position(record, "bus", positions)?,
        pg: record.finite("Pg")?,
        qg: record.finite("Qg")?,
        q_min,
        q_max,
        capability: if in_service { read_capability(record)? } else { Vec::new() },
        v_set: if in_service { record.positive("Vg")? } else { record.finite("Vg")? },
        p_min: record.limit("Pmin")?,
        p_max: record.limit("Pmax")?.clamp(-UNLIMITED_MW, UNLIMITED_MW),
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

fn read_branch(record: &Record, positions: &Positions) -> Result<Branch> {
    let branch = Branch {
        from: bus_position(record, "fbus", positions)?,
        to: bus_position(record, "tbus", positions)?,
        r: record.finite("r")?,
        x: record.finite("x")?,
        b: record.finite("b")?,
        rating: Some(record.limit("rateA")?).filter(|rating| *rating != 0.0 && rating.is_finite()),
        tap: Some(record.finite("ratio")?).filter(|tap| *tap != 0.0).unwrap_or(1.0),
        shift: record.finite("angle")?,
        in_service: record.finite("status")? > 0.0,
        ..Branch::default()
    };
    let faults = [
        (branch.from == branch.to, "it starts and ends at the same bus"),
        (
            branch.r.hypot(branch.x) < 1e-12,
            "r and x are both 0; merge its buses, or give it a small reactance",
        ),
        (branch.tap < 0.0, "its ratio is negative"),
        (branch.rating.is_some_and(|rating| rating < 0.0), "its rateA is negative"),
    ];
    match faults.iter().find(|(found, _)| *found && branch.in_service) {
        Some((_, cause)) => Err(record.error(cause)),
        None => Ok(branch),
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
