//! One operating point: its power flow, and a criterion's verdict on it.

use serde_json::{Value, json};

use super::text::{self, fixed, significant, table};
use super::{Report, controls, dc_links};
use crate::network::Component;
use crate::point::{FlowModel, Point, Role};
use crate::stages::stability::Details;
use crate::study::Case;

/// What `gridrisk flow` prints.
pub fn flow(case: &Case) -> Report {
    let point = &case.point;
    let mut json = flow_json(point);
    json["solved"] = case.is_solved().into();
    json["notes"] = json!(case.notes);
    let mut text = flow_in_words(point) + "\n";
    if !point.flow.norms.is_empty() {
        let norms: Vec<String> = point.flow.norms.iter().map(|norm| format!("{norm:.3e}")).collect();
        text += &format!("Mismatch norms of the last solve: {}.\n", norms.join(", "));
        json["mismatch_norms"] = json!(point.flow.norms);
    }
    if point.flow.roles.iter().any(|role| *role != Role::Off) {
        let all: Vec<usize> = (0..point.flow.v.len()).collect();
        text += &format!("\nBuses\n{}\nUnits\n{}", bus_table(point, &all), unit_table(point));
        if point.flow.model.has_flows() {
            text += &format!("\nBranches\n{}", branch_table(point));
        }
    }
    if point.topology.running_dc_links().next().is_some() {
        text += &format!("\nDC links\n{}", dc_links::text(point));
    }
    if controls::are_in(point) {
        text += &format!("\nVoltage controls\n{}", controls::text(point));
    }
    Report { text: text + &text::list("Left out or assumed", &case.notes), json }
}

/// What `gridrisk stability` prints.
pub fn stability(case: &Case) -> Report {
    let point = &case.point;
    let mut json = stability_json(point, case.details.as_ref());
    json["stable"] = (case.is_solved() && !point.margins.is_unstable()).into();
    json["solved"] = case.is_solved().into();
    json["notes"] = json!(case.notes);
    let mut text = flow_in_words(point) + "\n";
    if let Some(details) = &case.details {
        let all: Vec<usize> = (0..point.flow.v.len()).collect();
        text += &format!("{}\n", verdict(point));
        details.words.iter().for_each(|sentence| text += &format!("{sentence}\n"));
        text += &format!("\n{}", criterion_table(point, details, &all));
    }
    Report { text: text + &text::list("Left out or assumed", &case.notes), json }
}

fn vm(point: &Point, bus: usize) -> f64 {
    if point.flow.roles[bus] == Role::Off { f64::NAN } else { point.flow.v[bus].norm() }
}

/// A power flow in JSON. What has no solution is `null`.
pub fn flow_json(point: &Point) -> Value {
    let (network, angles) = (point.network(), point.angles());
    let known = |bus: usize, value: f64| {
        (point.flow.roles[bus] != Role::Off || !point.topology.is_live(bus)).then_some(value + 0.0)
    };
    let buses = network.buses.iter().enumerate().map(|(bus, data)| {
        json!({
            "id": data.id, "vm": vm(point, bus), "va": angles[bus], "role": point.flow.roles[bus].name(),
            "pd": point.load_at(bus).re, "qd": point.load_at(bus).im,
        })
    });
    let branches = network.branches.iter().enumerate().map(|(index, branch)| {
        let ([from, to], at) = (point.branch_flow(index), branch.from);
        let known = |bus: usize, value: f64| known(bus, value).filter(|_| point.flow.model.has_flows());
        json!({
            "id": index + 1, "from": network.buses[branch.from].id, "to": network.buses[branch.to].id,
            "in_service": point.topology.branch_on[index],
            "p_from": known(at, from.re), "q_from": known(at, from.im), "p_to": known(at, to.re), "q_to": known(at, to.im),
            "loading": point.branch_loading(index).and_then(|loading| known(at, loading)),
        })
    });
    let units = network.units.iter().zip(point.unit_outputs()).enumerate().map(|(index, (unit, output))| {
        json!({
            "id": index + 1, "bus": network.buses[unit.bus].id, "in_service": point.topology.unit_on[index],
            "pg": known(unit.bus, output.re), "qg": known(unit.bus, output.im),
        })
    });
    // `json!` would copy the lists, which for a large network are most of the memory in use.
    let mut flow = json!({"solved": point.is_solved(), "iterations": point.flow.iterations});
    (flow["buses"], flow["branches"], flow["gens"]) = (buses.collect(), branches.collect(), units.collect());
    if !network.dc_links.is_empty() {
        flow["dc_links"] = dc_links::json(point);
    }
    if controls::are_in(point) {
        flow["controls"] = controls::json(point);
    }
    flow
}

