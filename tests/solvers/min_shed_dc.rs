//! `min-shed-dc`: its totals against HiGHS, and its tie-break against closed forms.

use gridrisk::stages::{Class, FlowModel};

use crate::bench::{Net, assert_all_near, evaluate, shed_by_bus, system, system_folder};
use crate::support::{assert_near, rows, study};

const DC: &str = "stages: {power_flow: dc}";
const PRIORITIES: &str =
    "demand: {classes: {interruptible: 0.1, critical: 0.3}, shed_cost: 2, buses: {3: {shed_cost: 1}}}";

#[test]
fn totals_match_the_reference_whatever_the_dispatch_and_the_priorities() {
    for keys in [
        DC,
        "stages: {power_flow: dc, dispatch: merit-order}",
        "stages: {power_flow: dc, dispatch: as-given}",
        &format!("{DC}\n{PRIORITIES}"),
    ] {
        let mut study = system("rts24", keys);
        for row in rows("tests/reference/shedding_rts24.csv") {
            let state = evaluate(&mut study, &row["out"], row["load"].parse().unwrap());
            assert_near(state.shed.total(), row["dc_shed_mw"].parse().unwrap(), 0.001);
            assert_near(shed_by_bus(&state).iter().sum(), state.shed.total(), 1e-6);
            assert_eq!(state.last_point().violations().next(), None, "{}", row["out"]);
        }
    }
}

#[test]
fn the_shedding_at_each_bus_does_not_depend_on_the_start() {
    for (name, scale, priorities) in [("rts24", 1.0, ""), ("rts24", 1.0, PRIORITIES), ("rbts", 1.1, "")] {
        let [mut first, mut second] = ["proportional", "merit-order"].map(|dispatch| {
            let keys = format!(
                "load: {{scale: {scale}}}\nstages: {{power_flow: dc, dispatch: {dispatch}}}\n{priorities}"
            );
            let often = "outages={defaults: {gen: {unavailability: 0.1}, branch: {unavailability: 0.15}}}";
            study(system_folder(name, &keys).path("study.yaml"), &[often])
        });
        let mut congested = 0;
        for number in 1..=1000 {
            let (a, b) = (first.state(number).unwrap(), second.state(number).unwrap());
            assert_eq!((a.class, b.class), (Class::Health, Class::Health));
            assert_all_near(&shed_by_bus(&a), &shed_by_bus(&b), 1e-4);
            congested += usize::from(a.shed.remedial > 0.001);
        }
        assert!(congested > 50, "{name}: {congested}");
    }
}

/// Bus 2 draws 100 MW beside the unit. Buses 3 and 4 draw 60 and 40 MW behind a 70 MW line.
fn pocket(capacity: f64) -> Net {
    let buses =
        Net::default().bus(1, 3, 0.0, 0.0).bus(2, 1, 100.0, 0.0).bus(3, 1, 60.0, 0.0).bus(4, 1, 40.0, 0.0);
    buses.unit(1, 100.0, capacity).line(1, 2, 0.1, 0.0).line(1, 3, 0.1, 70.0).line(3, 4, 0.1, 0.0)
}

#[test]
fn ties_are_shared_as_evenly_as_the_network_allows() {
    for (capacity, expected, deficit) in [
        (300.0, [0.0, 0.0, 18.0, 12.0], 0.0),
        (160.0, [0.0, 10.0, 18.0, 12.0], 40.0),
        (100.0, [0.0, 50.0, 30.0, 20.0], 100.0),
    ] {
        let state = evaluate(&mut pocket(capacity).study(DC), "", 1.0);
        assert_all_near(&shed_by_bus(&state), &expected, 1e-6);
        assert_near(state.shed.deficit, deficit, 1e-6);
    }
}

#[test]
fn classes_come_before_costs_and_neither_raises_the_total() {
    let shed = |demand: &str| {
        shed_by_bus(&evaluate(&mut pocket(160.0).study(&format!("{DC}\ndemand: {demand}")), "", 1.0))
    };
    assert_all_near(&shed("{shed_cost: 5, buses: {4: {shed_cost: 1}}}"), &[0.0, 0.0, 0.0, 40.0], 1e-6);
    assert_all_near(&shed("{shed_cost: 5, buses: {2: {shed_cost: 1}}}"), &[0.0, 10.0, 18.0, 12.0], 1e-6);
    let critical = "{shed_cost: 5, buses: {4: {shed_cost: 1, classes: {critical: 0.75}}, 3: {shed_cost: 4}}}";
    assert_all_near(&shed(critical), &[0.0, 0.0, 30.0, 10.0], 1e-6);
}

#[test]
fn an_overload_that_redispatch_clears_moves_the_least_and_sheds_nothing() {
    let net =
        Net::default().bus(1, 3, 0.0, 0.0).bus(2, 2, 100.0, 0.0).unit(1, 100.0, 200.0).unit(2, 0.0, 80.0);
    let state = evaluate(&mut net.line(1, 2, 0.1, 70.0).study(DC), "", 1.0);
    assert_eq!(state.shed.total(), 0.0);
    assert_all_near(&state.last_point().schedule.pg, &[70.0, 30.0], 1e-6);
}

#[test]
fn an_island_that_nothing_can_relieve_is_lost() {
    let net = Net::default().bus(1, 3, 0.0, 0.0).bus(2, 1, 10.0, 0.0).unit(1, 10.0, 50.0);
    let state =
        evaluate(&mut net.line(1, 2, 0.1, 20.0).transformer(1, 2, 0.1, 20.0, 1.0, 30.0).study(DC), "", 1.0);
    assert_near(state.shed.remedial, 10.0, 1e-9);
    assert!(state.caveats[0].contains("no shedding meets"));
}

#[test]
fn after_an_ac_flow_it_sheds_the_same_and_says_when_only_the_dc_flow_exists() {
    let (mut alone, mut stood_in) = (system("rts24", "stages: {remedial: min-shed-dc}"), 0);
    let mut followed = system("rts24", "stages: {remedial: [min-shed-dc, restore-solvability]}");
    for row in rows("tests/reference/shedding_rts24.csv") {
        let state = evaluate(&mut alone, &row["out"], row["load"].parse().unwrap());
        assert_near(state.shed.total(), row["dc_shed_mw"].parse().unwrap(), 0.001);
        assert_eq!(state.last_point().flow.model == FlowModel::Dc, !state.caveats.is_empty());
        if !state.caveats.is_empty() {
            stood_in += 1;
            assert!(evaluate(&mut followed, &row["out"], state.point.load).last_point().flow.model.is_ac());
        }
    }
    assert!(stood_in > 0);
}

#[test]
fn the_rbts_sheds_its_radial_bus_and_then_the_cheapest() {
    let keys = format!("{DC}\ndemand: {{shed_cost: 2, buses: {{3: {{shed_cost: 1}}}}}}");
    let mut study = system("rbts", &keys);
    assert_all_near(
        &shed_by_bus(&evaluate(&mut study, "branch:9", 1.0)),
        &[0.0, 0.0, 0.0, 0.0, 0.0, 20.0],
        1e-9,
    );
    assert_all_near(
        &shed_by_bus(&evaluate(&mut study, "gen:1 gen:2", 1.0)),
        &[0.0, 0.0, 25.0, 0.0, 0.0, 0.0],
        1e-9,
    );
}
