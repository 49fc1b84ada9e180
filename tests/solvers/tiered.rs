//! `tiered`: each action of the report's Table 6.1, the order of the tiers, and hard states.

use gridrisk::stages::{Action, Class, Point, Role, State};

use crate::bench::{Net, assert_is_a_solution, end_powers, evaluate, needed_generation, system};
use crate::support::{assert_near, rows, study};

/// Options that leave only the declared controls and shedding.
const FIXED: &str = "generator_voltage: false, generator_mvar: false, redispatch: false";

/// Checks every limit on the voltages of an independent power flow.
#[track_caller]
fn assert_within_limits(point: &Point) {
    let (v, network) = (assert_is_a_solution(point), point.network());
    let needed = needed_generation(point, &v);
    for (bus, data) in network.buses.iter().enumerate().filter(|(bus, _)| point.flow.roles[*bus] != Role::Off)
    {
        let plant = point.topology.plants[bus];
        assert!((data.v_min - 1e-6..=data.v_max + 1e-6).contains(&v[bus].norm()), "voltage at {bus}");
        assert!((-1e-3..=plant.capacity + 1e-3).contains(&needed[bus].re), "MW at {bus}");
        assert!((plant.q_min - 1e-3..=plant.q_max + 1e-3).contains(&needed[bus].im), "Mvar at {bus}");
    }
    for (index, branch) in network.branches.iter().enumerate() {
        if point.topology.branch_on[index] && point.flow.roles[branch.from] != Role::Off {
            let most = branch.rating.unwrap_or(f64::INFINITY) + 1e-3;
            assert!(end_powers(point, index, &v).iter().all(|power| power.norm() <= most), "flow on {index}");
        }
    }
}

/// Treats a network that breaks a limit, and checks that exactly these actions clear it.
#[track_caller]
fn cleared(net: &Net, options: &str, demand: &str, expected: &[&str]) -> (State, Vec<Action>) {
    let keys = format!("stages: {{remedial: {{use: tiered, {options}}}}}\ndemand: {{{demand}}}");
    let state = evaluate(&mut net.study(&keys), "", 1.0);
    assert!(!state.point.is_solved() || state.point.violations().next().is_some());
    assert_eq!((&state.caveats, &state.failure), (&vec![], &None));
    assert_within_limits(state.last_point());
    let actions = state.last_point().adjustments.actions.clone();
    assert_eq!(actions.iter().map(|action| action.action).collect::<Vec<_>>(), expected, "{actions:?}");
    assert_eq!(state.shed.total() > 0.0, expected.iter().any(|name| name.starts_with("shed")));
    (state, actions)
}

fn source() -> Net {
    Net::default().bus(1, 3, 0.0, 0.0).unit(1, 100.0, 1000.0)
}

/// Bus 2 sags to 0.917 pu.
fn sagging() -> Net {
    source().bus(2, 1, 100.0, 70.0).line(1, 2, 0.1, 0.0)
}

/// The Mvar that a lossless 0.1 pu line from 1 pu delivers with 100 MW at 0.95 pu.
fn deliverable_mvar() -> f64 {
    100.0 * ((0.95f64.powi(2) - 0.01).sqrt() - 0.95f64.powi(2)) / 0.1
}

/// Two equal lines share 100 MW, and the first is rated 40.
fn parallel() -> Net {
    source().bus(2, 1, 100.0, 0.0).line(1, 2, 0.1, 40.0).line(1, 2, 0.1, 100.0)
}

/// A 70 MVA line brings 100 MW to area 2, which has an idle unit.
fn import() -> Net {
    source().bus_with(2, 2, 100.0, 0.0, 0.0, 2).unit(2, 0.0, 80.0).line(1, 2, 0.02, 70.0)
}

#[test]
fn a_capacitor_comes_in_by_whole_steps() {
    let (_, actions) = cleared(
        &sagging(),
        &format!("{FIXED}, capacitors: [{{bus: 2, step_mvar: 12, steps: 5}}]"),
        "",
        &["capacitor"],
    );
    assert_eq!(actions[0].after, 12.0 * ((70.0 - deliverable_mvar()) / 0.95f64.powi(2) / 12.0).ceil());
}