/// A criterion's verdict in JSON.
pub fn stability_json(point: &Point, details: Option<&Details>) -> Value {
    let buses = &point.network().buses;
    let mut verdict = json!({
        "stable": point.is_solved() && !point.margins.is_unstable(),
        "margin": point.margins.least,
        "critical_bus": point.margins.critical_bus.map(|bus| buses[bus].id),
    });
    for (name, figure) in details.iter().flat_map(|details| &details.figures) {
        verdict[name] = figure.clone();
    }
    let bus = |bus: usize| {
        let mut entry = json!({"id": buses[bus].id, "value": null});
        details
            .iter()
            .flat_map(|details| &details.buses)
            .for_each(|(name, values)| entry[name] = json!(values[bus]));
        entry
    };
    verdict["buses"] = (0..buses.len()).map(bus).collect();
    verdict
}

/// Whether the power flow solved, and its losses and lowest voltage.
pub fn flow_in_words(point: &Point) -> String {
    let buses = &point.network().buses;
    let unsolved = point
        .unsolved_islands()
        .filter_map(|island| point.topology.islands[island].slack)
        .map(|slack| buses[slack].id.to_string());
    let unsolved: Vec<String> = unsolved.collect();
    if !unsolved.is_empty() {
        let place = if point.topology.live_islands().count() > 1 {
            format!(" in the island of bus {}", unsolved.join(", nor of bus "))
        } else {
            String::new()
        };
        let (iterations, controls) = (point.flow.iterations, controls::in_words(point));
        let gives_way = point
            .failing_bus()
            .map_or(String::new(), |bus| format!(" The voltage gives way at bus {}.", buses[bus].id));
        return format!(
            "No power flow solution was found{place}, in {iterations} iterations.{gives_way}{controls}"
        );
    }
    let live = || (0..buses.len()).filter(|&bus| point.flow.roles[bus] != Role::Off);
    let Some(lowest) = live().min_by(|&a, &b| vm(point, a).total_cmp(&vm(point, b))) else {
        return "Nothing is energised: no island has both load and a running unit with Pmax above 0.".into();
    };
    match point.flow.model {
        FlowModel::CopperPlate => return "Balanced on a copper plate, with no flows and no losses.".into(),
        FlowModel::Dc => return format!("Solved as a DC flow, with no losses.{}", heaviest_branch(point)),
        FlowModel::Ac { .. } => {}
    }
    let losses: f64 = (0..point.network().branches.len())
        .flat_map(|branch| point.branch_flow(branch))
        .map(|power| power.re)
        .sum();
    let limited = live().filter(|&bus| matches!(point.flow.roles[bus], Role::AtQMax | Role::AtQMin)).count();
    format!(
        "Solved in {} iterations. Branch losses: {} MW. Lowest voltage: {:.4} pu, at bus {}. Buses at a reactive limit: {limited}.{}",
        point.flow.iterations,
        fixed(losses, 2),
        vm(point, lowest),
        buses[lowest].id,
        controls::in_words(point),
    )
}

fn heaviest_branch(point: &Point) -> String {
    let loadings = (0..point.network().branches.len())
        .filter_map(|branch| Some((point.branch_loading(branch)?, branch)));
    loadings.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(String::new(), |(loading, branch)| {
        format!(
            " Highest loading: {:.1}%, on {}.",
            100.0 * loading,
            Component::Branch(branch).name(point.network())
        )
    })
}

