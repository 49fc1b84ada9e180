use gridrisk::stages::Role;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::{assert_near, case, outside};
use crate::*;

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(number).collect()
}

fn assert_noses(name: &str, free: f64, limited: Option<f64>) {
    let case = case(name);
    let found = stability(&case, "cpf", &["--no-q-limits"]);
    assert_near(number(&found["loadability"]), free, 2e-6);
    assert_near(number(&found["margin"]), 100.0 * (free - 1.0), 2e-4);
    assert_eq!(found["ending"], "nose");
    assert_near(number(&stability(&case, "cpf", &["--set", "q_limits=false"])["loadability"]), free, 2e-6);
    if let Some(limited) = limited {
        assert_near(number(&stability(&case, "cpf", &[])["loadability"]), limited, 2e-6);
    }
}

#[test]
fn finds_the_reference_noses() {
    assert_noses("two_bus", 3.896835, Some(3.896835));
    assert_noses("six_bus", 3.413981, None);
    assert_noses("rts24", 2.279398, Some(1.662936));
}

#[outside_files::test]
fn finds_the_reference_noses_of_published_cases() {
    assert_noses("case9", 2.641240, Some(2.565583));
    assert_noses("case14", 4.060253, Some(1.777995));
    assert_noses("case_ieee30", 2.958815, Some(1.546751));
    assert_noses("case118", 3.187100, Some(2.080933));
    assert_noses("case1354pegase", 1.528227, None);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_radial_load_follows_its_closed_form(mw in 5.0..250.0f64, ratio in -0.4..0.6f64) {
        let (mvar, x) = (mw * ratio, 0.001);
        let found = stability_of(&radial(mw, mvar), "cpf", &["--set", "lower_half=true"]);
        let nose = radial_nose(mw, mvar);
        assert_near(number(&found["loadability"]), nose, 1e-7 * nose);
        assert_near(number(&found["buses"][1]["value"]), (0.5 - x * mvar * nose).sqrt(), 1e-5);
        let balance = |mw: f64, mvar: f64, vm: f64| (x * mw).powi(2) + (x * mvar + vm * vm).powi(2) - vm * vm;

        let (loads, vm) = (numbers(&found["pv_curve"]["load"]), numbers(&found["pv_curve"]["vm"]["2"]));
        loads.iter().zip(&vm).for_each(|(load, &vm)| assert_near(balance(mw * load, mvar * load, vm), 0.0, 1e-8));
        prop_assert!(vm[vm.len() - 1] < number(&found["buses"][1]["value"]) - 0.1);

        let qv = &found["qv_curves"][0];
        assert_near(number(&qv["margin_mvar"]), (0.25 - (x * mw).powi(2)) / x - mvar, 1e-5);
        for (added, vm) in numbers(&qv["added_mvar"]).into_iter().zip(numbers(&qv["vm"])) {
            assert_near(balance(mw, mvar + added, vm), 0.0, 1e-8);
        }
    }
}

#[outside_files::test]
fn every_published_case_ends_at_a_bifurcation_and_only_goes_forwards() {
    let folder = outside("matpower");
    let mut followed = 0;
    for file in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if gridrisk::formats::read_network(&gridrisk::formats::Source::read(&file).unwrap()).is_err() {
            continue;
        }
        for limits in [&[][..], &["--no-q-limits"]] {
            let found = stability(&file, "cpf", &[limits, &["--set", "qv_buses=[]"]].concat());
            assert!(
                found["ending"] == "nose" || found["ending"] == "limit-induced",
                "{file:?}: {}",
                found["ending"]
            );
            let loads = numbers(&found["pv_curve"]["load"]);
            assert!(
                loads[0] == 1.0 && loads.len() > 1 && loads.is_sorted_by(|a, b| *a <= b + 1e-9),
                "{file:?}"
            );
            followed += 1;
        }
    }
    assert!(followed >= 30);
}

/// Whether the power flow solved with every limited bus on the right side of its set-point.
fn is_in_control(point: &Point) -> bool {
    let is_right = |bus: usize| {
        let above = point.flow.v[bus].norm() - point.topology.plants[bus].v_set;
        match point.flow.roles[bus] {
            Role::AtQMax => above < 1e-7,
            Role::AtQMin => above > -1e-7,
            _ => true,
        }
    };
    point.is_solved() && (0..point.flow.v.len()).all(is_right)
}

