//! Frequency, duration and importance against the full Markov chain of a small system.

use gridrisk::Results;
use nalgebra::{DMatrix, DVector};

use crate::support::{Folder, assert_near, matpower};
use crate::{state, study_of};

/// Each (what fails, failures a year, repair hours). Losing the unit at bus 3 frees bus 2's load of
/// a shared deficit only once the tie is out, and losing the tie can cure bus 2: failure is not monotone.
const MODES: [(&str, f64, f64); 5] = [
    ("gen:1", 20.0, 60.0),
    ("gen:2", 30.0, 40.0),
    ("gen:3", 15.0, 100.0),
    ("branch:2", 25.0, 30.0),
    ("gen:1+gen:2", 5.0, 20.0),
];
const LOADS: [f64; 3] = [0.5, 0.8, 1.0];
/// A cycle that mostly runs one way, so that its flows do not balance in pairs.
const RATES: [[f64; 3]; 3] = [[0.0, 300.0, 0.0], [50.0, 0.0, 400.0], [700.0, 0.0, 0.0]];
const STATES: usize = 3 << MODES.len();

fn network() -> String {
    let units =
        [(1.0, 60.0), (1.0, 50.0), (3.0, 40.0)].map(|(bus, p_max)| [bus, 30.0, 999.0, -999.0, 1.0, p_max]);
    matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 45.0, 0.0], [3.0, 2.0, 60.0, 0.0]],
        &units,
        &[[1.0, 2.0, 0.0, 0.05], [2.0, 3.0, 0.0, 0.05]],
    )
}

fn run(sampling: &str) -> Results {
    let outages: String =
        MODES.iter().map(|(name, rate, hours)| format!("{name},{rate},{hours}\n")).collect();
    let levels = LOADS.map(|load| format!("{{load: {load}}}")).join(", ");
    let lines = format!(
        "load: {{levels: [{levels}], rates: {RATES:?}}}\nstages: {{sampling: {sampling}, indexing: [adequacy, importance]}}"
    );
    study_of(&network(), &format!("component,failures_per_year,repair_hours\n{outages}"), &lines)
        .run(2, &mut ())
        .unwrap()
}

/// The transition rates and the probabilities. State s has the load level s % 3 and the modes s / 3, as bits.
fn chain(modes: &[(&str, f64, f64)]) -> (DMatrix<f64>, DVector<f64>) {
    let rates = DMatrix::from_fn(STATES, STATES, |from, to| match (from / 3) ^ (to / 3) {
        0 => RATES[from % 3][to % 3],
        flipped if flipped.is_power_of_two() && from % 3 == to % 3 => {
            let (_, failures, hours) = modes[flipped.ilog2() as usize];
            if to > from { failures } else { 8760.0 / hours }
        }
        _ => 0.0,
    });
    let mut balance = rates.transpose() - DMatrix::from_diagonal(&rates.column_sum());
    balance.row_mut(0).fill(1.0);
    (rates, balance.lu().solve(&DVector::from_fn(STATES, |row, _| f64::from(row == 0))).unwrap())
}

/// The MW lost at buses 2 and 3 in each state.
fn losses() -> Vec<[f64; 2]> {
    let mut study = study_of(&network(), "", "");
    let lost = |number: usize| {
        let mut out: Vec<&str> = (0..MODES.len())
            .filter(|mode| (number / 3) >> mode & 1 == 1)
            .flat_map(|mode| MODES[mode].0.split('+'))
            .collect();
        out.sort_unstable();
        out.dedup();
        let state = state(&mut study, &out.join(" "), LOADS[number % 3]);
        [state.shed_at(1), state.shed_at(2)]
    };
    (0..STATES).map(lost).collect()
}

#[test]
fn frequency_and_duration_equal_the_markov_solution() {
    let ((rates, probabilities), losses) = (chain(&MODES), losses());
    let (enumerated, sampled) = (run("{use: enumerate, depth: 5}"), run("{max_samples: 200000}"));
    for bus in [None, Some(2), Some(3)] {
        let fails = |state: usize| {
            bus.map_or(losses[state][0] + losses[state][1], |bus: u64| losses[state][bus as usize - 2])
                > 0.001
        };
        let entries = || {
            (0..STATES)
                .filter(|&from| !fails(from))
                .flat_map(|from| (0..STATES).filter(|&to| fails(to)).map(move |to| (from, to)))
        };
        let frequency: f64 = entries().map(|(from, to)| probabilities[from] * rates[(from, to)]).sum();
        let probability: f64 =
            (0..STATES).filter(|&state| fails(state)).map(|state| probabilities[state]).sum();
        let a_repair_fails_it = entries().any(|(from, to)| to / 3 < from / 3 && rates[(from, to)] > 0.0);
        assert!(a_repair_fails_it || bus != Some(2));
        for (name, exact) in
            [("lolp", probability), ("lolf", frequency), ("lold", 8760.0 * probability / frequency)]
        {
            let [enumerated, sampled] = [&enumerated, &sampled]
                .map(|results| bus.map_or(results.index(name), |bus| results.bus_index(name, bus)).unwrap());
            for figure in [enumerated.value, enumerated.lower, enumerated.upper] {
                assert_near(figure.unwrap(), exact, 1e-9 * exact);
            }
            assert_near(sampled.value.unwrap(), exact, 3.5 * sampled.se.unwrap());
            assert!(sampled.relative_error().unwrap() < 0.02);
        }
    }
}

