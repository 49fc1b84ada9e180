use gridrisk::engine::Observer;
use gridrisk::runs::{Run, Watcher};

use crate::resume::{After, start, wait_for};
use crate::support::study;
use crate::{files, folder_with_study};

#[test]
fn two_runs_cannot_write_one_folder_but_a_killed_one_frees_it() {
    let folder = folder_with_study("{max_samples: 500}");
    let mut first =
        start(&folder, &["run", "study.yaml", "--set", "stages.sampling.max_samples=1e9", "--out", "out"]);
    wait_for(&folder, "out/checkpoint.bin", 0, &mut first);
    for more in [&[][..], &["--resume"], &["--shard", "1/2"]] {
        let second = folder.gridrisk(&[&["run", "study.yaml", "--out", "out"], more].concat());
        second.assert_refused(&["out", "another run is writing here"]);
    }
    first.kill().unwrap();
    first.wait().unwrap();
    folder.write("out/.draft-left", "by the killed run");
    folder.gridrisk(&["run", "study.yaml", "--out", "out", "--json"]).json();
    let names: Vec<String> = files(&folder, "out").into_keys().collect();
    assert_eq!(
        names,
        [".lock", "areas.csv", "buses.csv", "indices.csv", "margins.csv", "report.html", "results.json"]
    );
}

#[test]
fn a_folder_that_cannot_hold_the_results_is_found_before_the_run() {
    let folder = folder_with_study("{max_samples: 500}");
    let endless = ["run", "study.yaml", "--set", "stages.sampling.max_samples=1e12", "--states", "--out"];
    folder
        .gridrisk(&[&endless[..], &["rbts.m/out"]].concat())
        .assert_refused(&["rbts.m/out", "cannot be written here"]);

    let mut run = Run::new(folder.path("out"), 1);
    run.with_states = true;
    let mut study = study(folder.path("study.yaml"), &["stages.sampling.max_samples=1e12"]);
    let mut notes = FirstBlock(Vec::new());
    run.execute(&mut study, &mut notes).unwrap();
    assert!(notes.0[0].contains("MB free, and states.csv will need"), "{:?}", notes.0);
}

/// Keeps the notes that come before the end of the first block.
struct FirstBlock(Vec<String>);

impl Observer for FirstBlock {}

impl Watcher for FirstBlock {
    fn note(&mut self, message: &str) {
        self.0.push(message.to_owned());
    }

    fn is_interrupted(&mut self) -> bool {
        true
    }
}

/// A limit on the size of files makes writes fail as a full disk does.
#[cfg(unix)]
#[test]
fn a_disk_that_fills_up_leaves_the_earlier_results_whole() {
    let folder = folder_with_study("{max_samples: 3000}");
    folder.gridrisk(&["run", "study.yaml", "--states", "--out", "out", "--json"]).json();
    let earlier = files(&folder, "out");
    for (more, shows_figures) in [("--states", false), ("", true)] {
        let line =
            format!("trap '' XFSZ; ulimit -f 24; exec \"$0\" run study.yaml --seed 2 --out out {more}");
        let mut shell = std::process::Command::new("sh");
        let done = shell
            .current_dir(folder.path(""))
            .args(["-c", &line, env!("CARGO_BIN_EXE_gridrisk")])
            .output()
            .unwrap();
        assert_eq!(done.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&done.stderr).contains("could not be written"));
        assert_eq!(String::from_utf8_lossy(&done.stdout).contains("lolp"), shows_figures);
        assert!(earlier.iter().all(|(name, text)| folder.read(&format!("out/{name}")).starts_with(text)));
    }
}

#[test]
fn a_shard_started_afresh_sets_the_unfinished_one_aside() {
    let folder = folder_with_study("{max_samples: 4000}");
    let mut study = study(folder.path("study.yaml"), &[]);
    Run::new(folder.path("out"), 1).execute_shard("1/2".parse().unwrap(), &mut study, &mut After(2)).unwrap();
    let afresh = folder.gridrisk(&["run", "study.yaml", "--shard", "1/2", "--seed", "2", "--out", "out"]);
    assert!(afresh.stderr.contains("--resume --out out/unfinished-1"), "{}", afresh.stderr);
    let resumed =
        folder.gridrisk(&["run", "study.yaml", "--shard", "1/2", "--resume", "--out", "out/unfinished-1"]);
    assert!(resumed.stderr.contains("Resuming after 512 states"), "{}", resumed.stderr);
}
