//! The engine, the readers and the voltage-instability study.
#![allow(missing_docs)]

#[path = "../support/mod.rs"]
pub mod support;

mod causes;
mod commands;
mod d_prime;
mod dense;
mod dispatch;
mod enumeration;
mod errors;
mod estimates;
mod flow;
mod frequency;
mod layers;
mod limit_patterns;
mod loads;
mod negative_reactance;
mod operation;
mod precision;
mod properties;
mod ranking;
mod reactive;
mod readers;
mod references;
mod restoration;
mod sampling;

use gridrisk::Study;
use gridrisk::network::Outage;
use gridrisk::stages::State;
use gridrisk::stages::sampling::Draw;
use support::Folder;

/// A study of the case `network`, with these further lines, and with `outages.csv` beside it.
fn study_of(network: &str, outages: &str, lines: &str) -> Study {
    let folder = Folder::default();
    folder.write("case.m", network);
    folder.write("outages.csv", outages);
    let table = if outages.is_empty() { "" } else { "outages: outages.csv" };
    support::study(
        folder.write("study.yaml", format!("version: 1\nnetwork: case.m\n{table}\n{lines}\n")),
        &[],
    )
}

/// A study of a network file of the repository, with these further lines.
fn study_on(path: &str, lines: &str) -> Study {
    let (folder, network) = (Folder::default(), support::repository(path));
    support::study(folder.write("study.yaml", format!("version: 1\nnetwork: {network:?}\n{lines}")), &[])
}

fn shipped(file: &str) -> String {
    std::fs::read_to_string(support::repository(&format!("studies/systems/{file}"))).unwrap()
}

fn state(study: &mut Study, out: &str, load: f64) -> State {
    let out = Outage::parse_all(out.split_whitespace(), &study.grid().network).unwrap();
    study.evaluate(&Draw::new(out, load)).unwrap()
}

/// The value and the standard error of an index.
fn figure(results: &gridrisk::Results, name: &str) -> (f64, f64) {
    let estimate = results.index(name).unwrap_or_else(|| panic!("there is no index {name}"));
    (estimate.value.unwrap(), estimate.se.unwrap_or(0.0))
}

/// The JSON of `gridrisk flow` on a file of the repository.
fn flow_of(path: impl AsRef<std::path::Path>, arguments: &[&str]) -> serde_json::Value {
    let path = support::repository("").join(path);
    Folder::default().gridrisk(&[&["flow", path.to_str().unwrap(), "--json"], arguments].concat()).json()
}

fn column(flow: &serde_json::Value, table: &str, name: &str) -> Vec<f64> {
    flow[table].as_array().unwrap().iter().map(|row| row[name].as_f64().unwrap_or(f64::NAN)).collect()
}

#[track_caller]
fn assert_all_near(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    actual
        .iter()
        .zip(expected)
        .for_each(|(actual, expected)| support::assert_near(*actual, *expected, tolerance));
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
