//! Each script under scripts/, against a closed form or a calculation made here.

use gridrisk::stages::sampling::Draw;
use gridrisk::stages::{Class, Point, State};
use serde_json::{Value, json};

use crate::support::{Folder, assert_near, repository};
use crate::*;

fn shipped(key: &str, name: &str, params: Value) -> String {
    stage(key, "script", repository(&format!("scripts/{name}.rhai")), json!({"params": params}))
}

/// The two-bus system: 85 MW and 36 Mvar behind 0.1 pu. Its nose is at this multiple of its load.
const NOSE: f64 = 3.896835;

/// Its voltage at a multiple of its load.
fn two_bus_vm(load: f64) -> f64 {
    let (p, q) = (0.085 * load, 0.036 * load);
    (0.5 - q + (0.25 - q - p * p).sqrt()).sqrt()
}

fn two_bus(load: f64, settings: &[&str]) -> State {
    let folder = Folder::default();
    let study = json!({"version": 1, "network": repository("studies/systems/two_bus.m")});
    support::study(folder.write("study.yaml", study.to_string()), settings)
        .evaluate(&Draw::new(Vec::new(), load))
        .unwrap()
}

/// The first load that `is_enough`, going down from `load` in steps of a share of it.
fn stepped_down(load: f64, step: f64, is_enough: impl Fn(f64) -> bool) -> f64 {
    (0..).map(|round| load * (1.0 - step * f64::from(round))).find(|&kept| is_enough(kept)).unwrap()
}

#[test]
fn the_proportional_policy_stops_at_the_first_step_inside_the_nose() {
    for load in [3.0, 4.1, 5.0, 7.3] {
        let state = two_bus(load, &[&shipped("remedial", "policies/proportional", json!({"step": 0.03}))]);
        assert_near(state.shed.total(), 85.0 * (load - stepped_down(load, 0.03, |kept| kept < NOSE)), 1e-6);
    }
    let setting = shipped("remedial", "policies/proportional", json!({"min_margin": 50}));
    let state = two_bus(3.8, &[&setting]);
    // D′ has S against Smax = V²/X.
    let margin = |load: f64| 100.0 * (1.0 - 0.1 * load * 0.85f64.hypot(0.36) / two_bus_vm(load).powi(2));
    assert_near(state.shed.total(), 85.0 * (3.8 - stepped_down(3.8, 0.02, |kept| margin(kept) > 50.0)), 1e-6);
    assert_eq!(state.class, Class::Health);
}

#[test]
fn the_priority_policy_empties_a_class_before_it_touches_the_next() {
    let setting = shipped("remedial", "policies/priority", json!({"step": 0.25}));
    // Of a load of 5, the interruptible 0.5 goes, and then one step of 0.25 × 3.5 is enough.
    let state = two_bus(5.0, &["demand={classes: {interruptible: 0.1, critical: 0.2}}", &setting]);
    assert_near(state.shed.total(), 85.0 * (0.5 + 0.875), 1e-6);

    let demand =
        "demand={classes: {interruptible: 0.03, critical: 0.5}, buses: {3: {classes: {critical: 1}}}}";
    let mut reached_firm = 0;
    for state in
        states(&mut main_study(80, &[demand, &setting]), 80).iter().filter(|state| state.remedied.is_some())
    {
        let lost = |class: usize| (0..24).map(|bus| state.shed_by_class_at(bus)[class]).sum::<f64>();
        let interruptible: f64 =
            (0..24).filter(|&bus| bus != 2).map(|bus| 0.03 * state.point.demand_mw(bus)).sum();
        if state.shed.deficit == 0.0 && lost(1) > 1e-6 {
            reached_firm += 1;
            assert_near(lost(0), interruptible, 1e-6);
            assert!(lost(2) < 1e-6 || lost(1) > 15.0 * interruptible);
        }
    }
    assert!(reached_firm > 0);
}

#[test]
fn the_lowest_voltage_policy_sheds_where_the_voltage_is_lowest() {
    let setting = shipped("remedial", "policies/lowest_voltage_first", json!({"limit": 0.85}));
    for load in [2.0, 3.5, 5.0] {
        let kept = stepped_down(load, 0.05, |kept| two_bus_vm(kept) >= 0.85);
        assert_near(two_bus(load, &[&setting]).shed.total(), 85.0 * (load - kept), 1e-6);
    }
    let lowest = |point: &Point| {
        let loaded = (0..24).filter(|&bus| point.schedule.pd[bus] > 0.0);
        loaded.map(|bus| (point.flow.v[bus].norm(), bus)).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
    };
    let draw = Draw::new(Vec::new(), 1.0);
    let (vm, bus) = lowest(&main_study(1, &[]).evaluate(&draw).unwrap().point);
    let setting = shipped("remedial", "policies/lowest_voltage_first", json!({"limit": vm + 1e-5}));
    let state = main_study(1, &[&setting]).evaluate(&draw).unwrap();
    assert_near(state.shed_at(bus), 0.05 * state.point.demand_mw(bus), 1e-9);
    assert_near(state.shed.total(), state.shed_at(bus), 1e-9);
}

#[test]
fn relays_trip_stage_by_stage() {
    let late_and_high = [(0.7, 0.1), (0.93, 0.2)];
    for stages in [&[(0.92, 0.05), (0.90, 0.05), (0.88, 0.10)][..], &late_and_high] {
        let given: Vec<Value> =
            stages.iter().map(|(below, share)| json!({"below": below, "share": share})).collect();
        let params = if stages == late_and_high { json!({"stages": given}) } else { json!({}) };
        for load in [1.0, 1.9, 2.2, 3.0, 4.3, 6.0] {
            let trip = |kept: f64, &(below, share): &(f64, f64)| {
                if kept > NOSE || two_bus_vm(kept) < below { kept - share * load } else { kept }
            };
            let kept = Some(stages.iter().fold(load, trip)).filter(|&kept| kept < NOSE).unwrap_or(0.0);
            let state =
                two_bus(load, &[&shipped("remedial", "policies/undervoltage_relays", params.clone())]);
            assert_near(state.shed.total(), 85.0 * (load - kept), 1e-6);
        }
    }
}