#[test]
fn a_reactor_is_switched_in_or_out() {
    let high = source().bus(2, 1, 10.0, -70.0).line(1, 2, 0.1, 0.0);
    let (_, actions) = cleared(
        &high,
        &format!("{FIXED}, reactors: [{{bus: 2, step_mvar: 10, steps: 4}}]"),
        "",
        &["reactor"],
    );
    assert_eq!(actions[0].after, 20.0);
    let low = source().bus_with(2, 1, 100.0, 0.0, -75.0, 1).line(1, 2, 0.1, 0.0);
    let options = format!("{FIXED}, reactors: [{{bus: 2, step_mvar: 25, steps: 3, in_service: 3}}]");
    assert_eq!(cleared(&low, &options, "", &["reactor"]).1[0].after, 25.0);
}

#[test]
fn a_phase_shifter_moves_flow_to_the_other_line() {
    let options = format!("{FIXED}, phase_shifters: [{{branch: 1, min: -10, max: 10, step: 0.5}}]");
    // Each degree moves 8.7 MW.
    assert_eq!(cleared(&parallel(), &options, "", &["phase-shifter"]).1[0].after, 1.5);
}

#[test]
fn a_unit_on_a_pq_bus_gives_mvar() {
    let (_, actions) =
        cleared(&sagging().unit(2, 0.0, 0.0), "generator_voltage: false", "", &["generator-mvar"]);
    assert_near(actions[0].after, 70.0 - deliverable_mvar(), 0.05);
}

#[test]
fn a_set_point_is_raised() {
    let (_, actions) = cleared(&sagging(), "", "", &["generator-voltage"]);
    assert_near(actions[0].after, (0.95f64 + 0.07 / 0.95).hypot(0.1 / 0.95), 1e-4);
}

#[test]
fn a_tap_ends_on_a_real_step() {
    let options = format!("{FIXED}, taps: [{{branch: 1, min: 0.9, max: 1.1, step: 0.0125}}]");
    assert_near(cleared(&sagging(), &options, "", &["tap"]).1[0].after, 0.9625, 1e-12);
}

#[test]
fn facts_devices_hold_a_voltage_and_steer_a_flow() {
    let (_, actions) = cleared(
        &sagging(),
        &format!("{FIXED}, svcs: [{{bus: 2, min_mvar: -50, max_mvar: 50}}]"),
        "",
        &["svc"],
    );
    assert_near(actions[0].after, (70.0 - deliverable_mvar()) / 0.95f64.powi(2), 0.05);
    let options = format!("{FIXED}, series_compensators: [{{branch: 2, min: 0, max: 0.7}}]");
    assert_near(cleared(&parallel(), &options, "", &["series-compensator"]).1[0].after, 1.0 / 3.0, 0.005);
}

fn two_feeders() -> Net {
    source().bus(2, 1, 100.0, 0.0).bus(3, 1, 10.0, 0.0).line(1, 2, 0.02, 80.0).line(1, 3, 0.02, 50.0)
}

#[test]
fn load_is_transferred_and_still_counts_as_served() {
    let (state, actions) = cleared(
        &two_feeders(),
        &format!("{FIXED}, transfers: [{{from: 2, to: 3, max_mw: 30}}]"),
        "",
        &["load-transfer"],
    );
    assert_near(actions[0].after, 20.0, 0.05);
    assert_near(state.shed_at(1) + state.shed_at(2), 0.0, 1e-9);
}

#[test]
fn a_transfer_rescues_as_much_of_a_dead_bus_as_the_network_carries() {
    for (max_mw, rescued) in [(30, 30.0), (90, 40.0)] {
        let keys = format!(
            "stages: {{remedial: {{use: tiered, transfers: [{{from: 2, to: 3, max_mw: {max_mw}}}]}}}}"
        );
        let state = evaluate(&mut two_feeders().study(&keys), "branch:1", 1.0);
        assert_within_limits(state.last_point());
        assert_near(state.shed.island, 100.0 - rescued, 0.05);
        assert_near(state.shed.total(), state.shed_at(1), 1e-9);
    }
}

#[test]
fn generation_is_redispatched() {
    assert_near(cleared(&import(), "generator_voltage: false", "", &["redispatch"]).1[0].after, 30.0, 0.05);
}

#[test]
fn interchange_moves_only_as_far_as_it_may() {
    for (area, export) in [(1, -30.0), (2, 30.0)] {
        let options = format!("generator_voltage: false, interchanges: [{{area: {area}, max_mw: 50}}]");
        assert_near(
            cleared(&import(), &options, "", &["interchange", "redispatch"]).1[0].after,
            export,
            0.05,
        );
    }
    let keys = "stages: {remedial: {use: tiered, interchanges: [{area: 2, max_mw: 10}]}}";
    let state = evaluate(&mut import().study(keys), "", 1.0);
    assert_within_limits(state.last_point());
    assert_near(state.last_point().scheduled_mw(1), 10.0, 1e-6);
    assert_near(state.shed.total(), 20.0, 0.05);
}