#[test]
fn stressed_states_end_where_the_power_flow_stops_solving() {
    let mut study = stressed("{use: cpf, qv_buses: []}");
    let points = solved_points(&mut study, 3000);
    let mut solver = solver_of(&mut study);
    let mut confirmed = 0;
    for point in &points {
        let (details, margin) = (study.details(point).unwrap().unwrap(), point.margins.least.unwrap());
        let ending = &details.figures["ending"];
        assert!(ending == "nose" || ending == "limit-induced", "state {}: {ending}", point.number);
        assert!(margin > 0.0 || !is_in_control(point), "state {}", point.number);
        let loadability = 1.0 + margin / 100.0;
        assert!(!is_in_control(&scaled(point, loadability + 1e-4, &mut solver)), "state {}", point.number);
        confirmed += usize::from(is_in_control(&scaled(point, loadability - 1e-3, &mut solver)));
    }
    // Newton's method may miss a solution so near to the end.
    assert!(confirmed as f64 > 0.98 * points.len() as f64, "{confirmed} of {}", points.len());
    assert!(points.iter().filter(|point| point.margins.is_unstable()).count() > 10);
}

#[test]
fn the_step_does_not_change_the_answer() {
    let [long, short] = ["{use: cpf, max_step: 1}", "{use: cpf, max_step: 0.01}"]
        .map(|cpf| solved_points(&mut stressed(cpf), 500));
    for (long, short) in long.iter().zip(&short) {
        assert_near(long.margins.least.unwrap(), short.margins.least.unwrap(), 1e-4);
    }
}

#[test]
fn stopping_early_caps_the_margin_and_keeps_the_verdict() {
    let [whole, early] = ["cpf", "{use: cpf, required_margin: 2, stop_at: 1}"]
        .map(|cpf| solved_points(&mut stressed(cpf), 300));
    for (whole, early) in whole.iter().zip(&early) {
        assert_near(early.margins.least.unwrap(), (whole.margins.least.unwrap() - 2.0).min(1.0), 1e-4);
    }
}

#[test]
fn each_island_is_followed_alone() {
    let found = stability_of(&two_islands(100.0, 400.0), "cpf", &[]);
    assert_near(number(&found["loadability"]), 1.25, 1e-7);
    assert_eq!(found["critical_bus"], 4);
    assert_near(number(&found["buses"][1]["value"]), 0.5f64.sqrt(), 1e-5);
}

#[test]
fn only_the_chosen_loads_grow() {
    let network = support::matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 100.0, 0.0], [3.0, 1.0, 400.0, 0.0]],
        &[[1.0, 500.0, 9999.0, -9999.0, 1.0, 9999.0]],
        &[[1.0, 2.0, 0.0, 0.1], [1.0, 3.0, 0.0, 0.1]],
    );
    let network = network.replace("2 1 100 0 0 0 1", "2 1 100 0 0 0 7");
    for (setting, nose) in
        [("buses=[2]", 5.0), ("areas=[7]", 5.0), ("areas=[1]", 1.25), ("buses=[2, 3]", 1.25)]
    {
        assert_near(number(&stability_of(&network, "cpf", &["--set", setting])["loadability"]), nose, 1e-7);
    }
}

#[test]
fn a_load_at_the_slack_has_no_nose() {
    let network = radial(0.0, 0.0).replace("1 3 0 0", "1 3 50 10");
    let found = stability_of(&network, "cpf", &[]);
    assert_near(number(&found["loadability"]), 1000.0, 1e-6);
    assert_eq!(found["ending"], "stopped");
}

#[test]
fn loads_follow_their_voltage_along_the_curve() {
    // At unity power factor the line delivers 1000·V·√(1 − V²) MW.
    let multiple = |vm: f64| 1000.0 * vm * (1.0 - vm * vm).sqrt() / (0.6 + 0.1 * vm + 0.3 * vm * vm);
    let nose_mw = (1..100_000).map(|step| multiple(f64::from(step) * 1e-5)).fold(0.0, f64::max);
    let folder = Folder::default();
    let path = folder.write(
        "study.yaml",
        "{version: 1, network: case.m, demand: {voltage: {impedance: 0.3, current: 0.1}}}",
    );
    for (criterion, mw, tolerance) in [("cpf", 100.0, 1e-6), ("tangent", 0.9999 * nose_mw, 0.02)] {
        folder.write("case.m", radial(mw, 0.0));
        let point =
            support::study(&path, &[&format!("stages.stability={criterion}")]).state(1).unwrap().point;
        assert_near(point.margins.least.unwrap() / (100.0 * (nose_mw / mw - 1.0)), 1.0, tolerance);
    }
}
