//! What the page holds. How it behaves in a browser is tested under python/tests.

use serde_json::Value;

use crate::support::{Folder, case, repository, rows};
use crate::{folder_with_study, results};

#[test]
fn the_page_is_made_again_from_results_json_alone() {
    let folder = folder_with_study("{max_samples: 2000}");
    folder.gridrisk(&["run", "study.yaml", "--out", "out", "--json"]).json();
    folder.write("copy/results.json", folder.read("out/results.json"));
    folder.gridrisk(&["report", "copy", "--json"]).json();
    let page = folder.read("copy/report.html");
    assert!(page == folder.read("out/report.html"));
    for part in [
        "The main cause",
        "Weakest buses",
        "<code>risk</code>",
        "Well-being",
        "as the run went on",
        "Colour by",
    ] {
        assert!(page.contains(part), "no {part}");
    }
    folder.gridrisk(&["report", "."]).assert_refused(&["has no results.json"]);
    folder.write("copy/results.json", "{\"format\": 1,\n\"states\": ");
    folder.gridrisk(&["report", "copy"]).assert_refused(&["results.json, line 2"]);
}

#[test]
fn results_that_were_stored_before_there_was_a_report_get_one() {
    let folder = Folder::default();
    folder.write("old/results.json", std::fs::read(repository("tests/runs/stored/results.json")).unwrap());
    folder.gridrisk(&["report", "old", "--json"]).json();
    let (page, stored) = (folder.read("old/report.html"), results(&folder, "old"));
    let names =
        stored["indices"].as_object().unwrap().keys().chain(stored["buses"]["3"].as_object().unwrap().keys());
    for name in names.map(String::as_str).chain(["branch:9", "eens_added"]) {
        assert!(page.contains(name), "no {name}");
    }
}

#[test]
fn the_worst_states_are_the_worst_rows_of_states_csv_and_their_commands_replay_them() {
    let folder = folder_with_study("{max_samples: 5000}");
    let found =
        folder.gridrisk(&["run", "study.yaml", "--seed", "4", "--states", "--out", "out", "--json"]).json();
    let causes = ["shed_island_mw", "shed_deficit_mw", "shed_remedial_mw"];
    let states = rows(folder.path("out/states.csv"));
    let mut all: Vec<_> = states
        .iter()
        .map(|row| {
            (
                causes.iter().map(|cause| row[*cause].parse::<f64>().unwrap()).sum::<f64>(),
                &row["out"],
                &row["state"],
            )
        })
        .collect();
    all.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut seen = std::collections::HashSet::new();
    let expected: Vec<_> =
        all.iter().filter(|row| seen.insert(row.1)).take(10).map(|row| row.2.clone()).collect();
    let worst = found["worst_states"].as_array().unwrap();
    assert_eq!(worst.iter().map(|state| state["state"].to_string()).collect::<Vec<_>>(), expected);

    let command = format!("explain study.yaml --set seed=4 --state {}", expected[0]);
    assert!(folder.read("out/report.html").contains(&format!("gridrisk {command}")));
    let explained = folder.gridrisk(&command.split(' ').collect::<Vec<_>>());
    assert!(explained.stdout.contains(&format!("{:.2} MW", all[0].0)), "{}", explained.stdout);
}

#[test]
fn each_reading_of_the_convergence_is_what_a_shorter_run_finds() {
    let folder = folder_with_study("{max_samples: 3500}");
    let history = folder.gridrisk(&["run", "study.yaml", "--json"]).json()["convergence"].clone();
    let states: Vec<&Value> = history.as_array().unwrap().iter().map(|reading| &reading["states"]).collect();
    assert_eq!(states, [256, 512, 768, 1024, 1536, 2048, 3072, 3500]);
    let shorter =
        folder.gridrisk(&["run", "study.yaml", "--set", "stages.sampling.max_samples=1536", "--json"]).json();
    assert_eq!(history[4]["value"], shorter["indices"]["lolp"]["value"]);
    assert_eq!(history[4]["se"], shorter["indices"]["lolp"]["se"]);
}

#[test]
fn a_comparison_has_a_page_too() {
    let folder = folder_with_study("{max_samples: 2000}");
    folder.gridrisk(&["compare", "study.yaml", "--vary", "load.scale=1,1.15", "--json"]).json();
    let page = folder.read("results/study-compare/report.html");
    assert!(page.contains("In lolp, B is above A"));
    std::fs::remove_file(folder.path("results/study-compare/report.html")).unwrap();
    folder.gridrisk(&["report", "results/study-compare", "--json"]).json();
    assert!(folder.read("results/study-compare/report.html") == page);
}

#[outside_files::test]
fn the_page_of_9241_buses_stays_under_5_mb() {
    let network = case("case9241pegase");
    let folder = Folder::default();
    let study = serde_json::json!({
        "version": 1, "network": network, "load": {"sigma": 0.01},
        "outages": {"defaults": {"branch": {"unavailability": 0.0001}}},
        "stages": {"sampling": {"max_samples": 16}, "remedial": "none", "indexing": ["well-being", "adequacy", "failures"]},
    });
    folder.write("study.yaml", study.to_string());
    assert_eq!(folder.gridrisk(&["run", "study.yaml", "--out", "out"]).status, 0);
    let page = folder.read("out/report.html");
    assert!(
        page.len() < 5_000_000
            && page.contains("Each circle is one zone")
            && page.contains("buses.csv has all 9,241")
    );
}

#[test]
fn shells_get_completions_and_every_command_has_an_example() {
    let folder = Folder::default();
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(folder.gridrisk(&["completions", shell]).stdout.contains("resume"));
    }
    let help = folder.gridrisk(&["--help"]).stdout;
    let listed =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands =
        listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
    for command in commands.filter(|command| *command != "help") {
        let help = folder.gridrisk(&[command, "--help"]).stdout;
        assert!(help.contains("Example") && !help.contains('\x1b'), "{command}");
    }
}

#[test]
fn the_page_names_no_sampler_where_the_indexing_stage_brings_the_states() {
    let folder = folder_with_study("{max_samples: 100}");
    let names_a_sampler = |indexing: &str| {
        folder.gridrisk(&["run", "study.yaml", "--set", indexing, "--out", "out", "--json"]).json();
        folder.read("out/report.html").contains("<span>sampling ")
    };
    assert!(names_a_sampler("stages.indexing=adequacy"));
    assert!(!names_a_sampler("stages.indexing={use: distributions, unit_outages: false}"));
}
