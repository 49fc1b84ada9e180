use gridrisk::network::Outage;
use gridrisk::stages::sampling::ranking::{Method, PerformanceIndex, Quantity};

use crate::support::{Folder, assert_near, repository, study};
use crate::{shipped, state, study_of};

const RTS: &str = "studies/rts24-level-2.yaml";
const QUANTITIES: [Quantity; 5] =
    [Quantity::Current, Quantity::Mva, Quantity::Mw, Quantity::Voltage, Quantity::Mvar];

/// The RTS with some columns of one row of a matrix multiplied.
fn scaled(matrix: &str, row: usize, factors: &[(usize, f64)], case: &str) -> String {
    let mut lines: Vec<String> = case.lines().map(str::to_owned).collect();
    let line = lines.iter().position(|line| line.starts_with(&format!("mpc.{matrix} ="))).unwrap() + row;
    let mut values: Vec<f64> =
        lines[line].trim_end_matches(';').split_whitespace().map(|value| value.parse().unwrap()).collect();
    factors.iter().for_each(|&(column, factor)| values[column] *= factor);
    lines[line] = values.iter().map(|value| format!("{value} ")).collect();
    lines.join("\n")
}

#[test]
fn costate_sensitivities_match_finite_differences() {
    let case = shipped("rts24.m");
    let lines = "stages: {dispatch: as-given, power_flow: {tolerance: 1e-12}}";
    let branch =
        |row: usize, u: f64, case: &str| scaled("branch", row, &[(2, 1.0 / u), (3, 1.0 / u), (4, u)], case);
    let weakened: [(&str, &dyn Fn(f64) -> String); 5] = [
        ("branch:10", &|u| branch(10, u, &case)),
        ("branch:7", &|u| branch(7, u, &case)),
        ("branch:12 branch:13", &|u| branch(12, u, &branch(13, u, &case))),
        ("shunt:6", &|u| scaled("bus", 6, &[(5, u)], &case)),
        ("gen:21", &|u| scaled("gen", 21, &[(1, u), (3, u), (4, u), (8, u)], &case)),
    ];
    let mut study = study_of(&case, "", lines);
    for (names, case_at) in weakened {
        let out = Outage::parse_all(names.split(' '), &study.grid().network).unwrap();
        let [above, below] =
            [1.0 + 1e-5, 1.0 - 1e-5].map(|u| state(&mut study_of(&case_at(u), "", lines), "", 1.0).point);
        for (quantity, exponent) in QUANTITIES.into_iter().flat_map(|quantity| [(quantity, 1), (quantity, 3)])
        {
            let index = PerformanceIndex { quantity, exponent };
            let expected = (index.value(&below) - index.value(&above)) / 2e-5;
            let effects =
                study.with_engine(|engine| engine.effects(&[&out], &index, Method::FirstOrder)).unwrap().0;
            assert_near(effects[0].change, expected, 1e-6 + 1e-5 * expected.abs());
        }
    }
}

#[test]
fn the_indices_have_their_closed_form_on_two_buses() {
    let point =
        state(&mut study_of(&shipped("two_bus.m").replace("0.1\t0\t0", "0.1\t0\t100"), "", ""), "", 1.0)
            .point;
    let vm: f64 = 0.958_501_535;
    let current_squared = (0.85f64.powi(2) + 0.36f64.powi(2)) / vm.powi(2);
    let sent_mvar = 36.0 + 10.0 * current_squared;
    let expected = [
        current_squared,
        current_squared * (1.0 + vm * vm) / 2.0,
        0.85 * 0.85,
        ((1.0 - vm) / 0.1).powi(2),
        (sent_mvar / 999.0).powi(2),
    ];
    for (quantity, expected) in QUANTITIES.into_iter().zip(expected) {
        assert_near(PerformanceIndex { quantity, exponent: 1 }.value(&point), expected, 1e-7);
    }
}

fn rank(arguments: &[&str]) -> serde_json::Value {
    Folder::default()
        .gridrisk(&[&["rank", repository(RTS).to_str().unwrap(), "--json"], arguments].concat())
        .json()
}

