//! The stages under every kind of sampler, and in shards and resumed runs.

use serde_json::Value;

use crate::support::{self, Folder, assert_near, repository};
use crate::{
    CONGESTION, FLOWS, Found, HOUR, Interruption, YEAR, assert_close, number, phi, radial, write_study,
};

const RISK: &str = "{use: voltage-risk, levels_mw: [400]}";
const YEARS: &str = "{use: chronological, years: 2}";
const TUNED: &str = "{use: importance, max_samples: 4000, tuning_samples: 500}";

/// The keys of a study with a 2% load error, whose lines may fail.
fn keys(sampling: &str, indexing: &str) -> String {
    format!(
        "outages: {{defaults: {{branch: {{failures_per_year: 2, repair_hours: 5}}}}}}\nload: {{sigma: 0.02}}\nstages: {{sampling: {sampling}, stability: none, remedial: none, indexing: {indexing}}}"
    )
}

#[test]
fn analytic_figures_are_the_same_under_years_and_importance_sampling() {
    for (stage, index) in [(RISK, "voltage_risk"), ("distributions", "p_worst_voltage")] {
        let figure = |sampling: &str, indexing: &str| {
            Found::of(&radial(390.0), &keys(sampling, indexing), &[]).index(index)
        };
        let alone = figure("monte-carlo", stage);
        assert!(alone > 0.0);
        for sampling in [YEARS, TUNED] {
            assert_eq!(figure(sampling, stage), alone);
            assert_eq!(figure(sampling, &format!("[adequacy, {stage}]")), alone);
        }
    }
}

#[test]
fn an_index_that_no_state_enters_can_neither_stop_a_run_nor_tune_it() {
    let folder = Folder::default();
    for (sampling, cause) in
        [("{cov: 0.05}", "cannot stop the run"), (TUNED, "`voltage_risk` does not depend")]
    {
        write_study(&folder, &radial(390.0), &keys(sampling, &format!("[{RISK}, adequacy]")));
        folder.gridrisk(&["run", "study.yaml"]).assert_refused(&["watch", cause]);
    }
}

#[test]
fn importance_sampling_finds_a_rare_violation_with_the_error_that_it_states() {
    // The voltage is 0.9 pu at this load.
    let exact = phi((1.0 - 900.0 * 0.19f64.sqrt() / 365.0) / 0.02);
    let keys = keys(TUNED, "{use: distributions, method: states}");
    let misses = (1..=6).map(|seed| {
        let settings = [&format!("seed={seed}"), "outages={}", "stages.sampling.watch=[p_worst_voltage]"];
        let found = Found::of(&radial(365.0), &keys, &settings);
        let (rare, flow) = (&found.0["indices"]["p_worst_voltage"], found.quantity("p_from", "branch:1"));
        assert!(number(&rare["se"]) < 0.1 * exact, "{rare} for {exact}");
        [(rare, exact), (&flow["mean"], 182.5), (&flow["deviation"], 3.65)]
            .map(|(found, exact)| ((number(found) - exact) / number(&found["se"])).powi(2))
    });
    let mean_square = misses.flatten().sum::<f64>() / 18.0;
    assert!((0.3..2.5).contains(&mean_square), "{mean_square}");
}

#[test]
fn the_distributions_over_years_count_each_year_as_one_state() {
    let keys = keys("{use: chronological, years: 10}", "{use: distributions, method: states}");
    let found = Found::of(&radial(200.0), &keys, &["load.sigma=0"]);
    let flow = found.quantity("p_from", "branch:1");
    assert_near(number(&flow["mean"]), 100.0, 0.2);
    assert_close(number(&flow["deviation"]), 100.0 * (2.0 * 10.0 / 8770.0f64).sqrt(), 0.4);
    assert_close(number(&flow["mean"]["se"]), number(&flow["deviation"]) / 3.0, 1e-6);
}

/// Studies of more than one block.
const LONG: [(&str, &str); 4] = [
    (
        YEAR,
        "stages={sampling: {use: trajectory, min_up: 200}, stability: none, remedial: none, indexing: voltage-risk}",
    ),
    (FLOWS, "stages.indexing={use: distributions, method: monte-carlo, samples: 300}"),
    (CONGESTION, "stages.indexing={use: distributions, method: multi-point, segments: 260}"),
    (
        HOUR,
        "stages={sampling: {max_samples: 600}, remedial: none, indexing: [adequacy, {use: voltage-risk, contingencies: [branch:10], levels_mw: [3000]}]}",
    ),
];

#[test]
fn merged_shards_and_resumed_runs_give_the_figures_of_one_run() {
    for (study, setting) in LONG {
        let (folder, path) = (Folder::default(), repository(study));
        let run = |more: &[&str]| {
            folder
                .gridrisk(&[&["run", path.to_str().unwrap(), "--set", setting, "--json"], more].concat())
                .json()
        };
        for part in ["1", "2"] {
            run(&["--shard", &format!("{part}/2"), "--out", part]);
        }
        let merged: Value = folder.gridrisk(&["merge", "1", "2", "--out", "all", "--json"]).json();
        let whole = run(&["--threads", "3"]);
        assert!(["indices", "buses", "tables"].iter().all(|key| merged[key] == whole[key]), "{study}");

        let mut interruption = Interruption::default();
        support::study(study, &[setting]).run(1, &mut interruption).unwrap();
        let resumed = support::study(study, &[setting]).with_engine(|engine| {
            let mut threads = engine.threads(1, false)?;
            engine.fold(Some(interruption.0.take().unwrap()), &mut threads, &mut ())
        });
        for (name, index) in resumed.unwrap().findings.iter().flat_map(|stage| &stage.indices) {
            assert_eq!(index.estimate.value, whole["indices"][name]["value"].as_f64(), "{study}: {name}");
        }
    }
}
