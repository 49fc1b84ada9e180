use std::path::Path;

use gridrisk::stages::{Class, Role};

use crate::support::{Folder, assert_near, case, matpower, rows};
use crate::{dense, shipped, state, study_of};

const AS_GIVEN: &str = "stages: {dispatch: as-given, remedial: none}";

fn assert_matpowers_voltages(path: &Path, name: &str) {
    let flow =
        Folder::default().gridrisk(&["flow", path.to_str().unwrap(), "--no-q-limits", "--json"]).json();
    let (buses, expected) =
        (flow["buses"].as_array().unwrap(), rows(format!("tests/reference/flow_{name}.csv")));
    assert_eq!(buses.len(), expected.len());
    for (bus, expected) in buses.iter().zip(expected) {
        assert_eq!(bus["id"].to_string(), expected["bus"]);
        assert_near(bus["vm"].as_f64().unwrap(), expected["vm"].parse().unwrap(), 1e-6);
        assert_near(bus["va"].as_f64().unwrap(), expected["va"].parse().unwrap(), 1e-4);
    }
}

#[test]
fn voltages_match_matpower() {
    // The shipped RTS has the network and the schedule of MATPOWER's.
    assert_matpowers_voltages(&case("rts24"), "case24_ieee_rts");
}

#[outside_files::test]
fn voltages_match_matpower_on_its_own_cases() {
    for name in [
        "case9",
        "case14",
        "case33bw",
        "case69",
        "case533mt_hi",
        "case24_ieee_rts",
        "case118",
        "case300",
        "case1354pegase",
        "case_ACTIVSg2000",
        "case9241pegase",
    ] {
        assert_matpowers_voltages(&case(name), name);
    }
}

#[test]
fn two_buses_follow_the_closed_form_up_to_the_nose_and_no_further() {
    let mut study = study_of(&shipped("two_bus.m"), "", AS_GIVEN);
    let (p, q, x) = (0.85f64, 0.36, 0.1);
    let nose = (p.hypot(q) - q) / (2.0 * x * p * p);
    for load in [0.2, 1.0, 3.0, nose * 0.9999] {
        let half = 0.5 - load * q * x;
        let vm = (half + (half * half - (load * x).powi(2) * (p * p + q * q)).sqrt()).sqrt();
        assert_near(state(&mut study, "", load).point.flow.v[1].norm(), vm, 1e-6);
    }
    let past = state(&mut study, "", nose * 1.0001);
    assert_eq!(past.class, Class::Collapse);
    assert_near(past.shed.remedial, 85.0 * nose * 1.0001, 1e-9);
}

#[test]
fn the_bus_with_the_most_capacity_replaces_a_lost_slack() {
    let mut study = study_of(&shipped("rts24.m"), "", "");
    let state = state(&mut study, "gen:12 gen:13 gen:14", 0.8);
    assert_eq!(state.class, Class::Health);
    assert_eq!((state.point.flow.roles[12], state.point.flow.roles[22]), (Role::Pq, Role::Slack));
    assert!(dense::imbalance(&state.point) < 1e-5);
}

#[test]
fn an_island_of_one_bus_serves_itself_or_is_lost() {
    let mut study = study_of(&shipped("rts24.m"), "", "");
    let alone = state(&mut study, "branch:11", 0.9);
    assert_eq!(
        (alone.class, alone.shed.total(), alone.point.flow.roles[6]),
        (Class::Health, 0.0, Role::Slack)
    );
    assert_near(alone.point.generation(6).re, 112.5, 1e-6);

    let short = state(&mut study, "branch:11 gen:9 gen:10", 0.9);
    assert_near(short.shed.deficit, 12.5, 1e-9);
    assert_near(short.shed_at(6), 12.5, 1e-9);

    let dead = state(&mut study, "branch:11 gen:9 gen:10 gen:11", 0.9);
    assert_eq!((dead.class, dead.point.flow.roles[6]), (Class::Health, Role::Off));
    assert_near(dead.shed.island, 112.5, 1e-9);
}

