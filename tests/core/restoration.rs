use gridrisk::numerics::interior_point::Settings;
use gridrisk::stages::optimal_flow::{OptimalFlow, Start};
use gridrisk::stages::{Class, Point, Role};

use crate::support::{MAIN_STUDY, assert_near, case, matpower, repository, rows, study};
use crate::{dense, shipped, state, study_of};

/// Checks a remedied point from first principles: balance, and every limit of the units.
pub fn assert_feasible(point: &Point) {
    assert!(dense::imbalance(point) < 1e-4, "off balance by {}", dense::imbalance(point));
    for (index, (unit, output)) in point.network().units.iter().zip(point.unit_outputs()).enumerate() {
        if point.topology.unit_on[index] && point.flow.roles[unit.bus] != Role::Off {
            assert!(
                (-1e-4..=point.topology.unit_capacity[index] + 1e-4).contains(&output.re),
                "{unit:?} gives {output}"
            );
            assert!((unit.q_min - 1e-4..=unit.q_max + 1e-4).contains(&output.im), "{unit:?} gives {output}");
        }
    }
}

#[test]
fn states_match_the_dense_model_with_ipopt() {
    let mut study = study(MAIN_STUDY, &[]);
    let firm: Vec<_> = rows("tests/reference/states_rts24_stressed.csv")
        .into_iter()
        .filter(|row| row["firm"] == "1")
        .collect();
    let mut agreeing = 0;
    for row in &firm {
        let state = state(&mut study, &row["out"], row["load"].parse().unwrap());
        if state.class.name() != row["class"] {
            continue;
        }
        agreeing += 1;
        match row["margin"].parse() {
            Ok(margin) => assert_near(state.point.margins.least.unwrap(), margin, 0.01),
            Err(_) => assert_eq!(state.point.margins.least, None),
        }
        assert_eq!(
            state.point.margins.critical_bus.map_or(String::new(), |bus| (bus + 1).to_string()),
            row["critical_bus"]
        );
        for (mw, column) in [
            (state.shed.island, "shed_island_mw"),
            (state.shed.deficit, "shed_deficit_mw"),
            (state.shed.remedial, "shed_remedial_mw"),
        ] {
            let expected: f64 = row[column].parse().unwrap();
            assert_near(mw, expected, 0.1 + 0.01 * expected);
        }
        if let Some(point) =
            state.remedied.as_ref().filter(|point| point.topology.live_islands().count() == 1)
        {
            assert_feasible(point);
        }
    }
    assert!(agreeing as f64 >= 0.99 * firm.len() as f64);
}

#[test]
fn the_risk_matches_the_reference_and_hardly_a_state_is_untreatable() {
    let results = study(MAIN_STUDY, &[]).run(2, &mut ()).unwrap();
    let reference: serde_json::Value = serde_json::from_slice(
        &std::fs::read(repository("tests/reference/risk_rts24_stressed.json")).unwrap(),
    )
    .unwrap();
    for (name, expected) in reference["indices"].as_object().unwrap() {
        let estimate = results.index(name).unwrap();
        let error = estimate.se.unwrap().hypot(expected["se"].as_f64().unwrap());
        assert_near(estimate.value.unwrap(), expected["value"].as_f64().unwrap(), 4.0 * error + 0.005);
    }
    let coverage = results.outcome.totals.coverage;
    assert!(coverage.untreatable * 1000 < coverage.states);
    let sum =
        |names: &[&str]| names.iter().map(|name| results.index(name).unwrap().value.unwrap()).sum::<f64>();
    assert_near(sum(&["cause_g", "cause_c", "cause_gc", "cause_l"]), 1.0, 1e-12);
    assert_near(sum(&["epns_island", "epns_deficit", "epns_remedial"]), sum(&["epns"]), 1e-9);
    assert_near(
        (1..=24).map(|bus| results.bus_index("epns", bus).unwrap().value.unwrap()).sum(),
        sum(&["epns"]),
        1e-6,
    );
}

#[test]
fn two_buses_shed_down_to_the_nose_at_the_highest_set_point() {
    let mut study = study_of(&shipped("two_bus.m"), "", "");
    let nose = 1.1f64.powi(2) * (0.85f64.hypot(0.36) - 0.36) / (2.0 * 0.1 * 0.85 * 0.85);
    let raised = state(&mut study, "", 4.5);
    assert_eq!((raised.class, raised.shed.remedial), (Class::Emergency, 0.0));
    let shed = state(&mut study, "", 6.0);
    assert_eq!(shed.class, Class::Collapse);
    assert_near(shed.shed.remedial, 85.0 * (6.0 - nose), 1e-3);
}