#[test]
fn load_moves_to_another_live_island_as_far_as_that_carries_it() {
    let far_end = |p_max: f64| sagging().bus(3, 3, 10.0, 0.0).unit(3, 10.0, p_max);
    let keys = format!(
        "stages: {{remedial: {{use: tiered, {FIXED}, transfers: [{{from: 2, to: 3, max_mw: 80}}]}}}}"
    );
    let alone = evaluate(
        &mut far_end(500.0).study(&format!("stages: {{remedial: {{use: tiered, {FIXED}}}}}")),
        "",
        1.0,
    );
    let too_much = alone.shed.total();
    assert!(too_much > 20.0);
    for (p_max, moved) in [(500.0, too_much), (25.0, 15.0)] {
        let state = evaluate(&mut far_end(p_max).study(&keys), "", 1.0);
        assert_within_limits(state.last_point());
        assert_near(state.last_point().adjustments.transfers[0].mw, moved, 0.05);
        assert_near(state.shed.total(), too_much - moved, 0.05);
        assert_near(state.shed_at(2), 0.0, 1e-9);
    }
}

#[test]
fn a_compensator_brings_a_solution_where_only_much_of_it_does() {
    let net = source().bus(2, 1, 300.0, 100.0).line(1, 2, 0.2, 0.0);
    for set_points in [true, false] {
        let options =
            format!("generator_voltage: {set_points}, svcs: [{{bus: 2, min_mvar: 0, max_mvar: 400}}]");
        let state =
            evaluate(&mut net.study(&format!("stages: {{remedial: {{use: tiered, {options}}}}}")), "", 1.0);
        assert_eq!((state.class, state.shed.total()), (Class::Emergency, 0.0), "{set_points}");
        let v: Vec<f64> = state.last_point().flow.v.iter().map(|v| v.norm()).collect();
        let delivered = 100.0 * (((v[0] * v[1]).powi(2) - 0.36).sqrt() - v[1] * v[1]) / 0.2;
        assert_near(state.last_point().adjustments.actions[0].after * v[1] * v[1], 100.0 - delivered, 1e-3);
        assert!((0.95..=1.05).contains(&v[1]) && state.last_point().adjustments.actions[0].after < 202.8);
    }
}

#[test]
fn the_banks_of_the_file_switch_without_being_declared() {
    let low = source().bus_with(2, 1, 100.0, 0.0, -80.0, 1).line(1, 2, 0.1, 0.0);
    assert_eq!(cleared(&low, &format!("{FIXED}, file_banks: true"), "", &["bank"]).1[0].after, -40.0);
    let many =
        (2..=8).fold(source(), |net, bus| net.bus_with(bus, 1, 20.0, 0.0, -160.0, 1).line(1, bus, 0.1, 0.0));
    let many = many.unit(1, 0.0, 100.0).unit(1, 0.0, 100.0);
    let state = evaluate(&mut many.study("stages: {remedial: {use: tiered, file_banks: true}}"), "", 1.0);
    assert_within_limits(state.last_point());
    let banks = state.last_point().adjustments.actions.iter().filter(|action| action.action == "bank");
    assert_eq!(banks.map(|bank| bank.after).collect::<Vec<_>>(), [-80.0; 7]);
}

#[test]
fn the_tap_changers_of_the_file_move_without_being_declared() {
    let raw = "0, 100.0, 33, 0, 0, 60.0\n\n\n\
        1,'A',230,3,1,1,1,1.0,0,1.05,0.95\n2,'B',230,1,1,1,1,1.0,0,1.05,0.95\n0\n\
        2,'1',1,1,1,100,70\n0\n0\n1,'1',100,0,300,-300,1.0,0,100,0,1,0,0,1,1,100,1000,0\n0\n0\n\
        1,2,0,'1',1,1,1,0,0,2,'T',1\n0,0.1,100\n1.0,0,0,0,0,0,1,2,1.1,0.9,1.1,0.9,17,0\n1.0,0\n0\nQ\n";
    let folder =
        sagging().folder(&format!("stages: {{remedial: {{use: tiered, {FIXED}, file_taps: true}}}}"));
    folder.gridrisk(&["check", "study.yaml"]).assert_refused(&["file_taps", "no tap changer"]);
    folder.write("case.raw", raw);
    let state = evaluate(
        &mut study(folder.path("study.yaml"), &[&format!("network={}", folder.path("case.raw").display())]),
        "",
        1.0,
    );
    assert_within_limits(state.last_point());
    assert_near(state.last_point().branch(0).tap, 0.9625, 1e-12);
}