#[test]
fn an_unsolvable_island_does_not_spoil_its_neighbour() {
    let buses =
        [[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 50.0, 10.0], [3.0, 2.0, 0.0, 0.0], [4.0, 1.0, 300.0, 100.0]];
    let units = [[1.0, 50.0, 999.0, -999.0, 1.0, 999.0], [3.0, 300.0, 999.0, -999.0, 1.0, 999.0]];
    let mut study =
        study_of(&matpower(&buses, &units, &[[1.0, 2.0, 0.0, 0.1], [3.0, 4.0, 0.0, 0.5]]), "", AS_GIVEN);
    let state = state(&mut study, "", 1.0);
    assert_eq!((state.class, state.shed.remedial, state.shed_at(1)), (Class::Collapse, 300.0, 0.0));
    assert!(state.point.flow.v[1].norm() > 0.98);
}

#[test]
fn a_bus_holds_its_voltage_until_all_its_units_are_at_their_limits() {
    let buses = [[1.0, 3.0, 0.0, 0.0], [2.0, 2.0, 10.0, 40.0]];
    let units = [
        [1.0, 10.0, 999.0, -999.0, 1.0, 100.0],
        [2.0, 0.0, 5.0, 0.0, 1.0, 10.0],
        [2.0, 0.0, 45.0, 0.0, 1.0, 10.0],
    ];
    let mut study = study_of(&matpower(&buses, &units, &[[1.0, 2.0, 0.0, 0.1]]), "", AS_GIVEN);
    // Equal shares of 40 Mvar would put the small unit past its limit.
    let within = state(&mut study, "", 1.0).point;
    assert_eq!(within.flow.roles[1], Role::Pv);
    assert!(within.unit_outputs()[1].im < 5.0 && dense::imbalance(&within) < 1e-5);
    for (out, load, mvar) in [("", 1.5, 50.0), ("gen:3", 1.0, 5.0)] {
        let limited = state(&mut study, out, load).point;
        assert_eq!(limited.flow.roles[1], Role::AtQMax);
        assert_near(limited.generation(1).im, mvar, 1e-5);
        assert!(limited.flow.v[1].norm() < 1.0);
    }
}

#[test]
fn a_limited_bus_returns_to_pv() {
    // Buses 2 and 3 pull against each other, so both pass a limit at first. Once 2 has let go, 3 can hold.
    let buses = [[1.0, 3.0, 10.0, 0.0], [2.0, 2.0, 0.0, 0.0], [3.0, 2.0, 0.0, 0.0]];
    let units = [
        [1.0, 10.0, 999.0, -999.0, 1.0, 100.0],
        [2.0, 0.0, 10.0, -10.0, 1.05, 10.0],
        [3.0, 0.0, 30.0, -30.0, 1.0, 10.0],
    ];
    let network = matpower(&buses, &units, &[[1.0, 3.0, 0.0, 0.1], [2.0, 3.0, 0.0, 0.05]]);
    let free = state(&mut study_of(&network, "", "stages: {power_flow: {q_limits: false}}"), "", 1.0).point;
    assert!(free.generation(1).im > 10.0 && free.generation(2).im < -30.0);
    let limited = state(&mut study_of(&network, "", AS_GIVEN), "", 1.0).point;
    assert_eq!(limited.flow.roles[1..], [Role::AtQMax, Role::Pv]);
    assert_near(limited.flow.v[2].norm(), 1.0, 1e-12);
}

#[test]
fn diverging_after_a_limit_switch_is_a_failure() {
    let buses = [[1.0, 3.0, 0.0, 0.0], [2.0, 2.0, 150.0, 60.0]];
    let units = [[1.0, 150.0, 999.0, -999.0, 1.0, 500.0], [2.0, 0.0, 10.0, -10.0, 1.0, 0.0]];
    let folder = Folder::default();
    folder.write("weak.m", matpower(&buses, &units, &[[1.0, 2.0, 0.0, 0.4]]));
    assert_eq!(folder.gridrisk(&["flow", "weak.m", "--no-q-limits", "--json"]).json()["solved"], true);
    let limited = folder.gridrisk(&["flow", "weak.m", "--json"]);
    let flow: serde_json::Value = serde_json::from_str(&limited.stdout).unwrap();
    assert_eq!((limited.status, &flow["solved"], flow["buses"][1]["vm"].is_null()), (1, &false.into(), true));
}

