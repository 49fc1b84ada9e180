use gridrisk::stages::remedial::two_stage::shortage_mw;
use gridrisk::stages::{Class, Point, Role, State, Violation};
use gridrisk::{Results, Study};

use crate::support::{Folder, assert_near, matpower, study};
use crate::{dense, shipped, state, study_of};

const PEAK: &str = "studies/ieee30-peak.yaml";

fn all_states(study: &mut Study) -> Vec<State> {
    (1..=1379).map(|number| study.state(number).unwrap()).collect()
}

fn value(results: &Results, name: &str) -> f64 {
    results.index(name).unwrap().value.unwrap()
}

fn lowest_voltage(point: &Point) -> f64 {
    (0..point.flow.v.len())
        .filter(|&bus| point.flow.roles[bus] != Role::Off)
        .map(|bus| point.flow.v[bus].norm())
        .fold(9.0, f64::min)
}

#[test]
fn the_real_shortage_is_within_six_percent_of_the_papers() {
    let results = study(PEAK, &[]).run(2, &mut ()).unwrap();
    assert_eq!(
        (results.outcome.totals.coverage.states, results.outcome.totals.coverage.untreatable),
        (1379, 0)
    );
    assert_near(value(&results, "eens_p"), 3765.77, 0.06 * 3765.77);
    assert_near(value(&results, "elc_p"), 246.74, 0.06 * 246.74);
    assert_near(value(&results, "eens_p") + value(&results, "eens_q"), value(&results, "eens"), 1e-6);
    for name in ["eens_p", "eens_q", "elc_p", "elc_q", "eqc_p", "eqc_q", "evns_p", "evns_q", "evars"] {
        assert_near(
            (1..=30).map(|bus| results.bus_index(name, bus).unwrap().value.unwrap()).sum(),
            value(&results, name),
            1e-7,
        );
    }
}

#[test]
fn the_script_sheds_what_the_built_in_policy_does() {
    let scripted =
        all_states(&mut study(PEAK, &["stages.remedial={script: ../scripts/policies/two_stage.rhai}"]));
    for (built_in, scripted) in all_states(&mut study(PEAK, &[])).iter().zip(scripted) {
        assert_eq!(built_in.class, scripted.class);
        (0..30).for_each(|bus| assert_near(built_in.shed_at(bus), scripted.shed_at(bus), 1e-3));
    }
}

#[test]
fn after_either_remedy_every_bus_is_held_or_the_state_is_reported() {
    for path in [PEAK, "studies/ieee30-injection.yaml"] {
        let states = all_states(&mut study(path, &[]));
        assert!(states.iter().filter(|state| !state.point.is_solved()).count() > 10);
        for state in &states {
            let point = state.last_point();
            assert_eq!(state.caveats.is_empty(), point.is_solved() && lowest_voltage(point) >= 0.9);
            assert!(dense::imbalance(point) < 1e-4);
            assert!(point.topology.live_islands().all(|island| shortage_mw(point, island) < 1e-3));
        }
        assert!(states.iter().filter(|state| !state.caveats.is_empty()).count() < 5);
    }
}

/// One load behind two lines of 0.4 pu, with a bus of no load beyond it. One line alone cannot hold 0.9 pu.
fn feeder(pd: f64, p_max: f64) -> String {
    let buses = [[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, pd, pd / 2.0], [3.0, 1.0, 0.0, 0.0]];
    matpower(
        &buses,
        &[[1.0, pd, 999.0, -999.0, 1.0, p_max]],
        &[[1.0, 2.0, 0.0, 0.4], [1.0, 2.0, 0.0, 0.4], [2.0, 3.0, 0.0, 0.1]],
    )
}

/// The Mvar that one line can deliver at 0.9 pu beside `mw`.
fn deliverable_mvar(mw: f64) -> f64 {
    100.0 * ((0.81 - (0.004 * mw).powi(2)).sqrt() - 0.81) / 0.4
}

