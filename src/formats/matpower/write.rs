//! Writing a network as a MATPOWER case.

use num_complex::Complex64;

use super::{BRANCH, BUS, GEN, GENCOST, dc_line};
use crate::formats::draft::UNLIMITED_MW;
use crate::network::{Branch, Bus, BusKind, Cost, Network, Unit};

/// The text of a case whose function is called `name`, and what the format could not hold.
pub fn write(network: &Network, name: &str) -> (String, Vec<String>) {
    let losses = losses(network);
    let dc_lines: Vec<Vec<f64>> = dc_line::rows(network).collect();
    let network = &without_links(network);
    let mut function: String =
        name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    if !function.starts_with(char::is_alphabetic) {
        function.insert_str(0, "case");
    }
    let mut text = format!("function mpc = {function}\n% Written by gridrisk.\n");
    network.notes.iter().chain(&losses).for_each(|note| text += &format!("% {}\n", one_line(note)));
    text += &format!("\nmpc.version = '2';\nmpc.baseMVA = {};\n", number(network.base_mva));
    let mut shunts = vec![Complex64::ZERO; network.buses.len()];
    for branch in network.branches.iter().filter(|branch| branch.in_service) {
        shunts[branch.from] += branch.end_shunts[0] * network.base_mva;
        shunts[branch.to] += branch.end_shunts[1] * network.base_mva;
    }
    text += &matrix("bus", BUS, network.buses.iter().zip(shunts).map(bus));
    text += &matrix("gen", GEN, network.units.iter().map(|one| unit(one, network)));
    text += &matrix("branch", BRANCH, network.branches.iter().map(|one| branch(one, network)));
    if network.units.iter().any(|unit| unit.cost.is_some()) {
        let mut costs: Vec<Vec<f64>> = network.units.iter().map(cost).collect();
        let width = costs.iter().map(Vec::len).max().unwrap_or(0);
        costs.iter_mut().for_each(|row| row.resize(width, 0.0));
        text += &matrix("gencost", GENCOST, costs.into_iter());
    }
    if !dc_lines.is_empty() {
        text += &matrix("dcline", &dc_line::COLUMNS, dc_lines.into_iter());
    }
    text += &names("bus_name", network.buses.iter().map(|bus| &bus.name));
    text += &names("gen_name", network.units.iter().map(|unit| &unit.name));
    text += &names("gentype", network.units.iter().map(|unit| &unit.technology));
    text += &names("genfuel", network.units.iter().map(|unit| &unit.fuel));
    text += &names("branch_name", network.branches.iter().map(|branch| &branch.name));
    (text, losses)
}

/// The network less what `mpc.dcline` holds. A link that it cannot hold becomes loads.
fn without_links(network: &Network) -> Network {
    let mut network = network.clone();
    network.units.retain(|unit| !unit.is_part_of_link());
    for link in network.dc_links.iter().filter(|link| link.in_service && link.converters.len() > 2) {
        for end in &link.converters {
            let (bus, drawn) = (&mut network.buses[end.bus], end.draw(link.mw));
            (bus.pd, bus.qd) = (bus.pd + drawn.re, bus.qd + drawn.im);
        }
    }
    network
}

fn losses(network: &Network) -> Vec<String> {
    let Network { buses, units, branches, controls, .. } = network;
    let follows_voltage =
        |bus: &&Bus| !bus.voltage_dependence.is_constant() || bus.reactive_dependence.is_some();
    let has_shunts = |branch: &&Branch| branch.in_service && branch.end_shunts != [Complex64::ZERO; 2];
    let has_costs = units.iter().any(|unit| unit.cost.is_some());
    let counts = [
        (
            "Line-end and magnetising shunts moved to their buses, where they outlast the branch",
            branches.iter().filter(has_shunts).count(),
        ),
        ("Voltage-dependent loads written as constant power", buses.iter().filter(follows_voltage).count()),
        ("Remote voltage controls written as set-points of the plants' own buses", controls.remote.len()),
        ("Tap changers and switched shunts written at their present setting", controls.regulators.len()),
        (
            "Fixed loads written as loads that scale",
            buses.iter().filter(|bus| bus.fixed_load != Complex64::ZERO).count(),
        ),
        (
            "Ratings that are currents written as their MVA at 1 pu",
            branches.iter().filter(|branch| branch.rating_is_current && branch.rating.is_some()).count(),
        ),
        (
            "Impedances that differ by direction written as from their first bus",
            branches.iter().filter(|branch| branch.reverse_impedance.is_some()).count(),
        ),
        (
            "SVCs and STATCOMs written as units with fixed limits and no droop",
            units.iter().filter(|unit| unit.compensator.is_some()).count(),
        ),
        (
            "DC lines with more than two ends written as loads",
            network.dc_links.iter().filter(|link| link.in_service && link.converters.len() > 2).count(),
        ),
        (
            "Converters written as units or as fixed Mvar, which do not follow their link's MW or its failure",
            units.iter().filter(|unit| unit.converter.is_some() && !unit.is_trailing).count()
                + network
                    .dc_links
                    .iter()
                    .flat_map(|link| &link.converters)
                    .filter(|end| end.forward.im != 0.0)
                    .count(),
        ),
        ("Missing MW limits written as Inf", units.iter().filter(|unit| unit.lacks_p_max).count()),
        ("Missing costs written as 0", units.iter().filter(|unit| has_costs && unit.cost.is_none()).count()),
        (
            "Capability curves written as straight sides",
            units.iter().filter(|unit| unit.capability.len() > 2).count(),
        ),
        ("Bus coordinates left out", buses.iter().filter(|bus| bus.position.is_some()).count()),
    ];
    counts.iter().filter(|(_, count)| *count > 0).map(|(what, count)| format!("{what}: {count}.")).collect()
}

fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// The shortest text that reads back as the same number.
fn number(value: f64) -> String {
    match value.abs() {
        f64::INFINITY => if value > 0.0 { "Inf" } else { "-Inf" }.into(),
        size if size != 0.0 && !(1e-5..1e15).contains(&size) => format!("{value:e}"),
        _ => (value + 0.0).to_string(),
    }
}

fn matrix(name: &str, columns: &[&str], rows: impl Iterator<Item = Vec<f64>>) -> String {
    let row = |row: Vec<f64>| format!("\t{};\n", row.into_iter().map(number).collect::<Vec<_>>().join("\t"));
    format!("\n%\t{}\nmpc.{name} = [\n{}];\n", columns.join("\t"), rows.map(row).collect::<String>())
}

fn names<'a>(field: &str, names: impl Iterator<Item = &'a Option<String>> + Clone) -> String {
    if names.clone().all(Option::is_none) {
        return String::new();
    }
    let row = |name: &Option<String>| {
        format!("\t'{}';\n", one_line(name.as_deref().unwrap_or_default()).replace('\'', "''"))
    };
    format!("\nmpc.{field} = {{\n{}}};\n", names.map(row).collect::<String>())
}

fn bus((bus, shunt): (&Bus, Complex64)) -> Vec<f64> {
    let kind = match bus.kind {
        BusKind::Pq => 1.0,
        BusKind::Pv => 2.0,
        BusKind::Reference => 3.0,
        BusKind::Isolated => 4.0,
    };
    let &Bus { id, pd, qd, gs, bs, area, vm, va, base_kv, zone, v_max, v_min, .. } = bus;
    vec![
        id as f64,
        kind,
        pd,
        qd,
        gs + shunt.re,
        bs + shunt.im,
        area as f64,
        vm,
        va,
        base_kv,
        zone as f64,
        v_max,
        v_min,
    ]
}

fn unit(unit: &Unit, network: &Network) -> Vec<f64> {
    let &Unit { bus, pg, qg, q_max, q_min, v_set, in_service, p_max, p_min, .. } = unit;
    let (id, limit) =
        (network.buses[bus].id as f64, if p_max < UNLIMITED_MW { p_max } else { f64::INFINITY });
    let mut row = vec![id, pg, qg, q_max, q_min, v_set, network.base_mva, in_service.into(), limit, p_min];
    if !unit.capability.is_empty() {
        let side = |is_upper: bool, mw: f64| {
            let lines = unit.capability.iter().filter(|line| line.is_upper == is_upper);
            let tighter = if is_upper { f64::min } else { f64::max };
            lines.map(|line| line.intercept + line.slope * mw).reduce(tighter).unwrap_or(if is_upper {
                q_max
            } else {
                q_min
            })
        };
        row.extend([0.0, p_max, side(false, 0.0), side(true, 0.0), side(false, p_max), side(true, p_max)]);
    }
    row.resize(21, 0.0);
    row
}

fn branch(branch: &Branch, network: &Network) -> Vec<f64> {
    let &Branch { from, to, r, x, b, rating, tap, shift, in_service, .. } = branch;
    let ([from, to], ratio) = (
        [from, to].map(|bus| network.buses[bus].id as f64),
        if tap == 1.0 && shift == 0.0 && !branch.is_transformer { 0.0 } else { tap },
    );
    vec![from, to, r, x, b, rating.unwrap_or(0.0), 0.0, 0.0, ratio, shift, in_service.into(), -360.0, 360.0]
}

fn cost(unit: &Unit) -> Vec<f64> {
    let (model, count, numbers) = match &unit.cost {
        Some(Cost::Piecewise(points)) => {
            (1.0, points.len(), points.iter().flat_map(|&(mw, cost)| [mw, cost]).collect())
        }
        Some(Cost::Polynomial(coefficients)) => (2.0, coefficients.len(), coefficients.clone()),
        None => (2.0, 2, vec![0.0; 2]),
    };
    [vec![model, 0.0, 0.0, count as f64], numbers].concat()
}
