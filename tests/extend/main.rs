//! Scripts and native plugins.
#![allow(missing_docs)]

#[path = "../support/mod.rs"]
pub mod support;

mod header;
mod library;
mod native;
mod plugin_faults;
mod plugin_power_flow;
mod plugins;
mod script_faults;
mod script_indices;
mod script_stages;
mod swaps;

use gridrisk::numerics::statistics::Estimate;
use gridrisk::stages::State;
use gridrisk::{Results, Study};
use serde_json::{Value, json};
use support::{Folder, MAIN_STUDY, Output, repository};

/// Keeps the tests quick: the optimiser takes most of the main study's time.
const NO_REMEDY: &str = "stages.remedial=none";

/// The main study, cut to exactly `states`, with more settings.
fn main_study(states: u64, settings: &[&str]) -> Study {
    let sampling = format!("stages.sampling={{use: monte-carlo, max_samples: {states}}}");
    support::study(MAIN_STUDY, &[&[sampling.as_str()], settings].concat())
}

fn run(study: &mut Study) -> Results {
    study.run(2, &mut ()).unwrap_or_else(|error| panic!("{error}"))
}

fn states(study: &mut Study, count: u64) -> Vec<State> {
    (1..=count).map(|number| study.state(number).unwrap_or_else(|error| panic!("{error}"))).collect()
}

/// The setting that makes a stage the file at `path`, with these other keys.
fn stage(stage: &str, selector: &str, path: impl AsRef<std::path::Path>, mut keys: Value) -> String {
    keys[selector] = json!(path.as_ref());
    format!("stages.{stage}={keys}")
}

/// The same for a script, which is written to `folder`.
fn script(folder: &Folder, key: &str, text: &str) -> String {
    let name = format!("{}.rhai", key.replace('.', "_"));
    stage(key, "script", folder.write(&name, text), json!({}))
}

/// Writes `study.yaml`: 300 states of the stressed RTS with these stages and no remedy unless given.
fn write_study(folder: &Folder, stages: Value) {
    let mut all = json!({"sampling": {"max_samples": 300}, "dispatch": "merit-order", "remedial": "none"});
    all.as_object_mut().unwrap().extend(stages.as_object().unwrap().clone());
    let [network, outages] = ["rts24_stressed.m", "rts24_stressed_outages.csv"]
        .map(|file| repository("studies/systems").join(file));
    let study =
        json!({"version": 1, "network": network, "outages": outages, "load": {"sigma": 0.05}, "stages": all});
    folder.write("study.yaml", format!("{study:#}"));
}

fn run_stages(folder: &Folder, stages: Value) -> Output {
    write_study(folder, stages);
    folder.gridrisk(&["run", "study.yaml", "--json"])
}

/// The mean of a sample and its standard error.
fn mean_and_error(sample: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let sample: Vec<f64> = sample.into_iter().collect();
    let (n, mean) = (sample.len() as f64, sample.iter().sum::<f64>() / sample.len() as f64);
    (mean, (sample.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (n * (n - 1.0))).sqrt())
}

#[track_caller]
fn assert_same(actual: Option<Estimate>, expected: Option<Estimate>, relative: f64) {
    let (actual, expected) = (actual.unwrap(), expected.unwrap());
    for (a, b) in [(actual.value, expected.value), (actual.se, expected.se)] {
        assert_eq!(a.is_some(), b.is_some(), "{actual:?} against {expected:?}");
        support::assert_near(a.unwrap_or(0.0), b.unwrap_or(0.0), relative * b.unwrap_or(0.0).abs() + 1e-12);
    }
}

#[track_caller]
fn assert_mean_of(actual: Option<Estimate>, sample: impl IntoIterator<Item = f64>) {
    let (mean, se) = mean_and_error(sample);
    assert!(se > 0.0, "the sample is constant, and so shows little");
    assert_same(actual, Some(Estimate::sampled(mean, se)), 1e-8);
}
