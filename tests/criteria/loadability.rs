use crate::support::{assert_near, repository};
use crate::*;

const SIX_BUS: &str = "studies/six-bus-loadability.yaml";
/// By Ipopt: with nothing out, with each branch out, and with a unit out in each station.
const REFERENCE_MW: [f64; 9] = [251.22, 165.76, 145.64, 231.08, 206.51, 174.58, 227.37, 71.15, 202.46];

fn try_run(study: &Path, settings: &[&str]) -> Output {
    let mut arguments = vec!["run", study.to_str().unwrap(), "--json"];
    arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    Folder::default().gridrisk(&arguments)
}

fn six_bus(settings: &[&str]) -> Value {
    try_run(&repository(SIX_BUS), settings).json()
}

fn column(results: &Value, table: &str, name: &str) -> Vec<f64> {
    let figure = |row: &Value| row[name].as_f64().unwrap_or_else(|| number(&row[name]["value"]));
    results["tables"][table].as_array().unwrap().iter().map(figure).collect()
}

#[test]
fn the_optimiser_matches_the_reference_and_local_variation_stays_below_it() {
    let [best, local] = ["interior-point", "local-variation"].map(|method| {
        let results = six_bus(&[&format!("stages.indexing.method={method}"), "stages.sampling.depth=0"]);
        column(&results, "loadability", "loadability_mw")
    });
    for (state, reference) in REFERENCE_MW.into_iter().enumerate() {
        assert_near(best[state], reference, 0.01);
        assert!(
            (0.97 * reference..best[state] + 1e-3).contains(&local[state]),
            "{} against {reference}",
            local[state]
        );
    }
}

#[test]
fn local_variation_never_passes_the_optimiser() {
    let pairs = (1..=7).flat_map(|a| (a + 1..=7).map(move |b| format!("branch:{a} branch:{b}")));
    let states: Vec<String> = pairs.flat_map(|pair| [format!("{pair} gen:1 gen:2 gen:5"), pair]).collect();
    let states = format!("stages.indexing.states=[{}]", states.join(", "));
    let [best, local] = ["interior-point", "local-variation"].map(|method| {
        let results =
            six_bus(&[&format!("stages.indexing.method={method}"), "stages.sampling.depth=0", &states]);
        column(&results, "loadability", "loadability_mw")
    });
    for (best, local) in best.into_iter().zip(local) {
        assert!((0.8 * best..best + 1e-3).contains(&local), "{local} against {best}");
    }
}

#[test]
fn every_way_for_like_units_to_fail_is_counted() {
    let results = six_bus(&["stages.sampling={use: enumerate, max_gens: 8, max_branches: 0}"]);
    let probabilities = column(&results, "capacity_probability", "probability");
    let lines_up = (0.25f64 / 0.27).powi(7);
    assert_near(probabilities.iter().sum::<f64>() / lines_up, 1.0, 1e-9);
    assert_near(probabilities[0] / lines_up, 0.721389579, 1e-9);

    let results = six_bus(&[]);
    assert_eq!(results["states"], 11 * 11 * 29);
    let covered: f64 = column(&results, "capacity_probability", "probability").iter().sum();
    assert_near(covered + number(&results["probability_left_out"]), 1.0, 1e-12);
    assert_near(column(&results, "capacity_probability", "capacity_mw")[0], 0.8 * REFERENCE_MW[0], 0.02);
    assert!(column(&results, "failure_by_peak", "p_failure").is_sorted());
    assert_eq!(results["indices"]["p_loadability_in_doubt"]["value"], 0.0);
}

/// 200 MW over two lines of 0.2 pu, each out a tenth of the time. With 1.1 pu sent and 0.9 pu
/// received, one line carries 450·√0.4 MW.
fn two_lines(stage: &str) -> Value {
    let folder = Folder::default();
    let lines = [[1.0, 2.0, 0.0, 0.2]; 2];
    folder.write(
        "case.m",
        matpower(
            &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 200.0, 0.0]],
            &[[1.0, 200.0, 999.0, -999.0, 1.0, 999.0]],
            &lines,
        ),
    );
    let hours: String = (0..8760).map(|hour| if hour < 760 { "1\n" } else { "0.5\n" }).collect();
    folder.write("year.csv", format!("load\n{hours}"));
    let study = "version: 1\nnetwork: case.m\noutages: {defaults: {branch: {unavailability: 0.1}}}\n";
    try_run(
        &folder.write("study.yaml", format!("{study}stages: {{sampling: enumerate, indexing: {stage}}}")),
        &[],
    )
    .json()
}

