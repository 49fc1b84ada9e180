//! One state, stage by stage.

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::Report;
use super::json::names;
use super::point::{bus_table, criterion_table, flow_in_words, flow_json, stability_json, verdict};
use super::text::{fixed, significant, table};
use crate::network::Component;
use crate::point::{Action, Class, LOSS_OF_LOAD_MW, Point, Role, State};
use crate::stages::stability::Details;

/// The most rows in a table. JSON has them all.
const MAX_ROWS: usize = 30;
const WEAKEST_BUSES: usize = 5;

/// What `gridrisk explain` prints. `details` is the criterion's account of the point before any remedy.
pub fn explain(
    state: &State,
    details: Option<&Details>,
    stage_names: &IndexMap<&str, Vec<String>>,
) -> Report {
    let point = &state.point;
    let title = if point.number > 0 { format!("State {}", point.number) } else { "This state".into() };
    let heading = |title: &str, stage: &str| format!("\n{title} ({})\n", stage_names[stage].join(", "));
    let text = [
        format!("{title} is {}: {}.\n", state.class.name(), meaning(state)),
        format!("\nOutages and load\n{}", outages(point)),
        heading("Dispatch", "dispatch") + &dispatch(state),
        heading("Power flow", "power_flow") + &power_flow(point),
        heading("Stability", "stability") + &stability(point, details),
        heading("Remedy", "remedial") + &remedy(state),
        format!("\nLoad lost\n{}", losses(state)),
    ];
    Report { text: text.concat(), json: to_json(state, details) }
}

fn to_json(state: &State, details: Option<&Details>) -> Value {
    let (point, network) = (&state.point, state.point.network());
    let islands = point.topology.islands.iter().enumerate().map(|(index, island)| {
        json!({
            "buses": point.topology.buses_in(index).map(|bus| network.buses[bus].id).collect::<Vec<_>>(),
            "slack": island.slack.map(|bus| network.buses[bus].id), "solved": point.is_island_solved(index),
            "load_mw": island.load * point.load, "capacity_mw": island.capacity,
        })
    });
    let shed = shedding_buses(state)
        .into_iter()
        .map(|bus| json!({"id": network.buses[bus].id, "mw": state.shed_at(bus)}));
    let stores = point.stores().iter().map(|store| json!({"name": network.units[store.unit].name, "mw": store.mw, "stored_mwh": store.stored_mwh}));
    json!({
        "state": (point.number > 0).then_some(point.number), "out": names(&point.topology.out, network), "load": point.load,
        "hour": point.hour.map(|hour| hour + 1), "stores": stores.collect::<Vec<_>>(),
        "weight": state.weight, "class": state.class, "margin": point.margins.least,
        "critical_bus": point.margins.critical_bus.map(|bus| network.buses[bus].id),
        "set_points": network.units.iter().map(|unit| point.topology.plants[unit.bus].v_set).collect::<Vec<_>>(),
        "failing_bus": point.failing_bus().map(|bus| network.buses[bus].id),
        "idle": point.topology.idle_units().map(|unit| Component::Unit(unit).name(network)).collect::<Vec<_>>(),
        "switched_mvar": switched(point), "remedied_switched_mvar": state.remedied.as_ref().map(switched),
        "dispatchable_cut_mw": state.dispatchable_cut(),
        "shed_island_mw": state.shed.island, "shed_deficit_mw": state.shed.deficit,
        "shed_remedial_mw": state.failure.is_none().then_some(state.shed.remedial),
        "shed_by_bus": shed.collect::<Vec<_>>(), "actions": state.last_point().adjustments.actions,
        "caveats": state.caveats, "failure": state.failure,
        "islands": islands.collect::<Vec<_>>(), "dispatch_mw": point.schedule.pg,
        "flow": flow_json(point), "stability": stability_json(point, details),
        "remedied": state.remedied.as_ref().map(|after| json!({"flow": flow_json(after), "margin": after.margins.least})),
    })
}

/// The Mvar at 1 pu that each bus has beyond the file's shunt.
fn switched(point: &Point) -> serde_json::Map<String, Value> {
    let shunts =
        point.adjustments.shunts.iter().map(|&(bus, _)| (&point.network().buses[bus], point.shunt(bus)));
    shunts.map(|(bus, drawn)| (bus.id.to_string(), json!(-drawn.im - bus.bs))).collect()
}

/// How the units that run, the shunts and the DC links differ from one point to another, or from the file.
fn operation(before: Option<&Point>, after: &Point) -> String {
    let (units, mut text) = (&after.network().units, String::new());
    let idle = |point: &Point| {
        point.topology.idle_units().fold((0, 0.0), |(count, mw), unit| (count + 1, mw + units[unit].p_max))
    };
    match (before.map(idle), idle(after)) {
        (None, (count @ 1.., mw)) => {
            text += &format!("  Units standing idle: {count}, with {} MW.\n", fixed(mw, 0))
        }
        (Some((count @ 1.., _)), (0, _)) => text += &format!("  Idle units started: {count}.\n"),
        _ => {}
    }
    let earlier = |bus: usize| before.map_or(after.network().buses[bus].bs, |point| -point.shunt(bus).im);
    let changes = after.adjustments.shunts.iter().map(|&(bus, _)| -after.shunt(bus).im - earlier(bus));
    let changes: Vec<f64> = changes.filter(|mvar| mvar.abs() > 0.05).collect();
    if !changes.is_empty() {
        let net = fixed(changes.iter().sum(), 1);
        text += &format!("  Shunts switched: {}, by {net} Mvar in all.\n", changes.len());
    }
    text + &super::dc_links::changes(before, after)
}

