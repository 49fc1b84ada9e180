//! The engine, the readers and the voltage-instability study.
#![allow(missing_docs)]

#[path = "../support/mod.rs"]
pub mod support;

mod commands;
mod d_prime;
mod dense;
mod dispatch;
mod enumeration;
mod errors;
mod flow;
mod frequency;
mod layers;
mod precision;
mod properties;
mod ranking;
mod reactive;
mod readers;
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

fn shipped(file: &str) -> String {
    std::fs::read_to_string(support::repository(&format!("studies/systems/{file}"))).unwrap()
}

fn state(study: &mut Study, out: &str, load: f64) -> State {
    let out = Outage::parse_all(out.split_whitespace(), &study.grid().network).unwrap();
    study.evaluate(&Draw::new(out, load)).unwrap()
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