#[test]
fn state_linearisation_finds_the_loss_of_the_cable_that_the_derivative_misses() {
    let place = |method: &str| {
        let ranking = rank(&["--index", "voltage", "--method", method]);
        ranking["contingencies"]
            .as_array()
            .unwrap()
            .iter()
            .position(|entry| entry["id"] == "branch:10")
            .unwrap()
            + 1
    };
    assert!(place("exact") <= 2 && place("state-linearisation") <= 2 && place("hybrid") <= 2);
    assert!(place("first-order") > 20);
}

#[test]
fn capture_counts_the_exact_leaders_of_each_method() {
    let leaders = |method: &str| {
        rank(&["--method", method])["contingencies"].as_array().unwrap()[..10]
            .iter()
            .map(|entry| entry["id"].clone())
            .collect::<Vec<_>>()
    };
    let exact = leaders("exact");
    for capture in rank(&["--capture", "10"])["capture"].as_array().unwrap() {
        assert_eq!(
            capture["captured"],
            leaders(capture["method"].as_str().unwrap()).iter().filter(|id| exact.contains(id)).count()
        );
        assert_eq!(capture["power_flows"] == 78, capture["method"] == "exact");
    }
}

#[test]
fn wind_chime_finds_nearly_all_the_risk_in_fewer_states_and_all_of_it_when_patient() {
    let run = |sampling: &str| {
        study(
            RTS,
            &[&format!("stages.sampling={sampling}"), "stages.indexing={use: adequacy, frequency: false}"],
        )
        .run(2, &mut ())
        .unwrap()
    };
    let [full, chimed, patient] = ["enumerate", "wind-chime", "{use: wind-chime, harmless: 100}"].map(run);
    let [states, eens] = [
        |results: &gridrisk::Results| results.outcome.totals.coverage.states as f64,
        |results: &gridrisk::Results| results.index("eens").unwrap().value.unwrap(),
    ];
    assert_eq!(states(&patient), states(&full));
    assert_near(eens(&patient), eens(&full), 1e-6);
    assert!(
        states(&chimed) < 0.5 * states(&full) && eens(&chimed) > 0.95 * eens(&full),
        "{} {}",
        states(&chimed),
        eens(&chimed)
    );
    assert!(chimed.index("eens").unwrap().upper >= full.index("eens").unwrap().upper);
}

#[test]
fn the_rbts_year_has_the_published_energy_not_supplied() {
    let results = study("studies/rbts.yaml", &[]).run(2, &mut ()).unwrap();
    assert_near(results.index("eens").unwrap().value.unwrap(), 137.5, 15.0);
    assert_near(results.bus_index("eens", 6).unwrap().value.unwrap(), 127.7, 15.0);
}

#[test]
fn weights_multiply_the_terms_of_an_index_and_its_slopes() {
    let figures = |weights: &str, quantity: Quantity| {
        let mut study = study_of(&shipped("rts24.m"), "", &format!("ranking_weights: {{{weights}}}"));
        let (index, point) = (PerformanceIndex { quantity, exponent: 1 }, state(&mut study, "", 1.0).point);
        let out = Outage::parse_all(["branch:7"], &study.grid().network).unwrap();
        let effects =
            study.with_engine(|engine| engine.effects(&[&out], &index, Method::FirstOrder)).unwrap().0;
        (index.value(&point), effects[0].change, point)
    };
    let (plain, weighed) = (figures("", Quantity::Voltage), figures("bus:3: 4", Quantity::Voltage));
    assert_near(weighed.0 - plain.0, 3.0 * ((plain.2.flow.v[2].norm() - 1.0) / 0.05).powi(2), 1e-9);
    let doubled: Vec<String> = (1..=38).map(|row| format!("branch:{row}: 2")).collect();
    let (plain, weighed) = (figures("", Quantity::Mva), figures(&doubled.join(", "), Quantity::Mva));
    assert_near(weighed.0, 2.0 * plain.0, 1e-9);
    assert_near(weighed.1, 2.0 * plain.1, 1e-9);
}
