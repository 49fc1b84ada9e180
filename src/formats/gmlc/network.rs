//! `bus.csv`, `gen.csv`, `branch.csv` and `storage.csv`.

use std::collections::HashMap;

use super::{Folder, Record, Sheet, Storage, System, records};
use crate::Result;
use crate::formats::draft::{add_infinite_buses, label};
use crate::network::{
    Branch, Bus, BusKind, Component, Cost, HOURS_PER_YEAR, Network, Outage, Rates, Reliability, Unit,
};

const BASE_MVA: f64 = 100.0;
/// The tables have no voltage band.
const BAND: (f64, f64) = (0.95, 1.05);

pub fn read(nodes: &Sheet, folder: &mut Folder, with_dc_line: bool) -> Result<System> {
    let (gens, lines) = (folder.table("gen.csv", "gen_uid")?, folder.table("branch.csv", "from_bus")?);
    if let Some(empty) =
        [nodes, &gens, &lines].map(|sheet| &sheet.table).into_iter().find(|table| table.rows().is_empty())
    {
        return Err(empty.header_error("there is no row under this header"));
    }
    let mut positions = HashMap::new();
    for (position, record) in records(nodes).enumerate() {
        if positions.insert(record.whole("bus_id")?, position).is_some() {
            return Err(record.error(format!("bus {} is listed twice", record.text("bus_id")?)));
        }
    }
    let position = |record: Record, column: &str| {
        let id = record.whole(column)?;
        positions.get(&id).copied().ok_or_else(|| record.error(format!("there is no bus {id}")))
    };
    let buses: Vec<Bus> = records(nodes).map(bus).collect::<Result<_>>()?;
    let mut units: Vec<Unit> =
        records(&gens).map(|record| unit(record, position(record, "bus_id")?)).collect::<Result<_>>()?;
    let ends = |record| Ok([position(record, "from_bus")?, position(record, "to_bus")?]);
    let branches = records(&lines).map(|record| branch(record, ends(record)?)).collect::<Result<_>>()?;
    share_set_points(&mut units, &buses);
    let storage = storage(&gens, &mut units, folder)?;
    let mut network = Network::new(BASE_MVA, buses, units, branches);
    network
        .notes
        .push(format!("The RTS-GMLC tables have no voltage band; {} to {} pu is assumed.", BAND.0, BAND.1));
    add_infinite_buses(&mut network);
    let mut outages = outages(&gens, &lines)?;
    if with_dc_line {
        outages.extend(super::dc_branch::read(&folder.table("dc_branch.csv", "from_bus")?, &mut network)?);
    } else if folder.has("dc_branch.csv") {
        // It is opened so that a shard carries it, and a merge elsewhere has the same notes.
        folder.source("dc_branch.csv")?;
        network
            .notes
            .push("The DC line of dc_branch.csv is left out; a study takes it with `gmlc.dc_link`.".into());
    }
    let mut unread: Vec<&str> = [nodes, &gens, &lines].into_iter().flat_map(Sheet::left_out).collect();
    unread.sort_unstable();
    if !unread.is_empty() {
        network.notes.push(format!("Columns left out: {}.", unread.join(", ")));
    }
    Ok(System { network, outages, storage })
}

fn bus(record: Record) -> Result<Bus> {
    let kind = match record.choice("bus_type", &["PQ", "PV", "Ref"])? {
        "PQ" => BusKind::Pq,
        "PV" => BusKind::Pv,
        _ => BusKind::Reference,
    };
    Ok(Bus {
        id: record.whole("bus_id")?,
        name: record.text("bus_name").ok().filter(|name| !name.is_empty()).map(str::to_owned),
        kind,
        pd: record.number("mw_load")?,
        qd: record.number("mvar_load")?,
        gs: record.number("mw_shunt_g")?,
        bs: record.number("mvar_shunt_b")?,
        area: record.whole("area")? as i64,
        zone: record.optional("zone")?.unwrap_or(1.0) as i64,
        vm: record.size("v_mag")?,
        va: record.number("v_angle")?,
        base_kv: record.size("basekv")?,
        v_min: BAND.0,
        v_max: BAND.1,
        position: record.optional("lng")?.zip(record.optional("lat")?),
        ..Bus::default()
    })
}

fn unit(record: Record, bus: usize) -> Result<Unit> {
    let unit = Unit {
        name: Some(record.text("gen_uid")?.to_owned()),
        bus,
        pg: record.number("mw_inj")?,
        qg: record.number("mvar_inj")?,
        q_min: record.number("qmin_mvar")?,
        q_max: record.number("qmax_mvar")?,
        v_set: record.size("v_setpoint_p.u.")?,
        p_min: record.number("pmin_mw")?,
        p_max: record.size("pmax_mw")?,
        in_service: true,
        fuel: record.text("fuel").ok().and_then(label),
        technology: record.text("unit_type").ok().and_then(label),
        ..Unit::default()
    };
    if unit.q_min > unit.q_max || unit.v_set == 0.0 {
        return Err(record.error("a unit needs a set-point above 0, and its QMin at or below its QMax"));
    }
    Ok(Unit { cost: cost(record, unit.p_max)?, ..unit })
}

