//! A series capacitor is no instability, and does not hide one.

use gridrisk::stages::Class;

use crate::support::{Folder, assert_near, matpower, outside};
use crate::{state, study_of};

/// Bus 3 sees an inductive path to the slack, and a capacitive one to the plant next to it.
fn compensated() -> String {
    matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 2.0, 80.0, 10.0], [3.0, 1.0, 0.0, 0.0], [4.0, 1.0, 40.0, 10.0]],
        &[[1.0, 100.0, 900.0, -900.0, 1.0, 900.0], [2.0, 20.0, 900.0, -900.0, 1.0, 100.0]],
        &[[1.0, 3.0, 0.01, 0.2], [3.0, 2.0, 0.0, -0.05], [1.0, 2.0, 0.01, 0.1], [2.0, 4.0, 0.01, 0.1]],
    )
}

#[test]
fn the_end_of_a_capacitor_is_passed_over_and_listed() {
    for criterion in ["d-prime", "modal", "cpf"] {
        let mut study = study_of(&compensated(), "", &format!("stages: {{stability: {criterion}}}"));
        let base = state(&mut study, "", 1.0);
        assert_eq!(base.class, Class::Health, "{criterion}");
        if criterion == "d-prime" {
            assert_eq!(
                study.details(&base.point).unwrap().unwrap().figures["passed_over"],
                serde_json::json!([3])
            );
            assert!(
                study
                    .setup()
                    .notes
                    .iter()
                    .any(|note| note.contains("negative reactance") && note.contains("1 (3)"))
            );
        }
    }
}

/// A load at the end of a line and a capacitor, at one of the two solutions of the closed form.
fn radial(side: f64) -> (String, f64) {
    let (p, x_line, x_capacitor) = (2.45, 0.3, -0.1);
    let drop: f64 = p * (x_line + x_capacitor);
    let vm = (0.5 + side * (0.25 - drop * drop).sqrt()).sqrt();
    let end = num_complex::Complex64::from_polar(vm, -(drop / vm).asin());
    let middle = end + (1.0 - end) * x_capacitor / (x_line + x_capacitor);
    let mut case = matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 0.0, 0.0], [3.0, 1.0, 100.0 * p, 0.0]],
        &[[1.0, 245.0, 900.0, -900.0, 1.0, 900.0]],
        &[[1.0, 2.0, 0.0, x_line], [2.0, 3.0, 0.0, x_capacitor]],
    );
    for (row, v) in [(2, middle), (3, end)] {
        case +=
            &format!("mpc.bus({row}, 8) = {};\nmpc.bus({row}, 9) = {};\n", v.norm(), v.arg().to_degrees());
    }
    (case, vm)
}

#[test]
fn a_bus_behind_a_capacitor_is_caught_past_its_nose() {
    for criterion in ["d-prime", "modal"] {
        for (side, class) in [(1.0, Class::Health), (-1.0, Class::Marginal)] {
            let (case, vm) = radial(side);
            let base =
                state(&mut study_of(&case, "", &format!("stages: {{stability: {criterion}}}")), "", 1.0);
            assert_near(base.point.flow.v[2].norm(), vm, 1e-7);
            assert_eq!(base.class, class, "{criterion}");
        }
    }
}

#[outside_files::test]
fn real_grids_are_stable_with_nothing_out() {
    for name in ["large/case1888rte.m", "large/case3120sp.m", "matpower/case9241pegase.m"] {
        let path = outside(name);
        for criterion in ["d-prime", "modal"] {
            let arguments = ["stability", path.to_str().unwrap(), "--criterion", criterion, "--json"];
            assert!(
                Folder::default().gridrisk(&arguments).json()["margin"].as_f64() > Some(0.0),
                "{name} {criterion}"
            );
        }
    }
}

#[outside_files::test]
fn a_plant_that_is_truly_negative_is_explained_and_can_be_left_out() {
    let path = outside("matpower/case300.m");
    let folder = Folder::default();
    folder.write(
        "study.yaml",
        format!("version: 1\nnetwork: {path:?}\nstages: {{sampling: {{max_samples: 4}}}}"),
    );
    let results = folder.gridrisk(&["run", "study.yaml", "--json"]).json();
    assert_eq!(
        (&results["indices"]["p_marginal_pv"]["value"], &results["buses"]["191"]["vir"]["value"]),
        (&1.0.into(), &1.0.into())
    );
    assert!(results["warnings"][0].as_str().unwrap().contains("judge: load-buses"));
    let results = folder
        .gridrisk(&["run", "study.yaml", "--json", "--set", "stages.stability.judge=load-buses"])
        .json();
    assert_eq!(results["indices"]["vir"]["value"], 0.0);
}
