use crate::shipped;
use crate::support::Folder;

fn folder() -> Folder {
    let folder = Folder::default();
    folder.write("case.m", shipped("two_bus.m"));
    folder
}

#[test]
fn a_bad_study_is_refused_with_its_line_and_a_suggestion() {
    let folder = folder();
    let cases: [(&str, &[&str]); 14] = [
        ("seeed: 3", &["line 3", "unknown key `seeed`", "did you mean `seed`"]),
        ("stages:\n  powerflow: {use: newton}", &["line 4", "did you mean `power_flow`"]),
        ("stages:\n  stability: {use: dprime}", &["line 4", "did you mean `d-prime`"]),
        (
            "stages:\n  indexing:\n    - adequacy\n    - use: wellbeing",
            &["line 6", "did you mean `well-being`"],
        ),
        ("stages:\n  sampling:\n    cov: 0.1\n    max_sample: 5", &["line 6", "did you mean `max_samples`"]),
        ("stages:\n  sampling: {cov: 0.1, watch: [lolpp]}", &["line 4", "did you mean `lolp`"]),
        ("stages:\n  dispatch: {losses: share}", &["line 4", "did you mean `shared`"]),
        ("stages:\n  sampling: {max_samples: -5}", &["line 4", "whole number"]),
        ("stages:\n  indexing: [adequacy, adequacy]", &["line 4", "`lolp`"]),
        ("load:\n  sigma: 5", &["line 4", "0.05 for 5%"]),
        ("load: {scale: .nan}", &["line 3", "load.scale", "not a finite number"]),
        ("outages: nowhere.csv", &["line 3", "nowhere.csv: no such file"]),
        ("outages:\n  defaults: {gen: {failures_per_year: -1, repair_hours: 2}}", &["line 4", "negative"]),
        ("load:\n  scale: 1\n\tsigma: 0.1", &["line 5", "tabs"]),
    ];
    for (lines, parts) in cases {
        folder.write("study.yaml", format!("version: 1\nnetwork: case.m\n{lines}\n"));
        for command in ["run", "check"] {
            folder.gridrisk(&[command, "study.yaml"]).assert_refused(&[parts, &["study.yaml"]].concat());
        }
    }
    assert!(!folder.path("results").exists());
    for (text, cause) in [
        ("version: 2\nfuture: 1", "reads version 1"),
        ("version: 1", "`network` is required"),
        ("", "is not a study"),
        (&"[".repeat(99_999), "limit"),
    ] {
        folder.write("study.yaml", text);
        folder.gridrisk(&["run", "study.yaml"]).assert_refused(&[cause]);
    }
    folder.gridrisk(&["run", "absent.yaml"]).assert_refused(&["absent.yaml: no such file"]);
}

#[test]
fn a_bad_outage_row_is_refused_with_its_line() {
    let folder = folder();
    folder.write("study.yaml", "version: 1\nnetwork: case.m\noutages: rates.csv\n");
    for (row, cause) in [
        ("gen:2,1,1", "`gen:2` does not exist"),
        ("shunt:2,1,1", "no shunt"),
        ("gen:1,-1,1", "negative"),
        ("gen:1,NaN,1", "not a finite number"),
        ("line:1,1,1", "branch"),
    ] {
        folder.write("rates.csv", format!("component,failures_per_year,repair_hours\nbranch:1,1,1\n{row}\n"));
        folder.gridrisk(&["run", "study.yaml"]).assert_refused(&["rates.csv, line 3", cause]);
    }
}

#[test]
fn a_bad_case_is_refused_with_its_line() {
    let folder = Folder::default();
    let cases: [(&str, &str, &[&str]); 6] = [
        ("\t1\t2\t0\t0.1", "\t1\t7\t0\t0.1", &["line 19", "unknown bus 7"]),
        ("85\t36", "NaN\t36", &["line 9", "Pd is NaN"]),
        ("85\t36", "85", &["line 9", "12 numbers"]),
        ("85\t36", "rand()\t36", &["line 9", "`rand`"]),
        ("\t2\t1\t85", "\t1\t1\t85", &["line 9", "already on line 8"]),
        ("%\tmodel", "mpc = scale_load(2, mpc);\n%", &["line 22", "not run"]),
    ];
    for (old, new, parts) in cases {
        folder.write("case.m", shipped("two_bus.m").replace(old, new));
        folder.gridrisk(&["flow", "case.m"]).assert_refused(&[parts, &["case.m"]].concat());
    }
}

#[test]
fn bad_arguments_are_refused() {
    let folder = folder();
    folder.write("study.yaml", "version: 1\nnetwork: case.m\n");
    folder
        .gridrisk(&["run", "study.yaml", "--set", "load.sigam=0.1"])
        .assert_refused(&["--set load.sigam=0.1", "`sigma`"]);
    folder.gridrisk(&["run", "study.yaml", "--threads", "0"]).assert_refused(&["--threads"]);
    folder.gridrisk(&["run", "study.yaml", "--out", "case.m/results"]).assert_refused(&["cannot be written"]);
    folder.gridrisk(&["explain", "study.yaml", "--state", "0"]).assert_refused(&["from 1 to 100000"]);
    folder
        .gridrisk(&["flow", "case.m", "--outage", "branch:2"])
        .assert_refused(&["`branch:2` does not exist"]);
    folder.gridrisk(&["flow", "case.m", "--load", "NaN"]).assert_refused(&["NaN"]);
    folder
        .gridrisk(&["stability", "case.m", "--criterion", "d_prime"])
        .assert_refused(&["did you mean `d-prime`"]);
}