#[test]
fn importances_equal_finite_differences() {
    let losses = losses();
    let epns = |modes: &[(&str, f64, f64)]| {
        chain(modes)
            .1
            .iter()
            .zip(&losses)
            .map(|(probability, lost)| probability * (lost[0] + lost[1]))
            .sum::<f64>()
    };
    let unavailability =
        |(_, failures, hours): (&str, f64, f64)| failures * hours / (8760.0 + failures * hours);
    let [enumerated, sampled] = [run("{use: enumerate, depth: 5}"), run("{max_samples: 200000}")]
        .map(|results| gridrisk::report::json::results(&results));
    for (index, mode) in MODES.into_iter().enumerate() {
        let mut worse = MODES;
        worse[index].1 *= 1.01;
        let slope = (epns(&worse) - epns(&MODES)) / (unavailability(worse[index]) - unavailability(mode));
        let figure = |results: &serde_json::Value, column: &str, part: &str| {
            results["tables"]["components"]
                .as_array()
                .unwrap()
                .iter()
                .find(|row| row["component"] == mode.0)
                .unwrap()[column][part]
                .as_f64()
                .unwrap()
        };
        assert_near(figure(&enumerated, "epns_derivative", "value"), slope, 1e-7);
        assert_near(figure(&enumerated, "eens_added", "value"), 8760.0 * slope * unavailability(mode), 1e-4);
        assert_near(
            figure(&sampled, "epns_derivative", "value"),
            slope,
            3.5 * figure(&sampled, "epns_derivative", "se"),
        );
    }
}

#[test]
fn levels_made_of_a_profile_keep_its_energy_and_its_crossings() {
    let folder = Folder::default();
    // Each day: 12 hours low, 8 in the middle, 4 at a peak that the one unit cannot cover.
    let day = |hour: usize| {
        if hour < 12 {
            0.3 + 0.001 * hour as f64
        } else if hour < 20 {
            0.6
        } else {
            1.0
        }
    };
    let profile = folder.write(
        "year.csv",
        (0..8736).fold("load\n".to_owned(), |text, hour| format!("{text}{}\n", day(hour % 24))),
    );
    let network = matpower(&[[1.0, 3.0, 100.0, 0.0]], &[[1.0, 0.0, 99.0, -99.0, 1.0, 90.0]], &[]);
    for levels in ["3", "null"] {
        let lines =
            format!("load: {{profile: {profile:?}, levels: {levels}}}\nstages: {{sampling: enumerate}}");
        let results = study_of(&network, "", &lines).run(1, &mut ()).unwrap();
        for (name, exact) in [("lole", 364.0 * 4.0), ("eens", 364.0 * 40.0), ("lolf", 364.0), ("lold", 4.0)] {
            assert_near(results.index(name).unwrap().value.unwrap(), exact, 1e-8);
        }
    }
}

#[test]
fn frequency_asked_of_data_without_rates_is_refused() {
    let folder = Folder::default();
    folder.write("case.m", network());
    folder.write(
        "study.yaml",
        "version: 1\nnetwork: case.m\noutages: {defaults: {gen: {unavailability: 0.1}}}\n",
    );
    for setting in ["stages.indexing={use: adequacy, frequency: true}", "stages.sampling.watch=[lolf]"] {
        folder
            .gridrisk(&["run", "study.yaml", "--set", setting])
            .assert_refused(&["study.yaml", "gen:1 has an unavailability but no failure and repair rates"]);
    }
    let unasked = folder.gridrisk(&["run", "study.yaml", "--json"]).json();
    assert!(
        unasked["indices"]["lolf"].is_null()
            && unasked["notes"].to_string().contains("lolf, lold are left out")
    );
}

#[test]
fn each_failure_criterion_has_the_figures_of_its_own_states() {
    // Two rated lines: one alone is overloaded, and leaves the load under its band.
    let lines = matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 80.0, 40.0]],
        &[[1.0, 80.0, 999.0, -999.0, 1.0, 99.0]],
        &[[1.0, 2.0, 0.0, 0.25]; 2],
    );
    let network = lines.replace("0.25 0 0", "0.25 0 60");
    let study = |remedy: &str| {
        let lines = "outages: {defaults: {branch: {failures_per_year: 10, repair_hours: 87.6}}}\ndemand: {classes: {interruptible: 0.5}}";
        study_of(
            &network,
            "",
            &format!("{lines}\nstages: {{sampling: enumerate, remedial: {remedy}, indexing: failures}}"),
        )
        .run(1, &mut ())
        .unwrap()
    };
    let (down, failures, repairs) = (1.0 / 11.0, 10.0, 100.0);
    let (one, both) = (2.0 * down * (1.0 - down), down * down);
    let assert_figures = |results: &Results, name: &str, probability: f64, frequency: f64| {
        for (kind, exact) in [("p", probability), ("f", frequency), ("d", 8760.0 * probability / frequency)] {
            assert_near(results.index(&format!("{kind}_{name}")).unwrap().value.unwrap(), exact, 1e-9);
            assert_near(results.bus_index(&format!("{kind}_{name}"), 2).unwrap().value.unwrap(), exact, 1e-9);
        }
    };
    let (left, remedied) = (study("none"), study("min-shed-ac"));
    assert_figures(&left, "overload", one, one * (failures + repairs));
    assert_figures(&left, "undervoltage", one, one * (failures + repairs));
    assert_figures(&left, "interruptible_curtailment", both, both * 2.0 * repairs);
    assert_figures(&left, "any_failure", one + both, one * repairs);
    assert_figures(&remedied, "interruptible_curtailment", one + both, one * repairs);
    assert_figures(&remedied, "firm_curtailment", both, both * 2.0 * repairs);
    assert_eq!(
        ["p_overload", "p_undervoltage", "p_overvoltage"].map(|name| remedied.index(name).unwrap().value),
        [Some(0.0); 3]
    );
}
