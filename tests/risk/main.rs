//! Voltage risk, the trajectory, and the probabilistic power flow.
#![allow(missing_docs)]

#[path = "../support/mod.rs"]
pub mod support;

mod distributions;
mod economic;
mod hour;
mod large;
mod refusals;
mod samplers;
mod sensitivities;
mod trajectory;
mod transfer;
mod year;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use gridrisk::engine::{Fold, Observer};
use gridrisk::report::json;
use serde_json::Value;
use support::{Folder, matpower};

const HOUR: &str = "studies/rts24-voltage-risk.yaml";
const YEAR: &str = "studies/rts24-voltage-risk-year.yaml";
const FLOWS: &str = "studies/rts24-distributions.yaml";
const CONGESTION: &str = "studies/rts24-congestion.yaml";

/// Ends a run after its first block.
#[derive(Default)]
struct Interruption(Option<Fold>);

impl Observer for Interruption {
    fn folded(&mut self, fold: &Fold) -> gridrisk::Result<ControlFlow<()>> {
        self.0 = Some(fold.clone());
        Ok(ControlFlow::Break(()))
    }
}

/// The content of `results.json`.
struct Found(Value);

impl Found {
    fn run(study: impl AsRef<Path>, settings: &[&str]) -> Self {
        Self::observed(study, settings, &mut ())
    }

    fn observed(study: impl AsRef<Path>, settings: &[&str], observer: &mut dyn Observer) -> Self {
        let results = support::study(study, settings).run(1, observer);
        Self(json::results(&results.unwrap_or_else(|error| panic!("{error}"))))
    }

    /// Runs a study of `network`, whose other keys are `keys`.
    fn of(network: &str, keys: &str, settings: &[&str]) -> Self {
        Self::run(write_study(&Folder::default(), network, keys), settings)
    }

    /// The same, over its first block of states.
    fn beginning_of(network: &str, keys: &str, settings: &[&str]) -> Self {
        Self::observed(write_study(&Folder::default(), network, keys), settings, &mut Interruption::default())
    }

    #[track_caller]
    fn index(&self, name: &str) -> f64 {
        number(&self.0["indices"][name])
    }

    fn rows(&self, table: &str) -> &[Value] {
        self.0["tables"][table].as_array().unwrap()
    }

    /// The first row with these (column, text) cells.
    #[track_caller]
    fn row(&self, table: &str, cells: &[(&str, &str)]) -> &Value {
        let found =
            self.rows(table).iter().find(|row| cells.iter().all(|(column, text)| row[column] == *text));
        found.unwrap_or_else(|| panic!("{table} has no row with {cells:?}"))
    }

    #[track_caller]
    fn quantity(&self, name: &str, at: &str) -> &Value {
        self.row("distributions", &[("quantity", name), ("at", at)])
    }

    fn sum(&self, table: &str, column: &str) -> f64 {
        self.rows(table).iter().map(|row| number(&row[column])).sum()
    }
}

fn write_study(folder: &Folder, network: &str, keys: &str) -> PathBuf {
    folder.write("case.m", network);
    folder.write("study.yaml", format!("version: 1\nnetwork: case.m\n{keys}"))
}

/// A number, or the value of an estimate.
#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().or(value["value"].as_f64()).unwrap_or_else(|| panic!("{value} is not a number"))
}

#[track_caller]
fn assert_close(actual: f64, expected: f64, share: f64) {
    support::assert_near(actual, expected, share * expected.abs());
}

/// The probability that a standard normal variable is below `z`.
fn phi(z: f64) -> f64 {
    0.5 * libm::erfc(-z / 2f64.sqrt())
}

/// The mean of `function` of a standard normal variable, by brute force.
fn normal_mean(function: impl Fn(f64) -> f64) -> f64 {
    let steps = (-80_000..80_000).map(|step| f64::from(step) * 1e-4);
    steps.map(|z| function(z + 5e-5) * (phi(z + 1e-4) - phi(z))).sum()
}

/// A load at unity power factor behind 0.1 pu from a source at 1 pu, over two like lines. Its nose is at 500 MW.
fn radial(mw: f64) -> String {
    let (source, line) = ([1.0, mw, 9999.0, -9999.0, 1.0, 9999.0], [1.0, 2.0, 0.0, 0.2]);
    matpower(&[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, mw, 0.0]], &[source], &[line, line])
}

fn radial_voltage(mw: f64) -> f64 {
    (0.5 + (0.25 - (mw / 1000.0).powi(2)).sqrt()).sqrt()
}

/// What each MW of the default class risks at a voltage.
fn residential(vm: f64) -> f64 {
    300.0 * (phi((0.85 - vm) / 0.02) + phi((vm - 1.15) / 0.02))
}