/// The cost of fuel and of running, from the heat rates in Btu/kWh: an average, then increments.
fn cost(record: Record, p_max: f64) -> Result<Option<Cost>> {
    let (fuel, running) = (record.optional("fuel_price_$/mmbtu")?, record.optional("vom")?.unwrap_or(0.0));
    let mut points = vec![(0.0, 0.0)];
    for step in 0.. {
        let rate = record.optional(&format!("hr_{}_{step}", if step == 0 { "avg" } else { "incr" }))?;
        let Some((share, rate)) = record.optional(&format!("output_pct_{step}"))?.zip(rate) else { break };
        let (from, so_far) = points[points.len() - 1];
        if share * p_max > from {
            points.push((
                share * p_max,
                so_far + (share * p_max - from) * (fuel.unwrap_or(0.0) * rate / 1000.0 + running),
            ));
        }
    }
    // Wind and sun have no heat rates, and fuel that costs nothing.
    let without_fuel = (fuel == Some(0.0)).then(|| Cost::Polynomial(vec![running, 0.0]));
    Ok((points.len() > 1).then_some(Cost::Piecewise(points)).or(without_fuel))
}

/// A unit with no reactive range has a set-point of 1 in the table, which must not displace its plant's.
fn share_set_points(units: &mut [Unit], buses: &[Bus]) {
    let regulating = units.iter().filter(|unit| unit.q_min < unit.q_max);
    let set_points: HashMap<usize, f64> = regulating.map(|unit| (unit.bus, unit.v_set)).collect();
    for unit in units.iter_mut().filter(|unit| unit.q_min == unit.q_max) {
        let stored = Some(buses[unit.bus].vm).filter(|&vm| vm > 0.0);
        unit.v_set = set_points.get(&unit.bus).copied().or(stored).unwrap_or(unit.v_set);
    }
}

fn branch(record: Record, [from, to]: [usize; 2]) -> Result<Branch> {
    let branch = Branch {
        name: Some(record.text("uid")?.to_owned()),
        from,
        to,
        r: record.number("r")?,
        x: record.number("x")?,
        b: record.number("b")?,
        rating: Some(record.size("cont_rating")?).filter(|&rating| rating > 0.0),
        tap: Some(record.size("tr_ratio")?).filter(|&ratio| ratio > 0.0).unwrap_or(1.0),
        is_transformer: record.size("tr_ratio")? > 0.0,
        in_service: true,
        ..Branch::default()
    };
    if from == to || (branch.r, branch.x) == (0.0, 0.0) {
        return Err(record.error("a branch needs two different buses, and an impedance"));
    }
    Ok(branch)
}

fn outages(gens: &Sheet, lines: &Sheet) -> Result<Vec<(Vec<Outage>, Reliability)>> {
    let mut entries = Vec::new();
    let mut add = |component, failures_per_year: f64, repair_hours: f64| {
        if failures_per_year.is_finite() && failures_per_year * repair_hours > 0.0 {
            entries.push((
                vec![Outage::full(component)],
                Reliability::Rates(Rates { failures_per_year, repair_hours }),
            ));
        }
    };
    // A time to failure of 0 stands for a unit that does not fail.
    for (unit, record) in records(gens).enumerate() {
        add(Component::Unit(unit), HOURS_PER_YEAR / record.size("mttf_hr")?, record.size("mttr_hr")?);
    }
    for (branch, record) in records(lines).enumerate() {
        add(Component::Branch(branch), record.size("perm_outrate")?, record.size("duration")?);
    }
    Ok(entries)
}

/// The units of type `STORAGE`, each with the volume of its head reservoir. Their Pmax becomes 0.
fn storage(gens: &Sheet, units: &mut [Unit], folder: &mut Folder) -> Result<Vec<Storage>> {
    let mut all = Vec::new();
    for (unit, record) in records(gens).enumerate() {
        if !record.text("unit_type")?.eq_ignore_ascii_case("storage") {
            continue;
        }
        let (volumes, name) = (folder.table("storage.csv", "gen_uid")?, record.text("gen_uid")?);
        let is_head = |volume: &Record| volume.says("gen_uid", name) && !volume.says("position", "tail");
        let head = records(&volumes)
            .find(is_head)
            .ok_or_else(|| record.error(format!("storage.csv has no volume for {name}")))?;
        let (mwh, initial_mwh) =
            (1000.0 * head.size("max_volume_gwh")?, 1000.0 * head.size("initial_volume_gwh")?);
        let efficiency = record.size("storage_roundtrip_efficiency")? / 100.0;
        if initial_mwh > mwh {
            return Err(head.error("the initial volume is above the greatest"));
        } else if !(efficiency > 0.0 && efficiency <= 1.0 && units[unit].p_max > 0.0) {
            return Err(record.error(
                "a store needs a PMax above 0, and a round-trip efficiency above 0 and at most 100%",
            ));
        }
        let discharge_mw = std::mem::take(&mut units[unit].p_max);
        all.push(Storage {
            unit,
            discharge_mw,
            charge_mw: record.size("pump_load_mw")?,
            efficiency,
            mwh,
            initial_mwh,
        });
    }
    Ok(all)
}
