//! Loads that do not scale, loads that may be cut, and ratings that are currents.

use crate::support::assert_near;
use crate::{column, figure, flow_of, state, study_on};

#[test]
fn a_fixed_load_does_not_scale() {
    let flow = flow_of("tests/formats/files/fixed_load.raw", &["--load", "1.2"]);
    assert_near(column(&flow, "buses", "pd").iter().sum(), 80.0, 1e-9);
    let mut study = study_on("tests/formats/files/fixed_load.raw", "");
    for load in [0.0, 0.5, 1.2] {
        let state = state(&mut study, "", load);
        assert_near(state.point.schedule.pd.iter().sum(), 80.0, 1e-9);
        assert_near(state.point.topology.islands[0].load * state.point.load, 80.0, 1e-9);
    }
}

#[test]
fn a_dispatchable_load_is_cut_first_and_counted_apart() {
    let lines =
        "outages: {defaults: {gen: {unavailability: 0.1}}}\nstages: {sampling: {use: enumerate, depth: 3}}";
    let mut study = study_on("tests/formats/files/dispatchable_load.m", lines);
    let short = state(&mut study, "gen:1", 1.0);
    assert_near(short.dispatchable_cut(), 40.0, 1e-9);
    assert_eq!(short.shed.total(), 0.0);
    let outputs = short.point.unit_outputs();
    assert_near(outputs[1].re, 60.0, 1e-6);
    assert_near(outputs[2].im / outputs[2].re, 0.25, 1e-6);
    let worse = state(&mut study, "gen:1", 4.0);
    assert_near(worse.shed.deficit, 20.0, 1e-9);
    assert_eq!(worse.point.schedule.pg[2], 0.0);
    // One unit of two is out, and the load itself is not.
    assert_near(figure(&study.run(1, &mut ()).unwrap(), "epns_dispatchable").0, 0.18 * 0.9 * 40.0, 1e-9);
}

#[test]
fn a_rating_of_the_current_holds_in_flows_remedies_and_continuation() {
    assert_near(
        column(&flow_of("tests/formats/files/rating_as_current.raw", &[]), "branches", "loading")[0],
        1.034,
        5e-4,
    );
    for remedy in ["min-shed-ac", "tiered"] {
        let state = state(
            &mut study_on(
                "tests/formats/files/rating_as_current.raw",
                &format!("stages: {{remedial: {remedy}}}"),
            ),
            "",
            1.3,
        );
        let (after, branch) = (state.last_point(), &state.point.network().branches[0]);
        let current = (after.flow.v[0] - after.flow.v[1]) / num_complex::Complex64::new(branch.r, branch.x);
        assert!(state.shed.remedial > 1.0);
        assert_near(100.0 * current.norm() / branch.rating.unwrap(), 1.0, 2e-3);
    }
    let mut study = study_on(
        "tests/formats/files/rating_as_current.raw",
        "stages: {stability: {use: cpf, rating_limits: true}}",
    );
    let most = 0.5 * (1.0 + state(&mut study, "", 0.5).point.margins.least.unwrap() / 100.0);
    assert_near(state(&mut study, "", most).point.branch_loading(0).unwrap(), 1.0, 1e-6);
}

#[test]
fn generation_that_an_island_cannot_use_is_curtailed() {
    let case = crate::support::matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, -400.0, 0.0], [3.0, 1.0, 30.0, 0.0]],
        &[[1.0, 0.0, 50.0, -50.0, 1.0, 50.0]],
        &[[1.0, 2.0, 0.0, 0.3], [1.0, 3.0, 0.0, 0.1]],
    );
    let state = state(&mut crate::study_of(&case, "", ""), "", 1.0);
    assert_eq!(state.class, gridrisk::stages::Class::Emergency);
    assert!(state.caveats[0].contains("curtailed") && state.last_point().schedule.pd[1] > -30.001);
}
