use gridrisk::stages::{Class, State};

use crate::support::assert_near;
use crate::*;

fn treated(network: &str, stages: &str) -> State {
    let folder = Folder::default();
    folder.write("case.m", network);
    let path = folder.write("study.yaml", format!("{{version: 1, network: case.m, stages: {{{stages}}}}}"));
    support::study(path, &[]).state(1).unwrap()
}

#[track_caller]
fn assert_sheds(state: &State, least: f64) {
    assert!(
        (least - 1e-4..least + 0.011).contains(&state.shed.remedial),
        "{} against {least}",
        state.shed.remedial
    );
}

#[test]
fn sheds_the_least_that_meets_the_criterion() {
    // At unity power factor L = tan δ, and the load is 500 sin 2δ MW.
    let state =
        treated(&radial(450.0, 0.0), "stability: {use: l-index, threshold: 0.5}, remedial: bisection");
    assert_eq!(state.class, Class::Marginal);
    assert_sheds(&state, 50.0);
    let state = treated(&radial(600.0, 0.0), "stability: cpf, remedial: {use: bisection, target: 25}");
    assert_eq!(state.class, Class::Collapse);
    assert_sheds(&state, 200.0);
    assert_sheds(&treated(&radial(600.0, 0.0), "stability: none, remedial: bisection"), 100.0);
}

#[test]
fn treats_each_island_by_its_own_need() {
    let stages = "stability: cpf, remedial: {use: bisection, target: 25}";
    for (loads, shed) in [([100.0, 450.0], [0.0, 50.0]), ([700.0, 420.0], [300.0, 20.0])] {
        let state = treated(&two_islands(loads[0], loads[1]), stages);
        assert_near(state.shed_at(1), shed[0], 0.011);
        assert_near(state.shed_at(3), shed[1], 0.011);
        assert!(state.last_point().margins.least.unwrap() > 25.0);
    }
}

#[test]
fn the_local_pattern_spares_distant_load() {
    let network = matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 100.0, 0.0], [3.0, 1.0, 600.0, 0.0]],
        &[[1.0, 700.0, 9999.0, -9999.0, 1.0, 9999.0]],
        &[[1.0, 2.0, 0.0, 0.1], [1.0, 3.0, 0.0, 0.1]],
    );
    for (pattern, least) in [("proportional", 700.0 / 3.0), ("local", 200.0)] {
        let stages =
            format!("stability: l-index, remedial: {{use: bisection, target: 50, pattern: {pattern}}}");
        assert_sheds(&treated(&network, &stages), least);
    }
}

#[test]
fn a_target_out_of_reach_is_said() {
    let state = treated(&radial(100.0, 0.0), "stability: l-index, remedial: {use: bisection, target: 150}");
    assert_eq!(state.shed.total(), 0.0);
    assert!(state.caveats[0].contains("no shedding that reaches its target"));
}

#[test]
fn every_criterion_is_brought_to_its_target_on_stressed_states() {
    for (criterion, target) in
        [("d-prime", 0.0), ("l-index", 50.0), ("modal", 1.5), ("tangent", 5.0), ("cpf", 3.0)]
    {
        let settings = [
            format!("stages.stability={criterion}"),
            format!("stages.remedial={{use: bisection, target: {target}}}"),
        ];
        let mut study = support::study(MAIN_STUDY, &settings.each_ref().map(String::as_str));
        let mut acted = 0;
        for state in (1..=100).map(|number| study.state(number).unwrap()) {
            let was_met = state.point.margins.least.is_some_and(|margin| margin > target);
            assert_eq!(state.remedied.is_none(), was_met, "{criterion}, state {}", state.point.number);
            assert!(state.last_point().margins.least.unwrap() > target);
            acted += usize::from(!was_met);
        }
        assert!(acted > 5, "{criterion}");
    }
}

#[test]
fn keeps_the_reactive_limits_of_the_mw_that_it_reached() {
    let mut study = support::study("studies/ieee30-pq-curves.yaml", &["stages.remedial=bisection"]);
    let state = study.evaluate(&gridrisk::stages::sampling::Draw::new(Vec::new(), 1.0)).unwrap();
    assert!(state.remedied.is_none());
    let settings = ["stages.remedial=bisection", "stages.stability={use: l-index, threshold: 0.1}"];
    let mut study = support::study("studies/ieee30-pq-curves.yaml", &settings);
    let after =
        study.evaluate(&gridrisk::stages::sampling::Draw::new(Vec::new(), 1.0)).unwrap().remedied.unwrap();
    let units = &after.network().units;
    let q_max: f64 = (4..7).map(|unit| units[unit].q_limits_at(after.schedule.pg[unit]).1).sum();
    assert_near(after.topology.plants[units[4].bus].q_max, q_max, 1e-3);
    assert!(q_max > state.point.topology.plants[units[4].bus].q_max + 1.0);
}
