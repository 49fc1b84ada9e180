//! Tables that are too large to hold.

use gridrisk::report::json;

use crate::support::{Folder, study};

const STUDY: &str = "studies/rts24-distributions.yaml";

#[test]
fn a_streamed_table_is_written_whole() {
    let (folder, setting) =
        (Folder::default(), "stages.indexing={use: distributions, bins: 250, unit_outages: false}");
    let held = json::results(&study(STUDY, &[setting]).run(1, &mut ()).unwrap());
    let rows = held["tables"]["histograms"].as_array().unwrap().len();
    assert!(rows > 35_000, "{rows} rows would be held");

    let file = crate::support::repository(STUDY);
    let printed =
        folder.gridrisk(&["run", file.to_str().unwrap(), "--set", setting, "--out", "out", "--json"]);
    assert!(printed.json()["tables"] == held["tables"] && printed.stdout == folder.read("out/results.json"));
    assert_eq!(folder.read("out/histograms.csv").lines().count(), 1 + rows);
    let page = folder.read("out/report.html");
    assert!(page.contains(&format!("histograms.csv has all {}", gridrisk::report::text::count(rows as u64))));
    folder.gridrisk(&["report", "out", "--json"]).json();
    assert!(folder.read("out/report.html") == page);
}

#[cfg(target_os = "linux")]
#[outside_files::test]
fn what_cannot_fit_is_refused_before_the_run() {
    let case = crate::support::case("case9241pegase");
    let line =
        "ulimit -v 700000; exec \"$0\" distributions \"$1\" --threads 1 --set stages.indexing.bins=1000";
    let mut shell = std::process::Command::new("sh");
    let done = shell.args(["-c", line, env!("CARGO_BIN_EXE_gridrisk")]).arg(case).output().unwrap();
    let said = String::from_utf8_lossy(&done.stderr);
    assert!(done.status.code() == Some(2) && said.contains("this process may have 717 MB"), "{said}");
}