#[test]
fn shedding_and_injection_have_their_closed_forms() {
    // The second load is past the nose, so that it has no solution at first.
    for pd in [60.0, 120.0] {
        let remedied = |remedy: &str| {
            state(
                &mut study_of(&feeder(pd, 999.0), "", &format!("stages: {{remedial: {remedy}}}")),
                "branch:1",
                1.0,
            )
        };
        let steps = (0..100)
            .map(f64::from)
            .find(|steps| deliverable_mvar(pd * (1.0 - steps / 100.0)) >= pd * (1.0 - steps / 100.0) / 2.0)
            .unwrap();
        assert_near(remedied("two-stage").shed.remedial, pd * steps / 100.0, 1e-9);
        let injected = remedied("var-injection");
        assert_eq!(
            (injected.shed.total(), injected.class),
            (0.0, if pd > 100.0 { Class::Emergency } else { Class::Health })
        );
        let mvar: f64 = injected.last_point().adjustments.actions.iter().map(|action| action.after).sum();
        assert_near(mvar, pd / 2.0 - deliverable_mvar(pd), 2e-3);
    }
}

#[test]
fn a_low_bus_with_no_load_is_served_by_its_neighbour_or_by_injection() {
    let network = feeder(30.0, 999.0).replace("3 1 0 0 0 0", "3 1 0 0 0 -27");
    let remedied = |remedy: &str| {
        state(&mut study_of(&network, "", &format!("stages: {{remedial: {remedy}}}")), "", 1.0)
    };
    let (shed, injected) = (remedied("two-stage"), remedied("var-injection"));
    assert!(shed.point.flow.v[1].norm() > 0.9 && shed.point.flow.v[2].norm() < 0.9);
    assert!(shed.shed_at(1) > 0.0 && lowest_voltage(shed.last_point()) >= 0.9);
    assert_eq!(
        injected.last_point().adjustments.actions.iter().map(|action| action.at.as_str()).collect::<Vec<_>>(),
        ["bus 3"]
    );
    assert!(remedied("{use: two-stage, v_min: 1.01}").caveats[0].contains("not cured"));
}

#[test]
fn the_nine_indices_and_the_sites_follow_from_the_states() {
    // With the unit derated, 10 MW are short; with a line out, Mvar are.
    let outages =
        "component,failures_per_year,repair_hours,derated_mw\ngen:1,10,87.6,50\nbranch:1,20,21.9,\n";
    let lines = "stages: {sampling: {use: enumerate, depth: 1}, remedial: two-stage, indexing: {use: reactive, interruption_cost: 3}}";
    let mut study = study_of(&feeder(60.0, 99.0), outages, lines);
    let (results, shed) = (study.run(1, &mut ()).unwrap(), state(&mut study, "branch:1", 1.0).shed.remedial);
    let (derated, line_out) = (1.0 / 11.0 * 20.0 / 21.0, 10.0 / 11.0 / 21.0);
    let mvar = 30.0 - deliverable_mvar(60.0);
    for (cause, mw, probability, departures) in
        [("p", 10.0, derated, 100.0 + 20.0), ("q", shed, line_out, 400.0 + 10.0)]
    {
        for (stem, factor) in
            [("eens", 8760.0), ("evns", 8760.0 / 2.0), ("elc", departures), ("eqc", departures / 2.0)]
        {
            assert_near(value(&results, &format!("{stem}_{cause}")), mw * probability * factor, 1e-6);
        }
    }
    assert_near(value(&results, "evars"), mvar * line_out * 8760.0, 1.0);
    let sites = &gridrisk::report::json::results(&results)["tables"]["sites"];
    let avoided: f64 =
        sites.as_array().unwrap().iter().map(|site| site["cost_avoided"]["value"].as_f64().unwrap()).sum();
    assert_near(avoided, 3.0 * value(&results, "eens_q"), 1e-6);
    assert!(sites[0]["bus"] == "2" && (mvar..mvar + 0.11).contains(&sites[0]["most_mvar"].as_f64().unwrap()));
}

