//! `inertial`, `cascade` and `security`, on networks small enough to follow by hand.

use gridrisk::stages::{Class, State, Violation};

use crate::bench::{Net, assert_all_near, assert_is_a_solution, evaluate, shed_by_bus, system};
use crate::support::assert_near;

fn trips(state: &State) -> Vec<(&str, f64)> {
    let actions = state.last_point().adjustments.actions.iter();
    actions.map(|action| (action.at.as_str(), action.before.round())).collect()
}

#[test]
fn a_lost_unit_is_made_up_by_inertia_even_past_pmax() {
    let buses = Net::default().bus(1, 3, 0.0, 0.0).bus(2, 2, 300.0, 0.0);
    let net = buses.unit(1, 100.0, 300.0).unit(2, 100.0, 100.0).unit(2, 100.0, 100.0).line(1, 2, 0.1, 0.0);
    for (options, out, expected) in [
        ("", "", [100.0, 100.0, 100.0]),
        ("", "gen:3", [175.0, 125.0, 0.0]),
        (", units: {'gen:2': 12}", "gen:3", [150.0, 150.0, 0.0]),
        (", units: {'gen:2': 0}", "gen:3", [200.0, 100.0, 0.0]),
        (", inertia: 0", "gen:3", [175.0, 125.0, 0.0]),
        ("", "gen:3@50", [130.0, 110.0, 60.0]),
    ] {
        let mut study = net.study(&format!("stages: {{dispatch: {{use: inertial{options}}}}}"));
        assert_all_near(&evaluate(&mut study, out, 1.0).point.schedule.pg, &expected, 1e-9);
    }
}

/// Three lines of 60, 70 and 100 MW bring 150 MW to bus 2, which has 200 MW of load and an 80 MW unit.
fn corridor() -> Net {
    let net =
        Net::default().bus(1, 3, 20.0, 0.0).bus(2, 2, 200.0, 0.0).unit(1, 170.0, 400.0).unit(2, 50.0, 80.0);
    net.line(1, 2, 0.1, 60.0).line(1, 2, 0.1, 70.0).line(1, 2, 0.1, 100.0)
}

#[test]
fn trips_follow_one_another_until_the_network_splits() {
    for solver in ["dc", "newton", "quadratized"] {
        let mut study = corridor()
            .study(&format!("stages: {{dispatch: inertial, power_flow: {solver}, remedial: cascade}}"));
        assert!(evaluate(&mut study, "", 1.0).remedied.is_none());
        let state = evaluate(&mut study, "branch:3", 1.0);
        assert_eq!(trips(&state).iter().map(|trip| trip.0).collect::<Vec<_>>(), ["branch:1", "branch:2"]);
        assert_eq!(trips(&state)[0].1, 125.0);
        assert_all_near(&shed_by_bus(&state), &[0.0, 120.0], 1e-9);
        assert_all_near(&state.last_point().schedule.pg, &[20.0, 80.0], 1e-6);
        assert_near(state.shed.remedial, 120.0, 1e-9);
        assert_eq!((state.class, state.point.topology.out.len()), (Class::Health, 1));
    }
}

#[test]
fn the_threshold_and_the_order_of_trips_can_be_chosen() {
    let run = |options: &str| {
        evaluate(
            &mut corridor()
                .study(&format!("stages: {{power_flow: dc, remedial: {{use: cascade, {options}}}}}")),
            "branch:3",
            1.0,
        )
    };
    assert_eq!(trips(&run("together: false")), [("branch:1", 125.0), ("branch:2", 214.0)]);
    assert_eq!(trips(&run("together: true")), [("branch:1", 125.0), ("branch:2", 107.0)]);
    assert_eq!(trips(&run("trip_above: 1.3")), []);
}

#[test]
fn the_indices_count_the_states_that_cascade() {
    let stages =
        "{sampling: {use: list, file: states.csv}, power_flow: dc, remedial: cascade, indexing: security}";
    let folder = corridor().folder(&format!("stages: {stages}"));
    folder.write("states.csv", "out,load\n,1\nbranch:3,1\nbranch:3,0.5\nbranch:1,1\n");
    let indices = &folder.gridrisk(&["run", "study.yaml", "--json"]).json()["indices"];
    for (name, expected) in
        [("p_cascade", 0.5), ("p_cascade_loss", 0.5), ("expected_trips", 1.0), ("epns_cascade", 60.0)]
    {
        assert_near(indices[name]["value"].as_f64().unwrap(), expected, 1e-9);
    }
    assert!(folder.gridrisk(&["explain", "study.yaml", "--state", "2"]).stdout.contains("trip"));
    folder.gridrisk(&["run", "study.yaml", "--set", "stages.remedial=none"]).assert_refused(&["`cascade`"]);
}

#[test]
fn cascades_on_the_rts_end_on_true_solutions_without_overloads() {
    let stages = "{dispatch: {use: inertial, before: merit-order}, stability: none, remedial: cascade}";
    let (mut study, mut cascades) = (system("rts24", &format!("stages: {stages}")), 0);
    for row in crate::support::rows("tests/reference/shedding_rts24.csv") {
        let state = evaluate(&mut study, &row["out"], row["load"].parse().unwrap());
        assert_near(shed_by_bus(&state).iter().sum(), state.shed.total(), 1e-6);
        assert!(
            !state.last_point().violations().any(|violation| matches!(violation, Violation::Overload(_)))
        );
        if let Some(after) = state.remedied.as_ref().filter(|after| after.is_solved()) {
            assert_is_a_solution(after);
            cascades += 1;
        }
    }
    assert!(cascades > 10, "{cascades}");
}

#[test]
fn bad_options_are_refused() {
    for (stages, part) in [
        ("{dispatch: {use: inertial, units: {'branch:1': 3}}}", "only a unit"),
        ("{dispatch: {use: inertial, inertia: -1}}", "from 0 to 100"),
        ("{remedial: {use: cascade, trip_above: 0}}", "trip_above"),
        ("{power_flow: copper-plate, remedial: cascade}", "needs branch flows"),
    ] {
        corridor()
            .folder(&format!("stages: {stages}"))
            .gridrisk(&["check", "study.yaml"])
            .assert_refused(&[part]);
    }
}
