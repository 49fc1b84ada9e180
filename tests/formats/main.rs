//! Network formats, voltage controls, supplied data, and input as people really save it.
#![allow(missing_docs)]

#[path = "../support/mod.rs"]
pub mod support;

mod cards;
mod commands;
mod controls;
mod equipment;
mod fields;
mod matpower;
mod mutations;
mod oddities;
mod outside;
mod pandapower;
mod psse;
mod revisions;
mod studies;
mod tables;

use std::path::Path;

use gridrisk::Registry;
use gridrisk::formats::{Source, read_network};
use gridrisk::network::Network;
use gridrisk::stages::Point;
use gridrisk::study::CaseRequest;
use serde_json::Value;
use support::{Folder, repository};

/// A file of these tests, or else a shipped system.
fn bytes(name: &str) -> Vec<u8> {
    let own = std::fs::read(repository(&format!("tests/formats/files/{name}")));
    own.or_else(|_| std::fs::read(repository(&format!("studies/systems/{name}")))).unwrap()
}

fn text(name: &str) -> String {
    String::from_utf8(bytes(name)).unwrap()
}

/// A file with each (old, new) part replaced once.
#[track_caller]
fn edited(name: &str, edits: &[(&str, &str)]) -> String {
    edits.iter().fold(text(name), |text, (old, new)| {
        assert!(text.contains(old), "{name} has no `{old}`");
        text.replacen(old, new, 1)
    })
}

fn read(name: &str, content: impl AsRef<[u8]>) -> gridrisk::Result<Network> {
    read_network(&Source::from_bytes(name, content.as_ref())?)
}

#[track_caller]
fn assert_refused<T>(outcome: gridrisk::Result<T>, parts: &[&str]) {
    let message = outcome.err().expect("it is refused").to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{parts:?} are not all in: {message}");
}

#[track_caller]
fn assert_noted(notes: &[String], parts: &[&str]) {
    assert!(parts.iter().all(|part| notes.concat().contains(part)), "{parts:?} are not all in: {notes:#?}");
}

/// The power flow of a file, with these options of the stage, whether or not it has a solution.
fn solve_file(path: &Path, options: Value, out: &[&str], load: f64) -> Point {
    let mut request = CaseRequest::new(path, "newton");
    request.power_flow.extend(options.as_object().cloned().unwrap_or_default());
    (request.out, request.load) = (out.iter().map(|name| name.to_string()).collect(), load);
    request.solve(&Registry::built_in()).unwrap_or_else(|error| panic!("{error}")).point
}

fn solve(name: &str, content: impl AsRef<[u8]>) -> Point {
    solve_file(&Folder::default().write(name, content), Value::Null, &[], 1.0)
}

#[track_caller]
fn assert_same_voltages(a: &Point, b: &Point, tolerance: f64) {
    assert!(a.is_solved() && b.is_solved());
    assert_eq!(a.flow.v.len(), b.flow.v.len());
    let gap = a.flow.v.iter().zip(&b.flow.v).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max);
    assert!(gap <= tolerance, "the voltages differ by {gap} pu");
}

/// Asserts that a file's power flow has these voltages at its first buses, and returns it.
#[track_caller]
fn assert_voltages(name: &str, content: impl AsRef<[u8]>, expected: &[f64], tolerance: f64) -> Point {
    let point = solve(name, content);
    assert!(point.is_solved(), "{name}");
    for (bus, &vm) in expected.iter().enumerate() {
        support::assert_near(point.flow.v[bus].norm(), vm, tolerance);
    }
    point
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