#[test]
fn failure_follows_from_the_table_by_hand() {
    let one_line = 450.0 * 0.4f64.sqrt();
    for method in ["interior-point", "local-variation"] {
        let options = "safety_factor: 0.5, profile: year.csv, peaks_mw: [100, 200, 300]";
        let results = two_lines(&format!("{{use: loadability, method: {method}, {options}}}"));
        let assert_column = |table: &str, name: &str, expected: [f64; 3]| {
            let found = column(&results, table, name);
            assert_eq!(found.len(), 3);
            found
                .into_iter()
                .zip(expected)
                .for_each(|(found, expected)| assert_near(found, expected, 1e-5 * expected));
        };
        assert_column("capacity_probability", "loadability_mw", [2.0 * one_line, one_line, 0.0]);
        assert_column("capacity_probability", "probability", [0.81, 0.18, 0.01]);
        assert_column("capacity_probability", "cumulative", [1.0, 0.19, 0.01]);
        assert_column("failure_by_peak", "p_failure", [0.01, 0.19, 1.0]);
        let lole = 87.6 + 0.18 * 760.0;
        assert_column("failure_by_peak", "lole_curve", [87.6, lole, 0.19 * 8760.0 + 0.81 * 760.0]);
        let index = |name: &str| number(&results["indices"][name]["value"]);
        assert_near(index("p_failure"), 0.19, 1e-12);
        assert_near(index("expected_loadability"), 1.8 * one_line, 1e-3);
        assert_near(index("lole_curve"), lole, 1e-9);
        assert_near(
            index("eens_curve"),
            0.01 * (760.0 * 200.0 + 8000.0 * 100.0) + 0.18 * 760.0 * (200.0 - one_line / 2.0),
            0.1,
        );
    }
}

#[test]
fn a_load_that_is_cut_off_fails_the_state_unless_told_otherwise() {
    let [strict, lenient] = [true, false].map(|fails| {
        let settings = [
            "stages.sampling.depth=0",
            "stages.indexing.states=[branch:6 branch:7]",
            &format!("stages.indexing.isolation_fails={fails}"),
        ];
        column(&six_bus(&settings), "loadability", "loadability_mw")[1]
    });
    assert!(strict == 0.0 && lenient > 100.0);
}

#[test]
fn sampling_agrees_with_enumeration() {
    let peak = "load.scale=2.2";
    let exact = &six_bus(&[peak])["indices"]["p_failure"];
    let sampled =
        &six_bus(&[peak, "stages.sampling={use: monte-carlo, max_samples: 5000}"])["indices"]["p_failure"];
    let error = 4.0 * number(&sampled["se"]);
    assert!(
        (number(&exact["lower"]) - error..number(&exact["upper"]) + error)
            .contains(&number(&sampled["value"]))
    );
}

#[test]
fn a_search_that_is_cut_short_is_reported() {
    let results = two_lines("{use: loadability, method: local-variation, max_trials: 1}");
    assert_near(number(&results["indices"]["p_loadability_in_doubt"]["value"]), 0.99, 1e-12);
}

#[test]
fn bad_options_are_named() {
    for (setting, cause) in [
        ("safety_factor=80", "at most 1"),
        ("peaks_mw=[-1]", "above 0"),
        ("states=[branch:8]", "branch:8"),
        ("method=local", "local-variation"),
        ("profile=missing.csv", "missing.csv"),
    ] {
        try_run(&repository(SIX_BUS), &[&format!("stages.indexing.{setting}")]).assert_refused(&[cause]);
    }
}

#[test]
fn each_hour_has_the_loadability_of_the_units_that_it_has() {
    let folder = Folder::default();
    let units: Vec<String> = (1..=8).map(|row| format!("gen:{row}")).collect();
    let hours = (0..8760).map(|hour| [if hour % 2 == 0 { "1" } else { "0.1" }; 8].join(","));
    let table: Vec<String> = std::iter::once(units.join(",")).chain(hours).collect();
    let availability = format!("availability={}", folder.write("hours.csv", table.join("\n")).display());
    let results = six_bus(&[&availability, "outages={}", "stages.sampling={use: enumerate, depth: 0}"]);
    // A tenth of the 300 MW is left in every other hour, and the losses take a little of that.
    let [whole, tenth] = column(&results, "capacity_probability", "loadability_mw")[..] else {
        panic!("{results}")
    };
    assert_near(whole, REFERENCE_MW[0], 0.01);
    assert!((29.0..30.0).contains(&tenth), "{tenth}");
    assert_near(number(&results["indices"]["p_failure"]["value"]), 0.5, 1e-9);
}
