//! `list`, on a run's own states and on weighted ones.

use serde_json::{Value, json};

use crate::support::{Folder, Output, assert_near};
use crate::{folder_with_study, results};

/// The RBTS over a year in which a unit's output and a line's maintenance follow the hour.
fn folder_with_hours() -> Folder {
    let folder = folder_with_study("{}");
    let hours = |header: &str, value: fn(usize) -> f64| {
        (0..8736).fold(format!("{header}\n"), |text, hour| format!("{text}{}\n", value(hour)))
    };
    folder.write("load.csv", hours("load", |hour| 0.9 + 0.05 * (hour % 7) as f64));
    folder.write("wind.csv", hours("gen:1 MW", |hour| 10.0 * (hour % 5) as f64));
    let study = json!({
        "version": 1, "network": "rbts.m", "outages": "rbts_outages.csv", "load": {"profile": "load.csv"},
        "availability": "wind.csv", "maintenance": [{"component": "branch:9", "from": 3, "to": 4}],
        "stages": {"power_flow": "copper-plate", "indexing": {"use": "adequacy", "frequency": false}},
    });
    folder.write("study.yaml", study.to_string());
    folder
}

fn run(folder: &Folder, sampling: &str, more: &[&str]) -> Output {
    folder.gridrisk(
        &[&["run", "study.yaml", "--json", "--set", &format!("stages.sampling={sampling}")], more].concat(),
    )
}

fn replay(folder: &Folder, sampling: &str, more: &[&str]) -> Output {
    run(folder, sampling, &[more, &["--states", "--out", "own"]].concat()).json();
    run(folder, "{use: list, file: own/states.csv}", more)
}

#[test]
fn a_replay_gives_the_runs_own_indices() {
    let (plain, hourly) = (folder_with_study("{}"), folder_with_hours());
    let samplers =
        ["{use: monte-carlo, max_samples: 600}", "{use: importance, max_samples: 600, tuning_samples: 100}"];
    let cases = samplers.into_iter().flat_map(|sampling| [(&plain, sampling), (&hourly, sampling)]);
    let others = [
        (&plain, "{use: enumerate, depth: 1}"),
        (&hourly, "{use: enumerate, depth: 0}"),
        (&plain, "{use: filtered, keep: 30}"),
        (&plain, "{use: wind-chime, depth: 1}"),
        (&hourly, "{use: chronological, years: 2}"),
    ];
    for (folder, sampling) in cases.chain(others) {
        let (replayed, own) = (replay(folder, sampling, &[]).json(), results(folder, "own"));
        assert!(own["indices"]["lolp"]["value"].as_f64() > Some(0.0), "{sampling}");
        for (name, figure) in replayed["indices"].as_object().unwrap() {
            for (part, value) in figure.as_object().unwrap() {
                let expected = own["indices"][name][part].as_f64().unwrap_or(-1.0);
                assert_near(value.as_f64().unwrap_or(-1.0), expected, 1e-12 * expected.abs());
            }
        }
        assert!(replayed["indices"]["eens"].is_object());
        assert_eq!(replayed["probability_left_out"], own["probability_left_out"], "{sampling}");
    }
}

#[test]
fn states_that_a_file_cannot_hold_are_refused() {
    let folder = folder_with_hours();
    replay(&folder, "{use: trajectory}", &[])
        .assert_refused(&["states.csv, line 2", "lacks its unit commitment"]);
    replay(&folder, "{use: chronological, years: 2}", &["--set", "storage.battery={bus: 3, mw: 5, mwh: 10}"])
        .assert_refused(&["lacks its storage"]);
    replay(
        &folder_with_study("{}"),
        "{}",
        &["--set", "stages.indexing={use: distributions, method: monte-carlo, samples: 9}"],
    )
    .assert_refused(&["lacks its loads"]);
    folder.write("old.csv", "state,out,load,weight,class\n1,,1,1,health\n");
    run(&folder, "{use: list, file: old.csv}", &[]).assert_refused(&["old.csv, line 1", "need their `hour`"]);
}

#[test]
fn weights_probabilities_and_hours_are_honoured() {
    let folder = folder_with_hours();
    let listed = |table: &str| {
        folder.write("list.csv", table);
        run(&folder, "{use: list, file: list.csv}", &[])
    };
    let lolp = |results: &Value, part: &str| results["indices"]["lolp"][part].as_f64().unwrap();
    let weighted = listed("out,load,weight,season\n,0.5,30,summer\n,2,10,winter\n").json();
    assert_near(lolp(&weighted, "value"), 0.25, 1e-15);
    assert!(weighted["notes"].to_string().contains("passed over: season"));
    let likely = listed("out,load,probability\n,0.5,0.9\n,2,0.04\n").json();
    assert_near(lolp(&likely, "value"), 0.04, 1e-15);
    assert_near(lolp(&likely, "upper"), 0.1, 1e-15);
    // Hour 21 has 1.2 times the 185 MW of load, and none of gen:1's 40 MW among the 240.
    assert_near(listed("out,hour\n,21\n").json()["indices"]["epns"]["value"].as_f64().unwrap(), 22.0, 1e-9);

    for (table, cause) in [
        ("out,load,weight\n,1,-1\n", "line 2: weight is `-1`"),
        ("out,load,weight\n,1,\n", "line 2: weight is ``"),
        ("out,load,weight\n,1,0\n", "every weight is 0"),
        ("out,load,probability\n,1,0.7\n,2,0.7\n", "sum to 1.4"),
        ("out,load,weight,probability\n,1,1,1\n", "keep one"),
        ("out,hour\n,8737\n", "line 2: hour is `8737`"),
    ] {
        listed(table).assert_refused(&["list.csv", cause]);
    }
}