#[test]
fn load_is_shed_class_by_class() {
    let names = ["shed-interruptible", "shed-firm", "shed-critical"];
    for (rating, classes) in [(90.0, 1), (60.0, 2), (20.0, 3)] {
        let net = source().bus(2, 1, 100.0, 0.0).line(1, 2, 0.02, rating);
        let (state, _) =
            cleared(&net, FIXED, "classes: {interruptible: 0.2, critical: 0.3}", &names[..classes]);
        assert_near(state.shed.remedial, 100.0 - rating, 0.05);
    }
}

#[test]
fn a_dearer_tier_waits_until_the_cheaper_ones_are_spent() {
    let net = source().bus(2, 2, 100.0, 0.0).unit(2, 0.0, 10.0).line(1, 2, 0.1, 30.0).line(1, 2, 0.1, 100.0);
    let shifter =
        |max: f64| format!("generator_voltage: false, phase_shifters: [{{branch: 1, min: 0, max: {max}}}]");
    cleared(&net, &shifter(10.0), "", &["phase-shifter"]);
    assert_eq!(cleared(&net, &shifter(2.0), "", &["phase-shifter", "redispatch"]).1[0].after, 2.0);
    assert_eq!(
        cleared(&net, &shifter(1.0), "", &["phase-shifter", "redispatch", "shed-firm"]).1[1].after,
        10.0
    );
}

#[test]
fn a_state_with_no_solution_is_brought_to_one() {
    let net = source().bus(2, 1, 300.0, 150.0).line(1, 2, 0.12, 0.0);
    let (state, _) = cleared(
        &net,
        &format!("{FIXED}, capacitors: [{{bus: 2, step_mvar: 50, steps: 6}}]"),
        "",
        &["capacitor"],
    );
    assert_eq!(state.class, Class::Emergency);
    assert_eq!(cleared(&net, FIXED, "", &["shed-firm"]).0.class, Class::Collapse);
    let state = evaluate(
        &mut net.study(&format!("stages: {{remedial: {{use: tiered, {FIXED}, shedding: false}}}}")),
        "",
        1.0,
    );
    assert_eq!((state.class, state.shed.remedial), (Class::Collapse, 300.0));
}

#[test]
fn a_limit_that_nothing_meets_is_widened_and_costs_no_load() {
    let net = source().bus_with(2, 1, 10.0, 0.0, 150.0, 1).line(1, 2, 0.1, 0.0);
    let state = evaluate(&mut net.study("stages: {remedial: tiered}"), "", 1.0);
    assert!(state.caveats[0].contains("widened"));
    assert_eq!(state.shed.total(), 0.0);
}

#[test]
fn on_the_rts_it_meets_every_limit_and_sheds_about_the_least() {
    for cutoff in [0.1, 0.0] {
        let mut study = system(
            "rts24",
            &format!("stages: {{stability: none, remedial: {{use: tiered, cutoff: {cutoff}}}}}"),
        );
        let (mut compared, mut close) = (0, 0);
        for row in rows("tests/reference/shedding_rts24.csv") {
            let state = evaluate(&mut study, &row["out"], row["load"].parse().unwrap());
            assert_eq!(state.failure, None, "{}", row["out"]);
            let Ok(least) = row["ac_shed_mw"].parse::<f64>() else { continue };
            if state.caveats.is_empty() {
                assert_within_limits(state.last_point());
            }
            compared += 1;
            let is_close =
                state.caveats.is_empty() && (state.shed.total() - least).abs() <= 0.1 + 0.01 * least;
            close += usize::from(is_close);
        }
        assert!(close * 100 >= compared * 99, "{close} of {compared}");
    }
}

