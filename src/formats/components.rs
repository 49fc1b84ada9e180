//! How the rows of a table name components: in one column, or by their buses and id, or by name.

use std::collections::{HashMap, HashSet};

use super::Source;
use super::table::{Row, Table};
use crate::Result;
use crate::network::{Bus, Component, Equipment, Network, Outage};

const FROM: &[&str] = &["from_bus", "from"];
const TO: &[&str] = &["to_bus", "to"];
const THIRD: &[&str] = &["third_bus"];
const BUS: &[&str] = &["bus"];
const ID: &[&str] = &["circuit", "ckt", "id"];
const NAME: &[&str] = &["name"];

/// Reads a table that has a row for each of some components.
pub fn table(source: &Source) -> Result<Table> {
    Table::read(source, &["component"])
        .or_else(|error| Table::read(source, &[FROM, BUS, NAME].concat()).map_err(|_| error))
}

/// The columns that neither say which component a row is about nor are among `known`.
pub fn other_columns<'a>(table: &'a Table, known: &[&str]) -> Vec<&'a str> {
    let known = [&["component", "description"], FROM, TO, THIRD, BUS, ID, NAME, known].concat();
    table.columns().filter(|name| !known.contains(name)).collect()
}

/// The cells of a row, and a remark for the end of its description.
pub type Filling = (Vec<String>, String);

/// A CSV table with these `columns`, and a row for each thing in service that is `wanted`.
/// A row is empty unless `fill` has cells for its first part.
pub fn table_to_fill(
    network: &Network,
    columns: &[&str],
    wanted: impl Fn(Component) -> bool,
    fill: impl Fn(Component) -> Option<Filling>,
) -> Vec<u8> {
    let equipment = network.equipment();
    let mut uses = HashMap::<String, usize>::new();
    equipment.iter().for_each(|one| *uses.entry(one.key()).or_default() += 1);
    // The byte-order mark makes Excel read names as UTF-8.
    let has_accents = network.buses.iter().any(|bus| bus.name.as_ref().is_some_and(|name| !name.is_ascii()));
    let mut table = csv::Writer::from_writer(if has_accents { "\u{feff}".into() } else { Vec::new() });
    let mut write = |first: &str, middle: &[&str], last: &str| {
        table.write_record([&[first], middle, &[last]].concat()).expect("memory can be written")
    };
    write("component", columns, "description");
    let can_fail: HashSet<Component> = Component::all(network).collect();
    for one in &equipment {
        if one.parts.iter().any(|&part| can_fail.contains(&part) && wanted(part)) {
            let is_plain = one.circuit.chars().all(|c| c.is_alphanumeric() || "._&*".contains(c));
            let label = match uses[&one.key()] == 1 && is_plain {
                true => one.label(),
                false => one.parts.iter().map(|part| part.name(network)).collect::<Vec<_>>().join("+"),
            };
            let (cells, description) = match fill(one.parts[0]) {
                Some((cells, remark)) => (cells, format!("{}; {remark}", describe(one, network))),
                None => (vec![String::new(); columns.len()], describe(one, network)),
            };
            write(&label, &cells.iter().map(String::as_str).collect::<Vec<_>>(), &description);
        }
    }
    table.into_inner().expect("memory can be written")
}

fn describe(one: &Equipment, network: &Network) -> String {
    let buses = one.buses.iter().filter_map(|&id| Some(&network.buses[network.bus_position(id)?]));
    let place = |bus: &Bus| {
        let name = bus.name.clone().unwrap_or_else(|| format!("bus {}", bus.id));
        if bus.base_kv > 0.0 { format!("{name} ({} kV)", bus.base_kv) } else { name }
    };
    let what = match one.parts[..] {
        [Component::Unit(row)] => match &network.units[row] {
            unit if unit.lacks_p_max => format!("unit giving {} MW at", unit.pg),
            unit if unit.p_max > 0.0 => format!("{} MW unit at", unit.p_max),
            unit if unit.converter.is_some() => "converter at".into(),
            _ => "compensator at".into(),
        },
        [Component::Shunt(_)] => "shunt at".into(),
        [Component::DcLink(_)] => "DC link from".into(),
        [_] => "branch from".into(),
        _ => "first of three windings from".into(),
    };
    let name = one
        .name
        .filter(|_| one.parts[0].class() != "shunt")
        .map_or(String::new(), |name| format!(": {name}"));
    format!(
        "{} is the {what} {}{name}",
        one.parts[0].name(network),
        buses.map(place).collect::<Vec<_>>().join(" to ")
    )
    .replace(char::is_control, " ")
}

/// What a row names, in the components' order: one component, the windings of one, or a common mode.
pub fn named_by(table: &Table, row: &Row, network: &Network) -> Result<Vec<Outage>> {
    let cell = |names: &[&str]| {
        names.iter().find_map(|name| table.column(name)).map_or("", |column| row.text(column))
    };
    let joined = |parts: &[&str], with: &str| {
        parts.iter().copied().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(with)
    };
    let (component, id) = (cell(&["component"]), cell(ID).trim_matches('\''));
    let class = Component::CLASSES.into_iter().find(|class| component.eq_ignore_ascii_case(class));
    let buses = joined(&[cell(FROM), cell(TO), cell(THIRD), cell(BUS)], "-");
    let names = match class {
        None if !component.is_empty() => component.to_owned(),
        Some("shunt") if !buses.is_empty() => format!("shunt:{buses}"),
        _ if !buses.is_empty() => {
            format!("{}:{buses}/{id}", class.unwrap_or(if cell(TO).is_empty() { "gen" } else { "branch" }))
        }
        // A name that is a number would pass for a row.
        _ if !cell(NAME).is_empty() => format!("{}:'{}'", class.unwrap_or_default(), cell(NAME)),
        _ => return Err(table.error(row, "the component is missing; write gen:ROW, branch:ROW or shunt:BUS")),
    };
    let out = Outage::parse_all(Outage::split_names(names.trim_start_matches(':')), network);
    match out.map_err(|cause| table.error(row, cause))? {
        out if out.is_empty() => Err(table.error(row, format!("`{names}` is not a component"))),
        mut out => {
            out.sort_by_key(|outage| outage.component);
            Ok(out)
        }
    }
}
