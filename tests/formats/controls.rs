use gridrisk::network::Stepped;
use gridrisk::stages::sampling::Draw;
use gridrisk::stages::{Point, Role};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::support::{Folder, assert_near, study};
use crate::{assert_noted, assert_same_voltages, edited, seeded, solve_file, text};

const LINE_OUT: &[&str] = &["branch:1-2/A"];
const TAP: &str = "1.0, 0.0, 0.0, 250.0, 0.0, 0.0, 1, 5, 1.15, 0.85, 1.01, 0.99";

fn valley(edits: &[(&str, &str)], options: Value, out: &[&str], load: f64) -> Point {
    solve_file(&Folder::default().write("valley.raw", edited("valley.raw", edits)), options, out, load)
}

fn vm(point: &Point, id: usize) -> f64 {
    point.flow.v[id - 1].norm()
}

#[test]
fn plants_hold_a_remote_bus_and_share_by_their_weights() {
    for solver in ["newton", "quadratized"] {
        let point = valley(&[], json!({"use": solver}), &[], 1.0);
        assert_near(vm(&point, 2), 1.0, 1e-7);
        assert_near(point.generation(2).im / point.generation(3).im, 1.5, 1e-5);
    }
    assert_near(vm(&valley(&[], Value::Null, &["gen:4/G1"], 0.7), 2), 1.0, 1e-7);
    assert_near(vm(&valley(&[], json!({"remote_control": false}), &[], 1.0), 3), 1.0, 1e-12);
}

#[test]
fn a_plant_that_cannot_move_its_remote_bus_ends_at_a_limit() {
    // The slack's bus shields the town from the plant behind it.
    let edits = [("3, 2, 0, '1'", "3, 1, 0, '1'"), ("-40.0, 1.0, 2", "-40.0, 1.0, 5")];
    let point = valley(&edits, Value::Null, &[], 0.9);
    assert!(point.is_solved() && vm(&point, 5) < 1.0 && !point.adjustments.is_unsettled);
    assert_eq!(point.flow.roles[2], Role::AtQMax);
}

#[test]
fn taps_and_shunts_stand_still_unless_asked() {
    let point = valley(&[], Value::Null, &[], 1.0);
    assert!(vm(&point, 5) < 0.98);
    assert_eq!((point.setting(0), point.setting(1)), (1.0, 0.0));
}

#[test]
fn a_moved_tap_gives_the_flow_of_a_file_with_that_ratio() {
    let moved = valley(&[], json!({"taps": true, "switched_shunts": true}), &[], 1.1);
    let (tap, bank) =
        (TAP.replacen("1.0", &moved.setting(0).to_string(), 1), format!("'', {}", moved.setting(1)));
    assert!(moved.setting(0) < 1.0 && moved.setting(1) == 20.0);
    assert_same_voltages(&valley(&[(TAP, &tap), ("'', 0.0", &bank)], Value::Null, &[], 1.1), &moved, 1e-7);
}

#[test]
fn with_a_band_narrower_than_a_step_a_tap_rests_at_the_nearest_position() {
    for aim in [0.97, 0.983, 0.991, 1.004, 1.02] {
        let band = format!("{aim}, {aim}");
        let point = valley(&[("1.01, 0.99", &band)], json!({"taps": true}), &[], 0.9);
        let error = |ratio: f64| {
            (vm(&valley(&[(TAP, &TAP.replacen("1.0", &ratio.to_string(), 1))], Value::Null, &[], 0.9), 5)
                - aim)
                .abs()
        };
        let ratio = point.setting(0);
        assert!(
            !point.adjustments.is_unsettled
                && error(ratio) < error(ratio - 0.0125).min(error(ratio + 0.0125))
        );
    }
}

#[test]
fn a_tap_that_restores_load_drives_a_collapse() {
    assert!(valley(&[], Value::Null, LINE_OUT, 1.05).is_solved());
    assert!(!valley(&[], json!({"taps": true}), LINE_OUT, 1.05).is_solved());
}

