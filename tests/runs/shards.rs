use std::io::Write;

use gridrisk::runs::Run;

use crate::resume::After;
use crate::support::{Folder, study};
use crate::{assert_same_files, folder_with_study, results};

fn run_shard(folder: &Folder, shard: &str, out: &str, more: &[&str]) -> u64 {
    let arguments = [&["run", "study.yaml", "--json", "--shard", shard, "--out", out], more].concat();
    folder.gridrisk(&arguments).json()["states"].as_u64().unwrap()
}

#[test]
fn merged_shards_have_the_bytes_of_a_single_run() {
    let samplers = [
        ("{max_samples: 3001}", 3),
        ("{max_samples: 9000, cov: 0.1}", 4),
        ("{use: enumerate, depth: 1}", 5),
        ("{max_samples: 99}", 1),
    ];
    for (sampling, count) in samplers {
        let folder = folder_with_study(sampling);
        let whole = folder.gridrisk(&["run", "study.yaml", "--states", "--out", "whole", "--json"]).json();
        let names: Vec<String> = (1..=count).rev().map(|number| number.to_string()).collect();
        let run = |name: &String| run_shard(&folder, &format!("{name}/{count}"), name, &["--states"]);
        let states: u64 = names.iter().map(run).sum();
        match sampling.contains("cov") {
            true => assert!(
                states == 9000 && whole["stopped_by"] == "cov" && whole["states"].as_u64() < Some(9000)
            ),
            false => assert_eq!(whole["states"], states),
        }
        // The shards carry the study and its files.
        for name in ["study.yaml", "rbts.m", "rbts_outages.csv", "cost.rhai"] {
            std::fs::remove_file(folder.path(name)).unwrap();
        }
        let arguments =
            ["merge", "--out", "merged", "--json"].into_iter().chain(names.iter().map(String::as_str));
        folder.gridrisk(&arguments.collect::<Vec<_>>()).json();
        assert_same_files(&folder, "whole", "merged");
    }
}

#[test]
fn merge_names_missing_repeated_mismatched_and_damaged_shards() {
    let folder = folder_with_study("{max_samples: 2000}");
    for (shard, out, more) in [
        ("1/3", "a", &[][..]),
        ("2/3", "b", &[]),
        ("3/3", "c", &[]),
        ("2/3", "twin", &[]),
        ("2/3", "reseeded", &["--seed", "7"]),
        ("2/4", "finer", &[]),
    ] {
        run_shard(&folder, shard, out, more);
    }
    folder.write("rbts.m", folder.read("rbts.m") + "% edited\n");
    run_shard(&folder, "2/3", "edited", &[]);
    let whole = std::fs::read(folder.path("b/shard.bin")).unwrap();
    folder.write("short/shard.bin", &whole[..whole.len() - 9]);
    folder.write("running/shard.part", &whole[..whole.len() - 9]);
    folder.write("empty/notes.txt", "");

    let merge = |shards: &[&str]| folder.gridrisk(&[&["merge", "--out", "merged"], shards].concat());
    merge(&["a", "c"]).assert_refused(&["shard 2/3 is missing"]);
    merge(&["b"]).assert_refused(&["shards 1/3, 3/3 are missing"]);
    merge(&["a", "b", "twin", "c"]).assert_refused(&["twin", "shard 2/3 is repeated", "also in b"]);
    merge(&["a", "reseeded", "c"]).assert_refused(&[
        "reseeded",
        "shard 2/3 does not match",
        "seed is 7, not 1",
    ]);
    merge(&["a", "edited", "c"]).assert_refused(&["edited", "the file rbts.m differs"]);
    merge(&["a", "finer", "c"]).assert_refused(&["finer", "in 4 shards"]);
    merge(&["a", "short", "c"]).assert_refused(&["short", "shard 2/3 is damaged"]);
    merge(&["a", "running", "c"]).assert_refused(&["running", "shard 2/3 is not finished"]);
    merge(&["a", "empty", "c"]).assert_refused(&["empty", "holds no shard"]);
    assert!(!folder.path("merged/results.json").exists());
    for shard in ["0/3", "4/3", "3", "1/0", "a/b"] {
        folder.gridrisk(&["run", "study.yaml", "--shard", shard]).assert_refused(&["is not K/N"]);
    }
}

#[test]
fn a_shard_that_was_cut_short_resumes() {
    let folder = folder_with_study("{max_samples: 4000}");
    folder.gridrisk(&["run", "study.yaml", "--out", "whole", "--json"]).json();
    run_shard(&folder, "1/2", "a", &[]);
    let mut study = study(folder.path("study.yaml"), &[]);
    let share = Run::new(folder.path("b"), 2)
        .execute_shard("2/2".parse().unwrap(), &mut study, &mut After(3))
        .unwrap();
    assert!(share.partial && share.states == 768);
    // What a kill in the middle of a write leaves.
    std::fs::File::options()
        .append(true)
        .open(folder.path("b/shard.part"))
        .unwrap()
        .write_all(&[9; 77])
        .unwrap();

    let resume = ["run", "study.yaml", "--resume", "--out", "b", "--shard"];
    folder.gridrisk(&[&resume[..], &["1/2"]].concat()).assert_refused(&["holds shard 2/2"]);
    assert!(folder.gridrisk(&[&resume[..], &["2/2"]].concat()).stderr.contains("Resuming after 768 states"));
    assert_eq!(run_shard(&folder, "2/2", "b", &["--resume"]), 4000 - 2048);
    folder.gridrisk(&["merge", "a", "b", "--out", "merged", "--json"]).json();
    assert_same_files(&folder, "whole", "merged");
    assert_eq!(results(&folder, "merged")["run"]["inputs"], results(&folder, "whole")["run"]["inputs"]);
    assert_eq!(run_shard(&folder, "2/2", "b", &["--resume", "--set", "stages.sampling.max_samples=300"]), 44);
}

#[test]
fn a_study_with_too_few_states_to_split_says_so() {
    let folder = folder_with_study("{max_samples: 300}");
    let done = folder.gridrisk(&["run", "study.yaml", "--shard", "4/4"]);
    assert!(
        done.status == 0 && done.stderr.contains("cannot be split into more than 2 shards"),
        "{}",
        done.stderr
    );
    assert!(folder.path("results/study/shard-4-of-4/shard.bin").exists());
}