#[test]
fn filtered_orders_by_probability_times_severity_and_keeps_every_split() {
    let states = all_states(&mut study(PEAK, &["stages.remedial=none"]));
    let splits = |state: &State| state.point.topology.islands.len() > 1;
    let mw = |state: &State| {
        let units: f64 = (0..11)
            .map(|unit| {
                states[0].point.topology.unit_capacity[unit] - state.point.topology.unit_capacity[unit]
            })
            .sum();
        units
            + state
                .point
                .topology
                .branches_out()
                .map(|branch| states[0].point.branch_flow(branch)[0].re.abs())
                .sum::<f64>()
    };
    let scores: Vec<f64> =
        states[1..].iter().filter(|state| !splits(state)).map(|state| state.weight * mw(state)).collect();
    assert!(scores.windows(2).all(|pair| pair[0] >= pair[1] * (1.0 - 1e-9)));
    let kept =
        study(PEAK, &["stages.sampling.keep=51"]).run(2, &mut ()).unwrap().outcome.totals.coverage.states;
    assert_eq!(kept as usize, 1 + 51 + states.iter().filter(|state| splits(state)).count());

    let folder = Folder::default();
    let script = folder.write(
        "severity.rhai",
        r#"fn severity(state) { if state.out == ["gen:8", "branch:5"] { param("weight") } else { 0 } }"#,
    );
    let mut scripted = study(
        PEAK,
        &[&format!("stages.sampling={{use: filtered, severity: {script:?}, params: {{weight: 2}}}}")],
    );
    assert_eq!(
        gridrisk::report::json::names(
            &scripted.state(2).unwrap().point.topology.out,
            &states[0].point.grid.network
        ),
        ["gen:8", "branch:5"]
    );
}

#[test]
fn the_optimiser_stays_inside_a_capability_curve() {
    // The load and the line take P + jQ with Q = P/2 + x|I|², and the curve allows Q = 100 − P/2.
    let network = shipped("two_bus.m").replace("85\t36", "200\t100");
    let lines = "capability: {'gen:1': [[0, -50, 100], [200, 0, 0]]}\nstages: {remedial: min-shed-ac}";
    let point = state(&mut study_of(&network.replace("\t999\t0;", "\t200\t0;"), "", lines), "", 0.9)
        .last_point()
        .clone();
    let given = point.generation(0);
    assert_near(point.flow.v[0].norm(), 1.1, 1e-5);
    assert_near(given.im, 100.0 - given.re / 2.0, 1e-4);
    assert_near(given.im, given.re / 2.0 + 0.001 * given.norm_sqr() / 1.21, 1e-3);
    assert!(dense::imbalance(&point) < 1e-4);
}

#[test]
fn the_power_flow_holds_a_unit_to_its_curve_at_its_own_mw() {
    let buses = [[1.0, 3.0, 0.0, 0.0], [2.0, 2.0, 100.0, 90.0]];
    let plain = matpower(
        &buses,
        &[[1.0, 60.0, 999.0, -999.0, 1.0, 100.0], [2.0, 40.0, 45.0, -45.0, 1.0, 100.0]],
        &[[1.0, 2.0, 0.05, 0.1]],
    );
    let with_columns = plain
        .replace("999 1 100 1 100 0;", "999 1 100 1 100 0 0 0 0 0 0 0;")
        .replace("45 1 100 1 100 0;", "45 1 100 1 100 0 0 100 -50 60 -20 10;");
    for (case, curve) in
        [(&with_columns, ""), (&plain, "capability: {'gen:2': [[0, -50, 60], [100, -20, 10]]}")]
    {
        for (losses, load) in [("slack", 1.0), ("shared", 1.2), ("slack", 0.6)] {
            let point = state(
                &mut study_of(case, "", &format!("{curve}\nstages: {{dispatch: {{losses: {losses}}}}}")),
                "",
                load,
            )
            .point;
            // The file's Qmax caps the file's curve, while a study's curve replaces it.
            let (given, cap) = (point.generation(1), if curve.is_empty() { 45.0 } else { 60.0 });
            assert_eq!(point.flow.roles[1], Role::AtQMax);
            assert_near(given.im, (60.0 - given.re / 2.0).min(cap), 1e-4);
        }
    }
    let folder = Folder::default();
    folder.write("case.m", plain);
    folder.write(
        "study.yaml",
        "version: 1\nnetwork: case.m\ncapability:\n  gen:2: [[0, 0, 50], [50, 0, 20], [100, 0, 15]]",
    );
    folder.gridrisk(&["check", "study.yaml"]).assert_refused(&["line 4", "convex"]);
}