/// The criterion's margin and critical bus.
pub fn verdict(point: &Point) -> String {
    let Some(margin) = point.margins.least else {
        return "The criterion gives no margin here: it applies to none of the buses.".into();
    };
    let place = point
        .margins
        .critical_bus
        .map_or(String::new(), |bus| format!("; the critical bus is {}", point.network().buses[bus].id));
    format!(
        "{}: the margin is {}{place}.",
        if margin > 0.0 { "Stable" } else { "Unstable" },
        significant(margin, 6)
    )
}

/// The voltages, loads and generation of some buses.
pub fn bus_table(point: &Point, buses: &[usize]) -> String {
    let angles = point.angles();
    let row = |&bus: &usize| {
        let generation = if point.topology.plants[bus].running > 0 {
            point.generation(bus)
        } else {
            num_complex::Complex64::new(f64::NAN, f64::NAN)
        };
        let powers = [point.load_at(bus).re, point.load_at(bus).im, generation.re, generation.im]
            .map(|power| fixed(power, 2));
        let voltage = [
            point.network().buses[bus].id.to_string(),
            point.flow.roles[bus].name().into(),
            fixed(vm(point, bus), 5),
            fixed(angles[bus], 3),
        ];
        [voltage, powers].concat()
    };
    table(
        &[">bus", "role", ">vm (pu)", ">va (°)", ">load MW", ">load Mvar", ">gen MW", ">gen Mvar"],
        buses.iter().map(row),
    )
}

/// The criterion's columns for some buses.
pub fn criterion_table(point: &Point, details: &Details, buses: &[usize]) -> String {
    let columns = details.buses.keys().map(|name| format!(">{name}"));
    let headings: Vec<String> =
        [">bus", "role", ">vm (pu)"].map(str::to_owned).into_iter().chain(columns).collect();
    let row = |&bus: &usize| {
        let known = [
            point.network().buses[bus].id.to_string(),
            point.flow.roles[bus].name().into(),
            fixed(vm(point, bus), 5),
        ];
        known.into_iter().chain(details.buses.values().map(|values| significant(values[bus], 6))).collect()
    };
    table(&headings, buses.iter().map(row))
}

fn unit_table(point: &Point) -> String {
    let (network, outputs) = (point.network(), point.unit_outputs());
    let row = |index: usize| {
        let unit = &network.units[index];
        let (q_min, q_max) = match unit.compensator {
            Some(_) => unit.q_range(0.0, vm(point, unit.bus)),
            None => (unit.q_min, unit.q_max),
        };
        let powers = [
            outputs[index].re,
            if unit.lacks_p_max { f64::NAN } else { point.topology.unit_capacity[index] },
            outputs[index].im,
            q_min,
            q_max,
        ]
        .map(|power| fixed(power, 2));
        [Component::Unit(index).name(network), network.buses[unit.bus].id.to_string()]
            .into_iter()
            .chain(powers)
            .collect()
    };
    table(
        &["unit", ">bus", ">MW", ">Pmax", ">Mvar", ">Qmin", ">Qmax"],
        (0..outputs.len()).filter(|&unit| point.topology.unit_on[unit]).map(row),
    )
}

fn branch_table(point: &Point) -> String {
    let network = point.network();
    let row = |index: usize| {
        let (branch, [from, to]) = (&network.branches[index], point.branch_flow(index));
        let names = [
            Component::Branch(index).name(network),
            network.buses[branch.from].id.to_string(),
            network.buses[branch.to].id.to_string(),
        ];
        let loading = fixed(point.branch_loading(index).map_or(f64::NAN, |loading| 100.0 * loading), 1);
        names
            .into_iter()
            .chain([from.re, from.im, to.re, to.im].map(|power| fixed(power, 2)))
            .chain([loading])
            .collect()
    };
    let closed = (0..network.branches.len()).filter(|&branch| point.topology.branch_on[branch]);
    table(
        &["branch", ">from", ">to", ">MW from", ">Mvar from", ">MW to", ">Mvar to", ">loading (%)"],
        closed.map(row),
    )
}