fn meaning(state: &State) -> String {
    match state.class {
        Class::Health if state.point.margins.least.is_none() => {
            "no energised island lacks a power flow solution".into()
        }
        Class::Health => "its power flow solves, and it is stable".into(),
        Class::Marginal => "its power flow solves, but the criterion finds it unstable".into(),
        Class::Emergency => "its power flow has no solution, but a remedy finds one without shedding".into(),
        Class::Collapse => format!(
            "its power flow has no solution, which costs {} MW of load",
            fixed(state.shed.remedial, 2)
        ),
        Class::Untreatable => "an optimiser failed on it, so the estimates leave it out".into(),
    }
}

/// A table of the first of `items`, and how many more there are.
fn capped(items: &[usize], table: impl FnOnce(&[usize]) -> String) -> String {
    match items.len() {
        0 => String::new(),
        1..=MAX_ROWS => table(items),
        count => {
            format!("{}  … and {} more; --json has them all.\n", table(&items[..MAX_ROWS]), count - MAX_ROWS)
        }
    }
}

fn sorted_by(items: impl Iterator<Item = usize>, key: impl Fn(usize) -> f64) -> Vec<usize> {
    let mut items: Vec<usize> = items.collect();
    items.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
    items
}

fn outages(point: &Point) -> String {
    let (network, topology) = (point.network(), &point.topology);
    let mut text = format!(
        "  The load is {} times the file's: {} MW.\n",
        fixed(point.load, 4),
        fixed(network.load_mw() * point.load, 1)
    );
    if let Some(hour) = point.hour {
        text += &format!("  It is hour {} of its year.\n", hour + 1);
    }
    for store in point.stores() {
        let name = network.units[store.unit].name.as_deref().unwrap_or_default();
        let (verb, mw) = (if store.mw < 0.0 { "takes" } else { "gives" }, fixed(store.mw.abs(), 1));
        text += &format!(
            "  The store {name} {verb} {mw} MW, and then holds {} MWh.\n",
            fixed(store.stored_mwh, 1)
        );
    }
    let outage = |&index: &usize| {
        let outage = &topology.out[index];
        vec![
            outage.name(network),
            outage.component.describe(network),
            outage.derated_mw.map_or("out".into(), |mw| format!("derated to {mw} MW")),
        ]
    };
    text +=
        &capped(&(0..topology.out.len()).collect::<Vec<_>>(), |out| table(&[""; 3], out.iter().map(outage)));
    if topology.out.is_empty() {
        text += "  Nothing is out.\n";
    }
    let island = |&index: &usize| {
        let island = &topology.islands[index];
        let first = topology.buses_in(index).next().map_or(0, |bus| network.buses[bus].id);
        let slack = island.slack.map_or("de-energised".into(), |bus| network.buses[bus].id.to_string());
        vec![
            first.to_string(),
            topology.buses_in(index).count().to_string(),
            fixed(island.load * point.load, 1),
            fixed(island.capacity, 1),
            slack,
        ]
    };
    let headings = [">island of bus", ">buses", ">load MW", ">capacity MW", "slack"];
    text + "\n"
        + &capped(&(0..topology.islands.len()).collect::<Vec<_>>(), |islands| {
            table(&headings, islands.iter().map(island))
        })
}

fn dispatch(state: &State) -> String {
    let point = &state.point;
    let mut text = operation(None, point);
    if state.dispatchable_cut() > 0.0 {
        text += &format!(
            "  Dispatchable loads are cut by {} MW, which is not lost load.\n",
            fixed(state.dispatchable_cut(), 2)
        );
    }
    let deficit: f64 = point.topology.live_islands().map(|island| point.deficit_mw(island)).sum();
    if deficit > 0.0 {
        text += &format!(
            "  Load exceeds capacity, so all loads are cut in proportion, by {} MW.\n",
            fixed(deficit, 2)
        );
    }
    let plants = sorted_by(
        point.topology.plant_buses.iter().copied().filter(|&bus| point.topology.is_live(bus)),
        |bus| -point.scheduled_mw(bus),
    );
    let row = |&bus: &usize| {
        let plant = &point.topology.plants[bus];
        vec![
            point.network().buses[bus].id.to_string(),
            plant.running.to_string(),
            fixed(point.scheduled_mw(bus), 1),
            fixed(plant.capacity, 1),
        ]
    };
    text + &capped(&plants, |plants| {
        table(&[">bus", ">units running", ">MW", ">capacity MW"], plants.iter().map(row))
    })
}

