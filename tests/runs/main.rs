//! Checkpoints, shards, result folders and the report.
#![allow(missing_docs)]

mod finish;
mod folders;
mod ownership;
mod replay;
mod report;
mod resume;
mod shards;
mod stopping;
#[path = "../support/mod.rs"]
pub mod support;

use std::collections::BTreeMap;

use serde_json::Value;
use support::{Folder, repository};

/// A study of the RBTS with a scripted index, which takes about 3 µs a state.
fn folder_with_study(sampling: &str) -> Folder {
    let folder = Folder::default();
    for name in ["rbts.m", "rbts_outages.csv"] {
        folder.write(name, std::fs::read(repository(&format!("studies/systems/{name}"))).unwrap());
    }
    folder.write("cost.rhai", "fn severity(state) { state.shed_mw * param(\"price\") }");
    folder.write(
        "study.yaml",
        format!(
            "version: 1\nnetwork: rbts.m\noutages: rbts_outages.csv\nload: {{sigma: 0.1}}\nstages:\n  sampling: {sampling}\n  \
             indexing: [{{use: adequacy, frequency: false}}, well-being, {{script: cost.rhai, params: {{price: 3}}}}]\n"
        ),
    );
    folder
}

fn results(folder: &Folder, out: &str) -> Value {
    serde_json::from_str(&folder.read(&format!("{out}/results.json"))).unwrap()
}

/// Every file of a result folder, with `run` cut from the end of `results.json`.
fn files(folder: &Folder, out: &str) -> BTreeMap<String, String> {
    let names = std::fs::read_dir(folder.path(out)).unwrap().map(|entry| entry.unwrap().file_name());
    let read = |name: String| {
        let text = folder.read(&format!("{out}/{name}"));
        let kept = text.split("\n  \"run\": {").next().unwrap().to_owned();
        (name, kept)
    };
    names.map(|name| read(name.into_string().unwrap())).collect()
}

#[track_caller]
fn assert_same_files(folder: &Folder, first: &str, second: &str) {
    let (first, second) = (files(folder, first), files(folder, second));
    assert_eq!(first.keys().collect::<Vec<_>>(), second.keys().collect::<Vec<_>>());
    for (name, text) in &first {
        assert!(*text == second[name], "{name} differs");
    }
}