#[test]
fn a_failed_bank_does_not_switch() {
    let point = valley(&[], json!({"switched_shunts": true}), &["shunt:5"], 1.0);
    assert_eq!(point.shunt(4).im, 0.0);
}

#[test]
fn a_study_with_controls_gives_each_state_its_own_result() {
    let folder = Folder::default();
    folder.write("valley.raw", text("valley.raw"));
    let yaml = "version: 1\nnetwork: valley.raw\nload: {sigma: 0.1}\n\
        outages: {defaults: {gen: {unavailability: 0.1}, branch: {unavailability: 0.05}, shunt: {unavailability: 0.2}}}\n\
        stages: {sampling: {max_samples: 1500}, power_flow: {taps: true, switched_shunts: true}}";
    let path = folder.write("study.yaml", yaml);
    let run = |threads: &str| {
        let done = folder.gridrisk(&[
            "run",
            "study.yaml",
            "--states",
            "--out",
            threads,
            "--threads",
            threads,
            "--json",
        ]);
        assert_eq!(done.json()["untreatable"], 0);
        folder.read(&format!("{threads}/states.csv"))
    };
    assert_eq!(run("1"), run("3"));
    let mut study = study(path, &[]);
    for (row, number) in crate::support::rows(folder.path("1/states.csv")).iter().zip(1..).skip(1400) {
        let alone = study.state(number).unwrap().point.margins.least;
        assert_eq!(row["margin"].parse().ok(), alone);
    }
    assert_noted(&study.setup().notes, &["under remote voltage control", "Tap changers that step"]);
    for criterion in ["d-prime", "l-index", "modal", "cpf", "tangent"] {
        let mut study =
            crate::support::study(folder.path("study.yaml"), &[&format!("stages.stability={criterion}")]);
        assert!(study.evaluate(&Draw::new(Vec::new(), 1.0)).unwrap().point.margins.least.unwrap() > 0.0);
    }
}

proptest! {
    #![proptest_config(seeded(120))]
    #[test]
    fn every_control_ends_satisfied_or_at_its_limit(load in 0.1..1.2, q_max in 0.0..90.0, aim in 0.95..1.05f64, is_weak: bool) {
        let (limit, set_point) = (format!("{q_max}, -20.0, {aim}"), format!("-40.0, {aim}"));
        let options = json!({"taps": true, "switched_shunts": true});
        let point = valley(&[("70.0, -20.0, 1.0", &limit), ("-40.0, 1.0", &set_point)], options, &LINE_OUT[..is_weak.into()], load);
        prop_assume!(point.is_solved());
        prop_assert!(!point.adjustments.is_unsettled);
        let (roles, lack) = ([point.flow.roles[2], point.flow.roles[3]], aim - vm(&point, 2));
        prop_assert!(lack.abs() < 1e-6 || roles == [if lack > 0.0 { Role::AtQMax } else { Role::AtQMin }; 2], "{lack} with {roles:?}");
        let mvar = [point.generation(2).im, point.generation(3).im];
        prop_assert!((-40.001..120.001).contains(&mvar[0]) && (-20.001..q_max + 0.001).contains(&mvar[1]));
        match roles {
            [Role::Pv, Role::Pv] => prop_assert!((mvar[0] / 60.0 - mvar[1] / 40.0).abs() < 1e-5),
            [Role::Pv, Role::AtQMax] => prop_assert!(mvar[0] / 60.0 > mvar[1] / 40.0 - 1e-5),
            _ => {}
        }
        for (at, regulator) in point.network().controls.regulators.iter().enumerate() {
            let (setting, vm, settings) = (point.setting(at), vm(&point, 5), &regulator.settings);
            let ends = [settings[0], settings[settings.len() - 1]];
            let [lowering, raising] = if matches!(regulator.device, Stepped::Tap(_)) { [ends[1], ends[0]] } else { ends };
            prop_assert!(settings.iter().any(|position| (position - setting).abs() < 1e-12));
            prop_assert!(vm > regulator.band.0 - 1e-5 || setting == raising, "{vm} at {setting}");
            prop_assert!(vm < regulator.band.1 + 1e-5 || setting == lowering, "{vm} at {setting}");
        }
    }
}