#[test]
fn with_every_kind_of_control_the_stressed_rts_ends_on_real_steps() {
    let options = "capacitors: [{bus: 3, step_mvar: 25, steps: 4}, {bus: 9, step_mvar: 25, steps: 4}], \
        reactors: [{bus: 6, step_mvar: 25, steps: 4, in_service: 4}], svcs: [{bus: 8, min_mvar: -20, max_mvar: 20}], \
        taps: [{branch: 7, min: 0.9, max: 1.1, step: 0.0125}, {branch: 14, min: 0.9, max: 1.1, step: 0.0125}], \
        phase_shifters: [{branch: 16, min: -10, max: 10, step: 2}], series_compensators: [{branch: 23, min: 0, max: 0.5}], \
        transfers: [{from: 3, to: 1, max_mw: 30}], interchanges: [{area: 1, max_mw: 400}]";
    for set_points in [true, false] {
        let stages = format!(
            "{{dispatch: merit-order, remedial: {{use: tiered, generator_voltage: {set_points}, {options}}}}}"
        );
        let demand = "{classes: {interruptible: 0.05, critical: 0.3}, voltage: {impedance: 0.2, motor: 0.2}}";
        let mut study =
            system("rts24_stressed", &format!("load: {{sigma: 0.05}}\ndemand: {demand}\nstages: {stages}"));
        let (mut met, mut stepped) = (0, 0);
        for number in 1..=150 {
            let state = study.state(number).unwrap();
            assert_eq!(state.failure, None, "state {number}");
            assert_near((0..24).map(|bus| state.shed_at(bus)).sum(), state.shed.total(), 1e-6);
            if state.caveats.is_empty() {
                assert_within_limits(state.last_point());
                met += 1;
            }
            for action in &state.last_point().adjustments.actions {
                let step = match action.action {
                    "capacitor" | "reactor" => 25.0,
                    "tap" => 0.0125,
                    "phase-shifter" => 2.0,
                    _ => continue,
                };
                assert_near(action.after / step, (action.after / step).round(), 1e-8);
                stepped += 1;
            }
        }
        assert!(met >= 140 && stepped > 100, "{met}, {stepped}");
    }
}

#[test]
fn it_honours_loads_that_follow_their_voltage_and_later_stages_see_its_settings() {
    let options = format!("{FIXED}, taps: [{{branch: 1, min: 0.9, max: 1.1}}]");
    let (state, actions) = cleared(&sagging(), &options, "voltage: {impedance: 0.3, motor: 0.4}", &["tap"]);
    let built_in = source().bus(2, 1, 100.0, 70.0).transformer(1, 2, 0.1, 0.0, actions[0].after, 0.0);
    let same = evaluate(&mut built_in.study("demand: {voltage: {impedance: 0.3, motor: 0.4}}"), "", 1.0);
    assert_near(state.last_point().margins.least.unwrap(), same.point.margins.least.unwrap(), 1e-5);
}

#[test]
fn explain_lists_the_actions() {
    let folder = import().folder("stages: {remedial: {use: tiered, generator_voltage: false}}");
    let text = folder.gridrisk(&["explain", "study.yaml"]).stdout;
    assert!(
        text.lines().any(|line| line.split_whitespace().take(4).eq(["redispatch", "moderate", "bus", "2"])),
        "{text}"
    );
    assert_eq!(
        folder.gridrisk(&["explain", "study.yaml", "--json"]).json()["actions"][0]["action"],
        "redispatch"
    );
}

#[test]
fn controls_that_cannot_be_meant_are_refused() {
    for (options, parts) in [
        ("capacitors: [{bus: 7, step_mvar: 5, steps: 2}]", ["capacitors.0.bus", "no bus 7"]),
        ("reactors: [{bus: 2, step_mvar: 5, steps: 2, in_service: 1}]", ["in_service", "no shunt"]),
        ("taps: [{branch: 0, min: 0.9, max: 1.1}]", ["taps.0.branch", "does not exist"]),
        ("taps: [{branch: 1, min: 1.05, max: 1.1}]", ["taps.0.min", "present 1"]),
        ("taps: [{branch: 1, min: 0.9, max: 1.1, step: 0.03}]", ["taps.0.step", "whole steps"]),
        ("taps: [{branch: 1, min: 0.9, max: 1.1}, {branch: 1, min: 1, max: 1.1}]", ["taps.1", "twice"]),
        ("transfers: [{from: 1, to: 2, max_mw: 5}]", ["transfers.0.from", "with load"]),
        ("interchanges: [{area: 3, max_mw: 5}]", ["interchanges.0.area", "no area 3"]),
    ] {
        let folder = sagging().folder(&format!("stages: {{remedial: {{use: tiered, {options}}}}}"));
        folder.gridrisk(&["check", "study.yaml"]).assert_refused(&parts);
    }
    let folder = sagging().folder("stages: {power_flow: dc, remedial: tiered}");
    folder.gridrisk(&["run", "study.yaml"]).assert_refused(&["`tiered` needs AC voltages"]);
}