/// A slack that can give 20 Mvar, and a plant with plenty, on either side of a load of 60 Mvar.
fn between_two_plants(keys: &str) -> Study {
    let buses = [[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 0.0, 60.0], [3.0, 2.0, 0.0, 0.0]];
    let units = [[1.0, 0.0, 20.0, -20.0, 1.0, 100.0], [3.0, 0.0, 999.0, -999.0, 1.0, 100.0]];
    let network = matpower(&buses, &units, &[[1.0, 2.0, 0.0, 0.1], [2.0, 3.0, 0.0, 0.1]])
        .replacen("0 60", "1e-6 60", 1);
    study_of(&network, "", &format!("{keys}\nstages: {{power_flow: {{slack_q_limits: true}}}}"))
}

#[test]
fn a_slack_at_its_reactive_limit_gives_up_its_voltage() {
    for (keys, most) in [("", 20.0), ("capability: {gen:1: [[0, -20, 25], [100, -20, 5]]}", 25.0)] {
        let mut study = between_two_plants(keys);
        let point = state(&mut study, "", 1.0).point;
        let [v1, v2, v3] = [0, 1, 2].map(|bus| point.flow.v[bus].norm());
        assert_near(1000.0 * v1 * (v1 - v2), most, 1e-3);
        assert_near(1000.0 * v2 * (v1 + v3 - 2.0 * v2), 60.0, 1e-3);
        assert!(v1 < 0.995 && v3 == 1.0 && point.violations().next().is_none());
        assert_near(state(&mut study, "", 0.5).point.flow.v[0].norm(), 1.0, 1e-12);
        assert!(!state(&mut study, "gen:2", 1.0).point.is_solved());
    }
}

#[test]
fn no_state_ends_with_its_slack_past_its_limits() {
    let curves =
        (1..=4).map(|unit| format!("gen:{unit}: [[0, -20, 8], [60, -20, 4]]")).collect::<Vec<_>>().join(", ");
    let settings = ["stages.power_flow.slack_q_limits=true", &format!("capability={{{curves}}}")];
    let (mut study, mut limited) = (study(PEAK, &settings), 0);
    for number in (1..=1379).step_by(7) {
        let state = study.state(number).unwrap();
        let point = state.last_point();
        assert!(
            !point.violations().any(|violation| matches!(violation, Violation::SlackMvar(_))),
            "{number}"
        );
        limited +=
            usize::from(point.flow.roles[0] == Role::Slack && (point.flow.v[0].norm() - 1.06).abs() > 1e-4);
    }
    assert!(limited > 0);
}

#[test]
fn the_energy_of_each_load_level_is_that_of_a_study_at_it() {
    let run = |settings: &[&str]| {
        study(PEAK, &[settings, &["stages.sampling={use: enumerate, depth: 1}"]].concat())
            .run(2, &mut ())
            .unwrap()
    };
    let both = run(&["load.levels=[{load: 0.9, probability: 0.75}, {load: 1, probability: 0.25}]"]);
    let rows = gridrisk::report::json::results(&both)["tables"]["shortage_by_load"].take();
    for (row, (load, share)) in [(1.0, 0.25), (0.9, 0.75)].into_iter().enumerate() {
        let alone = run(&[&format!("load.scale={load}")]);
        assert!(value(&alone, "eens_q") > 0.0 && rows[row]["load"] == load);
        for name in ["eens_p", "eens_q", "evars"] {
            assert_near(rows[row][name]["value"].as_f64().unwrap(), share * value(&alone, name), 1e-6);
        }
    }
}
