//! Bad input names its place and its cause.

use crate::support::{Folder, repository};
use crate::{FLOWS, HOUR, YEAR};

#[track_caller]
fn refused(study: &str, setting: &str, parts: &[&str]) {
    Folder::default()
        .gridrisk(&["run", repository(study).to_str().unwrap(), "--set", setting])
        .assert_refused(parts);
}

#[test]
fn a_covariance_must_be_positive_semi_definite() {
    let with = |matrix: &str| {
        format!(
            "stages.indexing.uncertainty.covariance={{parameters: [load_share:3, load_share:4, gen_share:7], matrix: {matrix}}}"
        )
    };
    for (matrix, cause) in [
        (
            "[[0.01, 0.009, 0.009], [0.009, 0.01, -0.009], [0.009, -0.009, 0.01]]",
            "not positive semi-definite: its correlations contradict",
        ),
        (
            "[[0.01, 0.02, 0], [0.02, 0.01, 0], [0, 0, 0.01]]",
            "not positive semi-definite: the covariance 0.02 of load_share:3 and load_share:4",
        ),
        (
            "[[0.01, 0, 0], [0, -0.01, 0], [0, 0, 0.01]]",
            "not positive semi-definite: the variance of load_share:4 is negative",
        ),
        ("[[0.01, 0.001, 0], [0, 0.01, 0], [0, 0, 0.01]]", "not symmetric"),
        ("[[0.01, 0], [0, 0.01]]", "3 rows of 3 numbers"),
    ] {
        refused(HOUR, &with(matrix), &["uncertainty.covariance", cause]);
    }
    crate::support::study(HOUR, &[&with("[[0.01, 0.01, 0], [0.01, 0.01, 0], [0, 0, 0]]")]);
    refused(
        HOUR,
        "stages.indexing.uncertainty.covariance={parameters: [load_share:11], matrix: [[0.01]]}",
        &["bus 11 has no load"],
    );
}

#[test]
fn shares_must_sum_to_1() {
    refused(
        HOUR,
        "stages.indexing.classes.industrial.share=0.3",
        &["classes", "the shares sum to 0.9, not 1"],
    );
    refused(
        HOUR,
        "stages.indexing.shares={3: {residential: 0.5}}",
        &["shares.3", "the shares sum to 0.5, not 1"],
    );
    refused(HOUR, "stages.indexing.shares={3: {residental: 1}}", &["did you mean `residential`"]);
    refused(HOUR, "stages.indexing.shares={3: {residential: 1.5, industrial: -0.5}}", &["not negative"]);
    refused(
        FLOWS,
        "stages.indexing.participation={up: {gen:9: 0.7, gen:10: 0.7}}",
        &["participation.up", "sum to 1.4, not 1"],
    );
}

#[test]
fn a_profile_must_have_the_hours_of_the_year() {
    let folder = Folder::default();
    let file = |name: &str, column: &str, hours: usize| {
        folder.write(
            name,
            format!("hour,{column}\n{}", (1..=hours).map(|hour| format!("{hour},1\n")).collect::<String>()),
        )
    };
    refused(
        YEAR,
        &format!("load.profile={}", file("short.csv", "load", 8000).display()),
        &["short.csv", "8000 hours", "8736"],
    );
    refused(
        YEAR,
        &format!("stages.sampling.commitment={}", file("on.csv", "gen:1", 8760).display()),
        &["on.csv", "8760 hours", "8736"],
    );
    refused(
        YEAR,
        &format!("stages.sampling.commitment={}", file("who.csv", "gen:99", 8736).display()),
        &["who.csv", "gen:99"],
    );
}

#[test]
fn other_options_are_checked_before_anything_runs() {
    for (study, setting, cause) in [
        (HOUR, "stages.power_flow=dc", "needs AC voltages"),
        (HOUR, "stages.indexing.contingencies=[gen:15]", "failures_per_year"),
        (HOUR, "stages.indexing.contingencies=[gen:1, gen:1]", "only once"),
        (
            HOUR,
            "stages.indexing.contingencies=[{out: gen:1, probability: 0.7}, {out: gen:2, probability: 0.7}]",
            "sum to 1.4",
        ),
        (HOUR, "stages.indexing.classes.industrial.lower.mean=1.2", "below upper.mean"),
        (HOUR, "stages.indexing.severity=none.rhai", "severity: "),
        (HOUR, "stages.indexing.levels_mw=[1.1]", "loads in MW"),
        (HOUR, "stages.indexing.uncertainty.load_share=5", "from 0 to 0.5"),
        (YEAR, "stages.indexing.zones=[{areas: [1]}, {buses: [3]}]", "bus 3 is already in an earlier zone"),
        (YEAR, "stages.indexing.zones=[{zones: [2]}]", "no zone 2"),
        (YEAR, "stages.sampling.commitment=priority", "did you mean `priority-list`"),
        (YEAR, "stages.sampling.units={branch:1: {min_up: 2}}", "not a unit"),
        (FLOWS, "stages.indexing.variables=[{areas: [1]}]", "either `sigma`"),
        (FLOWS, "stages.indexing.variables=[{mw: {99: 1}}]", "no bus 99"),
        (FLOWS, "stages.indexing.transfer.to=9", "no area 9"),
        (FLOWS, "stages.indexing.quantiles=[5, 95]", "fractions between 0 and 1"),
        (
            FLOWS,
            "stages.indexing={use: distributions, method: multi-point, segments: 1000, variables: [{sigma: 0.01}]}",
            "limit of 100000 cells",
        ),
    ] {
        refused(study, setting, &[cause]);
    }
}

#[test]
fn a_load_that_the_linear_method_cannot_follow_is_refused_or_warned_of() {
    let (folder, study) = (Folder::default(), repository(FLOWS));
    let with = |setting| folder.gridrisk(&["distributions", study.to_str().unwrap(), "--set", setting]);
    let short = with("load.scale=1.5");
    assert!(short.status == 1 && short.stderr.contains("870.0 MW short of capacity"), "{}", short.stderr);
    assert!(with("load.sigma=0.6").stderr.contains("cannot be trusted"));
    assert_eq!(with("load.sigma=0.05").stderr, "");
}
