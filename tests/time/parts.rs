//! Runs that are split or cut short, and the files that they leave.

use std::collections::BTreeMap;

use gridrisk::engine::Observer;
use gridrisk::runs::{Run, Watcher};

use super::*;

/// Interrupts a run after its second block.
struct Impatient(u32);

impl Observer for Impatient {}

impl Watcher for Impatient {
    fn is_interrupted(&mut self) -> bool {
        self.0 += 1;
        self.0 == 2
    }
}

/// Every file of a result folder, with `run` cut from the end of `results.json`.
pub fn files(folder: &Folder, out: &str) -> BTreeMap<String, String> {
    let read = |entry: std::io::Result<std::fs::DirEntry>| {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let text = folder.read(&format!("{out}/{name}"));
        (name, text.split("\n  \"run\": {").next().unwrap().to_owned())
    };
    std::fs::read_dir(folder.path(out)).unwrap().map(read).collect()
}

#[test]
fn threads_shards_and_resuming_give_the_bytes_of_one_run() {
    for sampling in ["{use: chronological, years: 60, cov: 0.03}", "{use: importance, max_samples: 3000}"] {
        let small = Small::new();
        let sampling = format!("stages.sampling={sampling}");
        let settings = ["storage.cell={bus: 2, mw: 15, mwh: 60}", "load.sigma=0.03", &sampling];
        let run = |more: &[&str]| {
            let settings = settings.iter().flat_map(|setting| ["--set", setting]);
            let words = ["run", "study.yaml"].into_iter().chain(settings).chain(more.iter().copied());
            let done = small.0.gridrisk(&words.collect::<Vec<_>>());
            assert_eq!(done.status, 0, "{}", done.stderr);
            done.stderr
        };
        run(&["--out", "whole", "--threads", "1"]);
        run(&["--out", "threads", "--threads", "3"]);
        run(&["--out", "a", "--shard", "1/2"]);
        run(&["--out", "b", "--shard", "2/2"]);
        small.0.gridrisk(&["merge", "a", "b", "--out", "merged", "--json"]).json();
        let cut =
            Run::new(small.0.path("resumed"), 2).execute(&mut small.study(&settings), &mut Impatient(0));
        assert!(cut.unwrap().results.outcome.is_partial());
        assert!(run(&["--out", "resumed", "--resume"]).contains("Resuming after"));
        for out in ["threads", "merged", "resumed"] {
            assert!(files(&small.0, out) == files(&small.0, "whole"), "{out} differs under {sampling}");
        }
    }
}

#[test]
fn the_report_draws_the_seasons_and_the_spread_of_the_years() {
    let small = Small::new();
    assert_eq!(small.command("run", &[]).status, 0);
    let page = small.0.read("results/study/report.html");
    for title in [
        "Risk by month and hour of the day",
        "Risk by hour of the day",
        "hours of lost load",
        "energy not supplied",
    ] {
        let is_drawn = |figure: &str| figure.contains(title) && figure.contains("<svg");
        assert!(
            page.split("<figure").skip(1).filter_map(|rest| rest.split("</figure>").next()).any(is_drawn),
            "{title}"
        );
    }
}
