use std::collections::HashMap;

use crate::support::{assert_near, repository};
use crate::*;

const STUDY: &str = "studies/rts24-criteria.yaml";

fn compare(study: &str, more: &[&str]) -> Output {
    Folder::default().gridrisk(&[&["compare", repository(study).to_str().unwrap()], more].concat())
}

/// The results and the states of a plain run.
fn run(study: &str, settings: &[&str]) -> (Value, Vec<HashMap<String, String>>) {
    let (folder, study) = (Folder::default(), repository(study));
    let mut arguments = vec!["run", study.to_str().unwrap(), "--json", "--states", "--out", "out"];
    arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    (folder.gridrisk(&arguments).json(), rows(folder.path("out/states.csv")))
}

/// The standard error of the mean of some numbers.
fn standard_error(values: &[f64]) -> f64 {
    let (n, mean) = (values.len() as f64, values.iter().sum::<f64>() / values.len() as f64);
    (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (n * (n - 1.0))).sqrt()
}

#[test]
fn figures_are_those_of_plain_runs_and_errors_those_of_their_paired_states() {
    let (size, second) = ("stages.sampling.max_samples=3000", "{use: l-index, threshold: 0.8}");
    let vary = format!("stages.stability=d-prime,{second}");
    let found = compare(STUDY, &["--set", size, "--vary", &vary, "--json"]).json();
    let runs = [run(STUDY, &[size]), run(STUDY, &[size, &format!("stages.stability={second}")])];
    for (variant, (results, _)) in found["variants"].as_array().unwrap().iter().zip(&runs) {
        assert_eq!(variant["indices"], results["indices"]);
    }
    let is = |class: &str| {
        runs.each_ref().map(|(_, states)| {
            states.iter().map(|state| f64::from(state["class"] == class)).collect::<Vec<_>>()
        })
    };
    let (health, marginal) = (is("health"), is("marginal"));
    let paired_error = |term: &dyn Fn(usize, usize) -> f64| {
        standard_error(&(0..3000).map(|state| term(1, state) - term(0, state)).collect::<Vec<_>>())
    };
    let index = |side: usize, name: &str| number(&runs[side].0["indices"][name]["value"]);
    let differences = &found["variants"][1]["differences"];
    assert_near(number(&differences["vir"]["value"]), index(1, "vir") - index(0, "vir"), 1e-12);
    assert_near(number(&differences["vir"]["se"]), paired_error(&|side, state| health[side][state]), 1e-8);
    // A ratio's error is that of its linear part.
    let linear_part = |side: usize, state: usize| {
        (marginal[side][state] - index(side, "share_marginal") * (1.0 - health[side][state]))
            / index(side, "vir")
    };
    assert_near(number(&differences["share_marginal"]["se"]), paired_error(&linear_part), 1e-7);
    assert_eq!(differences["p_collapse"], serde_json::json!({"value": 0.0, "se": 0.0}));

    let agreement = &found["agreement"][0];
    for (key, [first, second]) in [
        ("both_stable", [&health, &health]),
        ("both_unstable", [&marginal, &marginal]),
        ("only_first_unstable", [&marginal, &health]),
        ("only_second_unstable", [&health, &marginal]),
    ] {
        let expected: f64 = first[0].iter().zip(&second[1]).map(|(a, b)| a * b).sum();
        assert!(expected > 0.0);
        assert_eq!(number(&agreement[key]), expected, "{key}");
    }
    let example = number(&agreement["examples"][0]) as usize - 1;
    assert_ne!(runs[0].1[example]["class"], runs[1].1[example]["class"]);
}

#[test]
fn other_seeds_give_independent_errors() {
    let found = compare(STUDY, &["--vary", "seed=1,2", "--json"]).json();
    let [first, second] = [0, 1].map(|side| number(&found["variants"][side]["indices"]["vir"]["se"]));
    assert_near(number(&found["variants"][1]["differences"]["vir"]["se"]) / first.hypot(second), 1.0, 0.03);
    assert_eq!(found["agreement"], serde_json::json!([]));
}

#[test]
fn a_shorter_run_is_paired_with_the_states_that_it_shares() {
    let found = compare(STUDY, &["--vary", "stages.sampling.max_samples=4000,1000", "--json"]).json();
    let [long, short] = [0, 1].map(|side| number(&found["variants"][side]["indices"]["vir"]["se"]));
    let expected = (short * short - long * long).sqrt();
    assert_near(number(&found["variants"][1]["differences"]["vir"]["se"]) / expected, 1.0, 0.05);
}

#[test]
fn threads_change_nothing_and_every_variant_reaches_its_precision() {
    let on = |threads: &str| {
        let settings = [
            "--set",
            "stages.sampling.cov=0.04",
            "--vary",
            "load.scale=1.05,1",
            "--vary",
            "stages.stability.use=d-prime,tangent",
        ];
        let mut found = compare(STUDY, &[&settings[..], &["--json", "--threads", threads]].concat()).json();
        assert!(number(&found["run"]["variants"][3]["criterion_seconds"]) > 0.0);
        found["run"].take();
        found
    };
    let found = on("1");
    assert_eq!(found.to_string(), on("3").to_string());
    let variants = found["variants"].as_array().unwrap();
    assert_eq!(
        variants.iter().map(|variant| &variant["name"]).collect::<Vec<_>>(),
        ["1.05, d-prime", "1.05, tangent", "1, d-prime", "1, tangent"]
    );
    for variant in variants {
        assert_eq!((&variant["stopped_by"], &variant["states"]), (&"cov".into(), &found["states"]));
        assert!(
            number(&variant["indices"]["vir"]["se"]) <= 0.04 * number(&variant["indices"]["vir"]["value"])
        );
    }
}

#[test]
fn enumerations_differ_within_bounds() {
    let settings =
        ["--set", "stages.sampling={use: enumerate}", "--vary", "stages.sampling.depth=1,2", "--json"];
    let found = compare("studies/six-bus-loadability.yaml", &settings).json();
    assert_eq!([&found["variants"][0]["states"], &found["variants"][1]["states"]], [16, 121]);
    let difference = &found["variants"][1]["differences"]["p_failure"];
    assert!(difference["se"].is_null() && number(&difference["value"]) > 0.0);
    // Both bracket the same true figure.
    assert!(number(&difference["lower"]) < 0.0 && number(&difference["upper"]) > 0.0);
}

#[test]
fn bad_variations_are_refused_before_any_run() {
    let many = format!("seed={}", (0..40).map(|seed| seed.to_string()).collect::<Vec<_>>().join(","));
    for (vary, cause) in [
        ("load.scale", "no ="),
        ("load.scale=1", "at least two"),
        ("load.scale=1,,2", "empty"),
        ("load.scael=1,2", "did you mean `scale`"),
        ("stages.stability=d-prime,modl", "did you mean `modal`"),
        ("stages.stability=d-prime,{use: l-index, threshold: -1}", "threshold: must be above 0"),
        (&many, "2 to 32"),
    ] {
        compare(STUDY, &["--vary", vary]).assert_refused(&[cause]);
    }
    compare(STUDY, &["--vary", "seed=1,2", "--vary", "seed=3,4"]).assert_refused(&["varied twice"]);
}