#[test]
fn a_hopeless_stored_start_is_retried() {
    let network = shipped("two_bus.m").replace("85\t36\t0\t0\t1\t1\t0", "85\t36\t0\t0\t1\t0.5\t0");
    assert_ne!(network, shipped("two_bus.m"));
    // The Jacobian is singular at 0.5 pu and no angle.
    assert_near(
        state(&mut study_of(&network, "", AS_GIVEN), "", 1.0).point.flow.v[1].norm(),
        0.958_501_535,
        1e-8,
    );
}

#[test]
fn a_vanishing_pivot_goes_to_the_pivoting_solver() {
    // A series capacitor cancels the line at bus 5, which is eliminated first: its diagonal block is 0.
    let buses = [
        [1.0, 3.0, 0.0, 0.0],
        [2.0, 1.0, 30.0, 5.0],
        [3.0, 1.0, 20.0, 5.0],
        [4.0, 1.0, 10.0, 0.0],
        [5.0, 1.0, 0.0, 0.0],
    ];
    let mesh = [(1.0, 2.0), (1.0, 3.0), (1.0, 4.0), (2.0, 3.0), (2.0, 4.0), (3.0, 4.0)]
        .map(|(from, to)| [from, to, 0.01, 0.1 * from + 0.02 * to]);
    let branches = [&mesh[..], &[[2.0, 5.0, 0.0, 0.1], [5.0, 3.0, 0.0, -0.1]]].concat();
    let point = state(
        &mut study_of(&matpower(&buses, &[[1.0, 60.0, 999.0, -999.0, 1.0, 100.0]], &branches), "", AS_GIVEN),
        "",
        1.0,
    )
    .point;
    assert!(point.is_solved() && dense::imbalance(&point) < 1e-5);
    for (bus, expected) in (1..).zip(dense::margins(&point, &[1, 2, 3, 4])) {
        assert_near(point.margins.by_bus[bus], expected, 1e-4);
    }
}

fn assert_slack_on_schedule(name: &str, dispatch: &str) {
    let path = case(name);
    let lines = format!(
        "stages: {{dispatch: {{use: {dispatch}, losses: shared}}, remedial: none, power_flow: {{q_limits: false}}}}"
    );
    let point =
        state(&mut study_of(&std::fs::read_to_string(path).unwrap(), "", &lines), "gen:2", 0.97).point;
    assert!(point.is_solved(), "{name} {dispatch}");
    for (unit, output) in point.unit_outputs().iter().enumerate() {
        assert_near(output.re, point.schedule.pg[unit], 1e-3);
        assert!(output.re <= point.topology.unit_capacity[unit] + 1e-3);
    }
}

#[test]
fn shared_losses_leave_the_slack_on_its_schedule() {
    assert_slack_on_schedule("rts24", "merit-order");
    assert_slack_on_schedule("rts24", "as-given");
}

#[outside_files::test]
fn shared_losses_leave_the_slack_of_a_large_grid_on_its_schedule() {
    assert_slack_on_schedule("case1354pegase", "min-deviation");
    assert_slack_on_schedule("case2869pegase", "merit-order");
}

fn assert_starts_from_the_file(name: &str) {
    let path = case(name);
    let flow = Folder::default().gridrisk(&["flow", path.to_str().unwrap(), "--json"]).json();
    let lines = "outages: {defaults: {gen: {unavailability: 0.02}, branch: {failures_per_year: 0.3, repair_hours: 10}}}\nstages: {sampling: {max_samples: 16}}";
    let mut study = study_of(&std::fs::read_to_string(path).unwrap(), "", lines);
    let base = state(&mut study, "", 1.0);
    assert_eq!(base.shed.total(), 0.0);
    for (v, bus) in base.point.flow.v.iter().zip(flow["buses"].as_array().unwrap()) {
        assert_near(v.norm(), bus["vm"].as_f64().unwrap(), 1e-7);
    }
    let coverage = study.run(2, &mut ()).unwrap().outcome.totals.coverage;
    assert_eq!((coverage.states, coverage.untreatable), (16, 0));
}

#[test]
fn a_default_study_starts_from_the_operating_point_of_the_file() {
    assert_starts_from_the_file("rts24");
}

#[outside_files::test]
fn a_default_study_of_a_large_grid_starts_from_the_operating_point_of_the_file() {
    for name in ["case300", "case1354pegase", "case9241pegase"] {
        assert_starts_from_the_file(name);
    }
}
