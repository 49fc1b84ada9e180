//! The power flow solves what the file describes, and a study starts from that.

use crate::support::{assert_near, outside};
use crate::{assert_all_near, column, flow_of, state, study_on};

fn file(name: &str) -> String {
    let folder = if name.ends_with(".m") { "core" } else { "formats" };
    format!("tests/{folder}/files/{name}")
}

#[test]
fn every_reference_holds_its_angle() {
    let flow = flow_of(file("two_references.m"), &[]);
    assert_eq!(column(&flow, "buses", "va")[..2], [0.0, 0.0]);
    assert_near(column(&flow, "buses", "vm")[2], 0.99026, 1e-5);
    assert!(flow["notes"].to_string().contains("hold their angles"));
    let flow = flow_of(file("two_external_grids.json"), &[]);
    assert_all_near(&column(&flow, "gens", "pg"), &[8.222, -3.041], 1e-3);
}

#[outside_files::test]
fn both_references_of_an_anarede_file_hold_their_angles() {
    assert_eq!(column(&flow_of(outside("odd/3bus_DCline.pwf"), &[]), "buses", "va")[..2], [0.0, 0.0]);
}

#[test]
fn a_reference_holds_until_its_units_fail() {
    let mut study = study_on(&file("two_references.m"), "");
    let point = state(&mut study, "gen:2", 1.0).point;
    assert_eq!(point.flow.roles.iter().map(|role| role.name()).collect::<Vec<_>>(), ["slack", "pq", "pq"]);
    assert_eq!(state(&mut study, "", 1.0).point.flow.roles[1].name(), "slack");
    let lossless = study_on(&file("two_references.m"), "stages: {power_flow: dc}");
    assert!(lossless.setup().notes.iter().any(|note| note.contains("keep their MW schedules")));
}

#[test]
fn a_slack_needs_no_capacity_no_unit_and_no_load() {
    let flow = flow_of(file("slack_without_capacity.m"), &[]);
    assert_near(column(&flow, "gens", "pg")[0], 71.05, 0.005);
    assert_near(column(&flow, "buses", "vm")[2], 0.99053, 1e-5);
    assert_all_near(&column(&flow_of(file("feed_in.m"), &[]), "buses", "vm"), &[1.02, 1.02177], 1e-5);
    assert_all_near(
        &column(&flow_of(file("swing_without_unit.raw"), &[]), "buses", "vm"),
        &[1.0, 0.97833],
        1e-5,
    );
}

#[test]
fn a_study_starts_from_the_solution_of_flow() {
    for name in [
        "two_references.m",
        "two_external_grids.json",
        "slack_without_capacity.m",
        "feed_in.m",
        "swing_without_unit.raw",
        "close_plants.m",
    ] {
        let base = state(&mut study_on(&file(name), ""), "", 1.0);
        let vm: Vec<f64> = base.point.flow.v.iter().map(|v| v.norm()).collect();
        assert_all_near(&vm, &column(&flow_of(file(name), &[]), "buses", "vm"), 1e-7);
        assert_eq!(base.shed.total(), 0.0, "{name}");
    }
}
