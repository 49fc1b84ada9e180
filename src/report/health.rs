//! How a base case stands: what `gridrisk check` says before a long run is spent on it.

use serde_json::json;

use super::Report;
use super::point::verdict;
use super::text::{self, fixed, table};
use crate::engine::Pipeline;
use crate::network::Component;
use crate::point::{Draw, Point, State, Violation};
use crate::{Result, Study};

/// The search for the range of load has these steps, and goes this many of them each way.
const STEP: f64 = 0.025;
const STEPS_DOWN: i32 = 32;
const STEPS_UP: i32 = 40;
/// How many broken limits of each kind are named.
const NAMED: usize = 3;

/// The intact network at the study's load, before any remedy.
pub fn base_case(study: &mut Study) -> Report {
    let (grid, scale) = (study.grid().clone(), study.setup().load.scale);
    let found = study.with_engine(|engine| {
        let mut pipeline = engine.pipeline().clone();
        pipeline.remedial.clear();
        let base = pipeline.prepare(grid, scale)?;
        let range = carries_load(&base).then(|| load_range(&mut pipeline, &base)).transpose()?;
        Ok((base, range))
    });
    let (rows, json) = match found {
        Ok((base, range)) => describe(&base.point, range),
        Err(error) => (vec![("not tried", error.to_string())], json!({"error": error.to_string()})),
    };
    let rows = rows.into_iter().map(|(name, words)| vec![name.to_owned(), words]);
    Report { text: format!("\nBase case\n{}", table(&[""; 2], rows)), json }
}

fn carries_load(state: &State) -> bool {
    state.point.is_solved() && state.shed.deficit == 0.0
}

/// The least and the greatest load that the intact network carries, by bisection each way.
fn load_range(pipeline: &mut Pipeline, base: &State) -> Result<[f64; 2]> {
    pipeline.solver.stability = None;
    let load = |steps: i32| base.point.load * (1.0 + STEP * f64::from(steps));
    let mut states = [base.clone()];
    let mut end = |mut failing: i32| {
        let mut carried = 0;
        while (failing - carried).abs() > 1 {
            let middle = (carried + failing) / 2;
            pipeline.evaluate(0, &[Draw::new(Vec::new(), load(middle))], &mut states)?;
            *if carries_load(&states[0]) { &mut carried } else { &mut failing } = middle;
        }
        Ok(load(carried))
    };
    Ok([end(-STEPS_DOWN - 1)?, end(STEPS_UP + 1)?])
}

fn describe(point: &Point, range: Option<[f64; 2]>) -> (Vec<(&'static str, String)>, serde_json::Value) {
    let (network, topology) = (point.network(), &point.topology);
    let mw =
        |units: &mut dyn Iterator<Item = usize>| units.fold(0.0, |sum, unit| sum + network.units[unit].p_max);
    let (standby, offline) = (mw(&mut topology.idle_units()), mw(&mut network.offline_units().into_iter()));
    let outputs = point.unit_outputs();
    let is_limited = |&unit: &usize| topology.unit_on[unit] && !network.units[unit].lacks_p_max;
    let headroom = |unit: usize| {
        let given = if point.is_solved() { outputs[unit].re } else { point.schedule.pg[unit] };
        topology.unit_capacity[unit] - given.max(0.0)
    };
    let running = || (0..network.units.len()).filter(is_limited);
    let reserve = running().map(headroom).fold(0.0, |sum, mw| sum + mw);
    let largest = running().map(|unit| topology.unit_capacity[unit]).fold(0.0, f64::max);
    let broken = broken_limits(point);
    let mut rows = vec![("power flow", super::point::flow_in_words(point))];
    rows.extend(point.margins.least.map(|_| ("stability", verdict(point))));
    for (kind, all) in broken.iter().filter(|(_, all)| !all.is_empty()) {
        let worst: Vec<&str> = all.iter().take(NAMED).map(|one| one.1.as_str()).collect();
        rows.push((
            kind,
            format!("{}: {}{}", all.len(), worst.join(", "), if all.len() > NAMED { ", …" } else { "" }),
        ));
    }
    if point.is_solved() && broken.iter().all(|(_, all)| all.is_empty()) {
        rows.push(("limits", "none is broken".into()));
    }
    rows.push((
        "reserve",
        format!("{} MW spinning; the largest unit has {} MW", fixed(reserve, 0), fixed(largest, 0)),
    ));
    let hint = if offline > 0.0 { ", which `operation.standby` would let start" } else { "" };
    rows.push((
        "idle",
        format!("{} MW on standby; {} MW out of service{hint}", fixed(standby, 0), fixed(offline, 0)),
    ));
    rows.extend(range.map(|ends| {
        let [least, greatest] = ends.map(|load| text::significant(load, 4));
        ("load range", format!("solves with no deficit from {least} to {greatest} times the file's load, of the 20% to 200% of this load that were searched"))
    }));
    let names = |all: &Vec<(f64, String)>| all.iter().map(|one| one.1.clone()).collect();
    let broken: serde_json::Map<_, _> =
        broken.iter().map(|(kind, all)| (kind.replace(' ', "_"), names(all))).collect();
    let json = json!({
        "solved": point.is_solved(), "margin": point.margins.least, "broken": broken, "reserve_mw": reserve,
        "largest_unit_mw": largest, "standby_mw": standby, "out_of_service_mw": offline, "load_range": range,
    });
    (rows, json)
}

/// By kind, how far each broken limit is passed and what it is; the worst first.
fn broken_limits(point: &Point) -> [(&'static str, Vec<(f64, String)>); 4] {
    let mut kinds =
        ["overloads", "low voltages", "high voltages", "slack limits"].map(|kind| (kind, Vec::new()));
    let network = point.network();
    for violation in point.violations() {
        let at = |bus: usize, figure: f64, decimals, unit| {
            format!("bus {} at {} {unit}", network.buses[bus].id, fixed(figure, decimals))
        };
        let vm = |bus: usize| point.flow.v[bus].norm();
        let (kind, size, words) = match violation {
            Violation::Overload(branch) => {
                let loading = point.branch_loading(branch).unwrap_or(f64::NAN);
                (
                    0,
                    loading,
                    format!("{} at {}%", Component::Branch(branch).name(network), fixed(100.0 * loading, 1)),
                )
            }
            Violation::UnderVoltage(bus) => {
                (1, network.buses[bus].v_min - vm(bus), at(bus, vm(bus), 4, "pu"))
            }
            Violation::OverVoltage(bus) => (2, vm(bus) - network.buses[bus].v_max, at(bus, vm(bus), 4, "pu")),
            Violation::SlackMw(bus) => (3, 1.0, at(bus, point.generation(bus).re, 1, "MW")),
            Violation::SlackMvar(bus) => (3, 0.0, at(bus, point.generation(bus).im, 1, "Mvar")),
        };
        kinds[kind].1.push((size, words));
    }
    kinds.iter_mut().for_each(|(_, all)| all.sort_by(|a, b| b.0.total_cmp(&a.0)));
    kinds
}