#[test]
fn the_criteria_match_their_closed_forms() {
    let margin =
        |name: &str, load: f64| two_bus(load, &[&shipped("stability", name, json!({}))]).point.margins;
    for load in [1.0, 3.5] {
        let fvsi = margin("criteria/fvsi", load);
        assert_near(fvsi.least.unwrap(), 100.0 * (1.0 - 4.0 * 0.1 * 0.36 * load), 1e-5);
        assert_eq!(fvsi.critical_bus, Some(1));
        // Q = (√(V² − (PX)²) − V²) / X is drawn.
        let (v, px) = (two_bus_vm(load), 0.085 * load);
        assert_near(
            margin("criteria/vq_sensitivity", load).least.unwrap(),
            (2.0 * v - v / (v * v - px * px).sqrt()) / 0.1,
            1e-5,
        );
    }
    let point = main_study(1, &[&shipped("stability", "criteria/fvsi", json!({}))]).state(1).unwrap().point;
    let indices = point.network().branches.iter().enumerate().flat_map(|(at, line)| {
        let (flows, v) = (point.branch_flow(at), &point.flow.v);
        [(flows[1].im, v[line.from].norm() / line.tap), (flows[0].im, v[line.to].norm())]
            .map(|(q, vm)| -4.0 * line.r.hypot(line.x).powi(2) * q / (100.0 * vm * vm * line.x))
    });
    assert_near(point.margins.least.unwrap(), 100.0 * (1.0 - indices.fold(0.0, f64::max)), 1e-9);
}

#[test]
fn the_dispatch_rule_loads_all_units_alike() {
    let setting = shipped("dispatch", "dispatch/equal_share", json!({}));
    for State { point, .. } in states(&mut main_study(20, &[&setting, NO_REMEDY]), 20) {
        let share = point.schedule.pd.iter().sum::<f64>() / point.topology.unit_capacity.iter().sum::<f64>();
        point
            .schedule
            .pg
            .iter()
            .zip(&point.topology.unit_capacity)
            .for_each(|(pg, capacity)| assert_near(*pg, share * capacity, 1e-9));
    }
}

#[test]
fn the_severities_and_indices_are_the_means_of_their_definitions() {
    let severity = |at: usize, name: &str, params: Value| {
        let path = repository(&format!("scripts/severities/{name}.rhai"));
        stage(&format!("indexing.{at}"), "script", path, json!({"name": name, "params": params}))
    };
    let settings = [
        severity(2, "overload", json!({"threshold": 0.6, "unsolved": 0})),
        severity(3, "low_voltage", json!({"unsolved": 1})),
        severity(4, "cost_of_lost_load", json!({"price": 100, "prices": {"3": 700}})),
        shipped("indexing.5", "indices/system_minutes", json!({})),
        shipped("indexing.6", "indices/reactive_reserve", json!({"least": 600})),
    ];
    let mut study = main_study(250, &settings.each_ref().map(String::as_str));
    let (results, states) = (run(&mut study), states(&mut study, 250));
    let each = |unsolved: f64, solved: &dyn Fn(&Point) -> f64| -> Vec<f64> {
        states
            .iter()
            .map(|state| if state.point.is_solved() { solved(&state.point) } else { unsolved })
            .collect()
    };
    let overload = |point: &Point| {
        let past = |(at, line): (usize, &gridrisk::network::Branch)| {
            let [from, to] = point.branch_flow(at);
            line.rating.map_or(0.0, |rating| (from.norm().max(to.norm()) / rating - 0.6).max(0.0) / 0.4)
        };
        point.network().branches.iter().enumerate().map(past).sum()
    };
    assert_mean_of(results.index("overload"), each(0.0, &overload));
    let dips = |point: &Point| {
        point.flow.v.iter().filter(|v| v.norm() > 0.0).map(|v| (0.95 - v.norm()).max(0.0) / 0.05).sum()
    };
    assert_mean_of(results.index("low_voltage"), each(1.0, &dips));
    let cost =
        |state: &State| (0..24).map(|bus| state.shed_at(bus) * if bus == 2 { 700.0 } else { 100.0 }).sum();
    assert_mean_of(results.index("cost_of_lost_load"), states.iter().map(cost));

    let minutes = results.index("eens").map(|eens| eens.mapped(0.0, 60.0 / study.grid().network.load_mw()));
    assert_same(results.index("system_minutes"), minutes, 1e-4);

    let reserve = |point: &Point| {
        let mut by_bus = [0.0; 24];
        let units = point.network().units.iter().zip(point.unit_outputs()).zip(&point.topology.unit_on);
        units
            .filter(|(_, on)| **on)
            .for_each(|((unit, output), _)| by_bus[unit.bus] += unit.q_max - output.im);
        by_bus.iter().map(|mvar: &f64| mvar.max(0.0)).sum()
    };
    let reserves = each(f64::NAN, &reserve);
    let mean = mean_and_error(reserves.iter().copied().filter(|mvar| !mvar.is_nan())).0;
    assert_near(results.index("reactive_reserve").unwrap().value.unwrap(), mean, 1e-6);
    assert_mean_of(
        results.index("p_short_of_reserve"),
        reserves.iter().map(|&mvar| f64::from(mvar.is_nan() || mvar < 600.0)),
    );
    assert_eq!(results.bus_index("bus_reserve", 3).unwrap().value, None);
}
