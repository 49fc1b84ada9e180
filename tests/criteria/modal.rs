use crate::support::{assert_near, case};
use crate::*;

fn assert_reference_mode(name: &str, least: f64, bus: u64) {
    assert_reference_values(name, "modal", "modal_participation");
    let found = stability(&case(name), "modal", &[]);
    assert_near(number(&found["margin"]), least, 1e-6);
    assert_eq!(found["critical_bus"], bus);
}

#[test]
fn matches_the_reference() {
    assert_reference_mode("two_bus", 9.130476, 2);
    assert_reference_mode("rts24", 9.239756, 6);
}

#[outside_files::test]
fn matches_the_reference_on_118_buses() {
    assert_reference_mode("case118", 3.626516, 21);
}

fn assert_dense_eigenvalues(study: &mut Study, point: &Point) {
    let (expected, details) = (dense::eigenvalues(point), study.details(point).unwrap().unwrap());
    let assert_same = |found: f64, expected: f64| assert_near(found, expected, 1e-5 * (1.0 + expected.abs()));
    assert_same(point.margins.least.unwrap(), expected[0]);
    let found = details.figures["eigenvalues"].as_array().unwrap();
    assert_eq!(found.len(), 5);
    found.iter().zip(expected).for_each(|(found, expected)| assert_same(number(found), expected));
    assert_near(details.buses["value"].iter().filter(|share| !share.is_nan()).sum(), 1.0, 1e-9);
}

#[test]
fn stressed_states_match_dense_algebra_on_both_sides_of_zero() {
    let mut study = stressed("modal");
    let points = solved_points(&mut study, 1000);
    points.iter().for_each(|point| assert_dense_eigenvalues(&mut study, point));
    assert!(points.iter().filter(|point| point.margins.is_unstable()).count() >= 5);
}

#[outside_files::test]
fn the_eigenvalue_of_a_negative_reactance_is_passed_over() {
    let case = case("case300");
    let folder = Folder::default();
    let path = folder
        .write("study.yaml", format!("{{version: 1, network: {case:?}, stages: {{stability: modal}}}}"));
    let mut study = support::study(path, &[]);
    let point = study.state(1).unwrap().point;
    let (expected, details) = (dense::eigenvalues(&point), study.details(&point).unwrap().unwrap());
    assert!(expected[0] < -1.0 && !point.margins.is_unstable());
    let found = details.figures["eigenvalues"].as_array().unwrap();
    assert_eq!(found.len(), 5);
    found
        .iter()
        .zip(&expected[1..])
        .for_each(|(found, expected)| assert_near(number(found), *expected, 1e-5));
    assert!(study.setup().notes.iter().any(|note| note.contains("negative reactance")));
    let nearest = stability(&case, "modal", &["--set", "nearest_zero=true"]);
    assert_near(number(&nearest["margin"]), expected[1], 1e-6);
}

#[outside_files::test]
fn serves_at_nine_thousand_buses() {
    let case = case("case9241pegase");
    let [least, nearest] =
        ["false", "true"].map(|flag| stability(&case, "modal", &["--set", &format!("nearest_zero={flag}")]));
    assert!(number(&least["margin"]) > 0.0);
    assert_near(number(&least["margin"]), number(&nearest["margin"]), 1e-6);
    assert_eq!(nearest["modes"].as_array().unwrap().len(), 5);
}

#[test]
fn the_weaker_island_counts() {
    let found = stability_of(&two_islands(100.0, 400.0), "modal", &["--set", "threshold=1"]);
    let alone = stability_of(&radial(400.0, 0.0), "modal", &[]);
    assert_near(number(&found["margin"]), number(&alone["margin"]) - 1.0, 1e-7);
    assert_eq!(found["critical_bus"], 4);
}
