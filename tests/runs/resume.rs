use std::process::{Child, Command, Stdio};
use std::time::Duration;

use gridrisk::engine::Observer;
use gridrisk::runs::{Run, Watcher};

use crate::support::{Folder, repository, study};
use crate::{assert_same_files, folder_with_study, results};

/// Interrupts a run after so many blocks.
pub struct After(pub u32);

impl Observer for After {}

impl Watcher for After {
    fn is_interrupted(&mut self) -> bool {
        self.0 -= 1;
        self.0 == 0
    }
}

/// Leaves the study's run in `cut`, interrupted after three blocks.
fn interrupt(folder: &Folder, with_states: bool) {
    let mut run = Run::new(folder.path("cut"), 2);
    run.with_states = with_states;
    run.execute(&mut study(folder.path("study.yaml"), &[]), &mut After(3)).unwrap().stored.unwrap();
}

pub fn start(folder: &Folder, arguments: &[&str]) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gridrisk"));
    command
        .current_dir(folder.path(""))
        .args(arguments)
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap()
}

/// Waits until a file of a running command has grown past `bytes`.
pub fn wait_for(folder: &Folder, name: &str, bytes: u64, child: &mut Child) {
    while !folder.path(name).metadata().is_ok_and(|found| found.len() > bytes) {
        assert!(child.try_wait().unwrap().is_none(), "the run ended before {name} grew");
        std::thread::sleep(Duration::from_millis(2));
    }
}

#[test]
fn an_interrupted_run_is_marked_partial_and_resumes_to_the_same_bytes() {
    for sampling in ["{max_samples: 3000}", "{max_samples: 90000, cov: 0.08}", "{use: enumerate, depth: 2}"] {
        let folder = folder_with_study(sampling);
        folder.gridrisk(&["run", "study.yaml", "--states", "--out", "whole", "--json"]).json();
        interrupt(&folder, true);
        let partial = results(&folder, "cut");
        assert_eq!((&partial["partial"], &partial["states"]), (&true.into(), &768.into()));
        assert_eq!(partial["stopped_by"], "interrupted");
        assert!(folder.read("cut/report.html").contains("Partial results"));
        assert_eq!(folder.read("cut/states.csv").lines().count(), 769);

        let resumed = folder.gridrisk(&["run", "study.yaml", "--resume", "--out", "cut", "--json"]);
        assert!(resumed.stderr.contains("Resuming after 768 states"), "{}", resumed.stderr);
        assert_eq!(resumed.json()["partial"], false);
        assert_same_files(&folder, "whole", "cut");
    }
}

#[test]
fn a_run_that_is_killed_again_and_again_ends_with_the_same_bytes() {
    let folder = folder_with_study("{max_samples: 30000}");
    folder.gridrisk(&["run", "study.yaml", "--states", "--out", "whole", "--json"]).json();
    // The kills then fall after a checkpoint, with rows written that it knows nothing of.
    interrupt(&folder, true);
    let resume = ["run", "study.yaml", "--states", "--resume", "--out", "cut", "--json"];
    for milliseconds in [0, 3, 10, 30, 60, 100, 150, 220, 300] {
        let mut child = start(&folder, &resume);
        std::thread::sleep(Duration::from_millis(milliseconds));
        child.kill().unwrap();
        child.wait().unwrap();
    }
    folder.gridrisk(&resume).json();
    assert_same_files(&folder, "whole", "cut");
}

#[test]
fn checkpoints_come_unasked_and_hold_what_a_killed_run_had_done() {
    let folder = folder_with_study("{max_samples: 1000000000}");
    let mut child = start(&folder, &["run", "study.yaml", "--out", "cut", "--threads", "1"]);
    wait_for(&folder, "cut/checkpoint.bin", 0, &mut child);
    let empty = folder.path("cut/checkpoint.bin").metadata().unwrap().len();
    wait_for(&folder, "cut/checkpoint.bin", empty + 500, &mut child);
    child.kill().unwrap();
    child.wait().unwrap();

    let mut study = study(folder.path("study.yaml"), &[]);
    let mut run = Run::new(folder.path("cut"), 1);
    run.resume = true;
    let resumed = run.execute(&mut study, &mut After(1)).unwrap().results.outcome;
    assert!(resumed.totals.coverage.states > 256);
    let blocks = After(resumed.totals.coverage.states as u32 / 256);
    let unbroken = Run::new(folder.path("whole"), 2).execute(&mut study, &mut { blocks }).unwrap();
    assert_eq!(resumed.totals, unbroken.results.outcome.totals);
}