#[test]
fn the_band_is_widened_where_it_must_be_and_what_cannot_be_treated_is_counted() {
    // A long cable that must be kept low if the unit is to absorb its charging.
    let network = |q_min: f64| {
        let plain = matpower(
            &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 900.0, 0.0]],
            &[[1.0, 0.0, q_min + 1.0, q_min, 1.0, 999.0]],
            &[[1.0, 2.0, 0.0, 0.1]],
        );
        plain.replace("1 3 0 0 0 0", "1 3 0 0 0 100")
    };
    let widened = state(&mut study_of(&network(-125.0), "", ""), "", 1.0);
    assert_eq!(widened.class, Class::Collapse);
    assert!(widened.caveats[0].contains("widened"));
    assert_feasible(widened.last_point());

    let results = study_of(
        &network(-900.0),
        "",
        "load: {scale: 0.5, sigma: 0.2}\nstages: {sampling: {max_samples: 100}}",
    )
    .run(2, &mut ())
    .unwrap();
    let (untreatable, vir) = (results.outcome.totals.coverage.untreatable, results.index("vir").unwrap());
    assert!(
        (10..60).contains(&untreatable) && results.outcome.totals.untreatable.len() as u64 == untreatable
    );
    assert_eq!((vir.value, vir.upper), (Some(0.0), Some(untreatable as f64 / 100.0)));
    assert!(results.warnings.iter().any(|warning| warning.contains("untreatable")));
}

#[outside_files::test]
fn large_networks_are_restored() {
    for (name, out, load) in
        [("case118", "branch:8", 2.2), ("case300", "", 1.15), ("case1354pegase", "", 1.45)]
    {
        let path = case(name);
        let state = state(&mut study_of(&std::fs::read_to_string(path).unwrap(), "", ""), out, load);
        assert!(
            matches!(state.class, Class::Emergency | Class::Collapse) && state.caveats.is_empty(),
            "{name}: {:?}",
            state.class
        );
        assert!(dense::imbalance(state.last_point()) < 1e-4);
    }
}

#[test]
fn the_greatest_load_of_two_buses_is_the_nose_or_the_rating() {
    let nose = 1.1f64.powi(2) * (0.85f64.hypot(0.36) - 0.36) / (2.0 * 0.1 * 0.85 * 0.85);
    let greatest = |network: &str| {
        let mut point = state(&mut study_of(network, "", ""), "", 1.0).point;
        let mut problem = OptimalFlow::new(&point.grid);
        problem.balance(&point, 0, Start::Flat, |bus| (bus == 0).then_some((0.9, 1.1)));
        problem.free_units(&point, 0);
        problem.limit_flows(&point, 1.0);
        problem.maximise_load(&point);
        assert!(problem.minimise(&Settings::FAST).is_solved());
        problem.apply(&mut point);
        assert_feasible(&point);
        point
    };
    assert_near(greatest(&shipped("two_bus.m")).schedule.pd[1], 85.0 * nose, 1e-3);
    assert_near(
        greatest(&shipped("two_bus.m").replace("0.1\t0\t0", "0.1\t0\t200")).branch_loading(0).unwrap(),
        1.0,
        1e-6,
    );
}

#[test]
fn least_ac_shedding_matches_ipopt_and_keeps_every_limit() {
    let mut study = study_of(&shipped("rts24.m"), "", "stages: {remedial: min-shed-ac}");
    let (mut compared, mut agreeing) = (0.0, 0.0);
    for row in rows("tests/reference/shedding_rts24.csv") {
        let state = state(&mut study, &row["out"], row["load"].parse().unwrap());
        assert_ne!(state.class, Class::Untreatable, "{row:?}");
        let point = state.last_point();
        assert_feasible(point);
        assert!((0..38).all(|branch| point.branch_loading(branch).unwrap() < 1.0 + 1e-5));
        let in_band =
            point.flow.v.iter().all(|v| v.norm() == 0.0 || (0.95 - 1e-5..=1.05 + 1e-5).contains(&v.norm()));
        assert_eq!(in_band, state.caveats.is_empty(), "{row:?}");
        if let Ok(expected) = row["ac_shed_mw"].parse::<f64>() {
            compared += 1.0;
            agreeing += f64::from(in_band && (state.shed.total() - expected).abs() <= 0.1 + 0.01 * expected);
        }
    }
    assert!(agreeing >= 0.98 * compared, "{agreeing} of {compared}");
}

#[test]
fn least_ac_shedding_spares_dear_and_critical_load() {
    let shed = |demand: &str| {
        let state = state(
            &mut study_of(
                &shipped("rbts.m"),
                "",
                &format!("demand: {demand}\nstages: {{remedial: min-shed-ac}}"),
            ),
            "gen:1 gen:2",
            1.0,
        );
        assert!(state.shed.deficit == 25.0 && state.shed.remedial > 0.0);
        [3, 6].map(|id| state.shed_at(id - 1))
    };
    assert!(shed("{}")[1] > shed("{}")[0]);
    for demand in [
        "{shed_cost: 5, buses: {3: {shed_cost: 1}}}",
        "{classes: {critical: 1}, buses: {3: {classes: {critical: 0}}}}",
    ] {
        assert!(shed(demand)[0] > 25.0 && shed(demand)[1] == 0.0);
    }
}