fn power_flow(point: &Point) -> String {
    let live = (0..point.flow.v.len()).filter(|&bus| point.flow.roles[bus] != Role::Off);
    let lowest_first = sorted_by(live, |bus| point.flow.v[bus].norm());
    format!("  {}\n{}", flow_in_words(point), capped(&lowest_first, |buses| bus_table(point, buses)))
}

fn stability(point: &Point, details: Option<&Details>) -> String {
    let Some(details) = details else { return "  No criterion was applied.\n".into() };
    let margins = &point.margins.by_bus;
    let mut weakest = sorted_by((0..margins.len()).filter(|&bus| !margins[bus].is_nan()), |bus| margins[bus]);
    weakest.truncate(WEAKEST_BUSES);
    let words: String = details.words.iter().map(|sentence| format!("  {sentence}\n")).collect();
    format!(
        "  {}\n{}{words}",
        verdict(point),
        capped(&weakest, |buses| criterion_table(point, details, buses))
    )
}

fn actions(point: &Point) -> String {
    let actions = &point.adjustments.actions;
    let row = |&index: &usize| {
        let Action { action, tier, at, before, after, unit } = &actions[index];
        let [before, after] = [before, after].map(|value| significant(*value, 5));
        vec![(*action).into(), tier.unwrap_or("-").into(), at.clone(), before, after, (*unit).into()]
    };
    let headings = ["action", "cost", "at", ">before", ">after", "unit"];
    capped(&(0..actions.len()).collect::<Vec<_>>(), |shown| table(&headings, shown.iter().map(row)))
}

fn remedy(state: &State) -> String {
    let before = &state.point;
    let remarks = state.caveats.iter().chain(&state.failure).map(|remark| format!("  {remark}.\n"));
    let remarks = remarks.collect::<String>() + &actions(state.last_point());
    let Some(after) = state.remedied.as_ref().filter(|after| after.is_solved()) else {
        return remarks
            + if state.last_point().is_solved() {
                "  Nothing was done.\n"
            } else {
                "  No solution was reached.\n"
            };
    };
    let remarks = remarks + &operation(Some(before), after);
    let moved = |bus: usize| (after.scheduled_mw(bus) - before.scheduled_mw(bus)).abs();
    let set_points = |bus: usize| [before, after].map(|point| point.topology.plants[bus].v_set);
    let changed = after
        .topology
        .plant_buses
        .iter()
        .copied()
        .filter(|&bus| moved(bus) > 0.05 || (set_points(bus)[0] - set_points(bus)[1]).abs() > 5e-5);
    let row = |&bus: &usize| {
        let mut row = vec![before.network().buses[bus].id.to_string()];
        row.extend([before, after].map(|point| fixed(point.scheduled_mw(bus), 1)));
        row.extend(set_points(bus).map(|v| fixed(v, 4)));
        row.extend([fixed(after.generation(bus).im, 1), after.flow.roles[bus].name().into()]);
        row
    };
    let headings =
        [">bus", ">MW before", ">MW after", ">set-point before", ">set-point after", ">Mvar after", "role"];
    let columns = if after.flow.model.is_ac() { headings.len() } else { 3 };
    let changes = capped(&sorted_by(changed, |bus| -moved(bus)), |buses| {
        table(&headings[..columns], buses.iter().map(|bus| row(bus)[..columns].to_vec()))
    });
    let criterion = after
        .margins
        .least
        .map_or(String::new(), |_| format!("  At the point reached: {}\n", verdict(after)));
    format!(
        "{remarks}  A solution was reached, shedding {} MW.\n{changes}{criterion}",
        fixed(state.shed.remedial, 2)
    )
}

fn shedding_buses(state: &State) -> Vec<usize> {
    let shedding = (0..state.point.flow.v.len())
        .filter(|&bus| state.failure.is_none() && state.shed_at(bus) > LOSS_OF_LOAD_MW);
    sorted_by(shedding, |bus| -state.shed_at(bus))
}

fn losses(state: &State) -> String {
    if state.failure.is_some() {
        return "  Not known.\n".into();
    } else if state.shed.total() <= LOSS_OF_LOAD_MW {
        return "  None.\n".into();
    }
    let [total, island, deficit, remedial] =
        [state.shed.total(), state.shed.island, state.shed.deficit, state.shed.remedial]
            .map(|mw| fixed(mw, 2));
    let row = |&bus: &usize| {
        vec![
            state.point.network().buses[bus].id.to_string(),
            fixed(state.shed_at(bus), 2),
            fixed(state.point.demand_mw(bus), 2),
        ]
    };
    let buses =
        capped(&shedding_buses(state), |buses| table(&[">bus", ">MW lost", ">of MW"], buses.iter().map(row)));
    format!(
        "  {total} MW: {island} in de-energised islands, {deficit} for want of capacity, {remedial} by remedy or collapse.\n{buses}"
    )
}