#[cfg(unix)]
#[test]
fn ctrl_c_and_sigterm_write_the_results_so_far() {
    for signal in ["INT", "TERM"] {
        let folder = folder_with_study("{max_samples: 1000000000, cov: 0.00001}");
        let mut child = start(&folder, &["run", "study.yaml", "--states", "--out", "cut"]);
        wait_for(&folder, "cut/states.part", 50_000, &mut child);
        assert!(
            Command::new("sh")
                .arg("-c")
                .arg(format!("kill -{signal} {}", child.id()))
                .status()
                .unwrap()
                .success()
        );
        assert_eq!(child.wait().unwrap().code(), Some(130));
        let partial = results(&folder, "cut");
        assert_eq!(partial["partial"], true);
        assert_eq!(partial["states"], folder.read("cut/states.csv").lines().count() - 1);
    }
}

#[test]
fn a_resume_with_changed_inputs_is_refused_and_loses_nothing() {
    let folder = folder_with_study("{max_samples: 3000}");
    interrupt(&folder, false);
    let resume =
        |more: &[&str]| folder.gridrisk(&[&["run", "study.yaml", "--resume", "--out", "cut"], more].concat());
    resume(&["--seed", "2"]).assert_refused(&["cut", "seed is 2, not 1"]);
    resume(&["--set", "stages.indexing.2.params.price=4"])
        .assert_refused(&["stages.indexing.2.params.price"]);
    resume(&["--states"]).assert_refused(&["began without it"]);
    for name in ["rbts.m", "rbts_outages.csv", "cost.rhai", "study.yaml"] {
        let text = folder.read(name);
        folder.write(name, format!("{text}\n"));
        resume(&[]).assert_refused(&[&format!("the file {name} differs")]);
        folder.write(name, text);
    }
    assert!(resume(&["--seed", "1"]).stderr.contains("Resuming after 768 states"));
    let afresh = resume(&["--seed", "2", "--json"]);
    assert!(afresh.stderr.contains("has no checkpoint"), "{}", afresh.stderr);
    assert_eq!(afresh.json()["run"]["study"]["seed"], 2);
}

#[test]
fn damage_to_the_rows_so_far_is_named() {
    let folder = folder_with_study("{max_samples: 1000}");
    interrupt(&folder, true);
    let (whole, resume) = (folder.read("cut/states.part"), ["run", "study.yaml", "--resume", "--out", "cut"]);
    let damages = [(whole.replacen("\n2,", "\n3,", 1), "is damaged"), (whole[..999].to_owned(), "cut short")];
    for (text, cause) in damages {
        folder.write("cut/states.part", text);
        folder.gridrisk(&resume).assert_refused(&["states.part", cause]);
    }
    folder.write("cut/states.part", whole + "769,half a ro");
    assert_eq!(folder.gridrisk(&resume).status, 0);
    assert_eq!(folder.read("cut/states.csv").lines().count(), 1001);
}

#[test]
fn a_damaged_checkpoint_is_named() {
    let folder = folder_with_study("{max_samples: 3000}");
    interrupt(&folder, false);
    let whole = std::fs::read(folder.path("cut/checkpoint.bin")).unwrap();
    let flipped = |at: usize| [&whole[..at], &[!whole[at]], &whole[at + 1..]].concat();
    let later = [b"gridrisk checkpoint 2", &whole[21..]].concat();
    let damages = [
        (whole[..whole.len() / 2].to_vec(), "is damaged"),
        (flipped(whole.len() / 2), "is damaged"),
        (flipped(28), "is damaged"),
        (Vec::new(), "is not a gridrisk checkpoint"),
        (later, "later release"),
    ];
    for (bytes, cause) in damages {
        folder.write("cut/checkpoint.bin", bytes);
        folder
            .gridrisk(&["run", "study.yaml", "--resume", "--out", "cut"])
            .assert_refused(&["checkpoint.bin", cause]);
    }
}

#[test]
fn checkpoints_and_shards_of_format_1_still_open() {
    let folder = folder_with_study("{max_samples: 3000}");
    for (stored, place) in [("checkpoint", "cut/checkpoint"), ("shard-1", "1/shard"), ("shard-2", "2/shard")]
    {
        folder.write(
            &format!("{place}.bin"),
            std::fs::read(repository(&format!("tests/runs/stored/{stored}.bin"))).unwrap(),
        );
    }
    let whole = folder.gridrisk(&["run", "study.yaml", "--out", "whole", "--json"]).json();
    let resumed = folder.gridrisk(&["run", "study.yaml", "--resume", "--out", "cut", "--json"]);
    assert!(resumed.stderr.contains("Resuming after 768 states"), "{}", resumed.stderr);
    for results in [resumed.json(), folder.gridrisk(&["merge", "1", "2", "--out", "merged", "--json"]).json()]
    {
        assert_eq!(results["states"], 3000);
        assert!(whole["indices"]["margin_mean"].is_object() && results["indices"]["margin_mean"].is_null());
        assert!(
            results["buses"]["3"]["vir"].is_null() && results["warnings"].to_string().contains("fewer sums")
        );
        for index in ["lolp", "eens", "vir", "risk"] {
            let [found, expected] =
                [&results, &whole].map(|all| all["indices"][index]["value"].as_f64().unwrap());
            crate::support::assert_near(found, expected, 1e-5 * expected);
        }
    }
}
