//! A script's `finish` that fails costs no run.

use crate::support::Folder;
use crate::{folder_with_study, results};

fn write_script(folder: &Folder, finish: &str) {
    let observe = "fn observe(state) { #{ last: to_float(state.number == 1000), shed: state.shed_mw } }";
    folder.write("cost.rhai", format!("{observe}\nfn finish(mean) {{ let brace = \"}}\"; {finish} }}\n"));
}

#[test]
fn a_misspelling_shows_after_the_first_block() {
    let folder = folder_with_study("{max_samples: 1e12}");
    let commands: [&[&str]; 3] = [&["run"], &["run", "--shard", "2/2"], &["compare", "--vary", "seed=1,2"]];
    for (finish, cause) in
        [("#{ x: mean.shedd }", "`shedd`"), ("#{ x: meen.shed }", "meen"), ("#{ x: sqr(2.0) }", "sqr")]
    {
        write_script(&folder, finish);
        for command in commands {
            folder
                .gridrisk(&[command, &["study.yaml"]].concat())
                .assert_refused(&["cost.rhai, line 2", cause]);
        }
    }
}

#[test]
fn a_failure_that_more_states_mend_is_only_told() {
    let folder = folder_with_study("{max_samples: 1000}");
    write_script(&folder, "if mean.last <= 0.0 { throw \"too soon\" } #{ x: 1.0 / mean.last }");
    let done = folder.gridrisk(&["run", "study.yaml", "--json"]);
    assert!(done.stderr.contains("After 256 states") && done.stderr.contains("too soon"), "{}", done.stderr);
    assert_eq!(done.json()["indices"]["x"]["value"], 1000.0);
}

#[test]
fn a_late_failure_keeps_the_other_indices_and_resumes_once_mended() {
    for (sampling, states) in [("{max_samples: 1200}", "1,200"), ("{max_samples: 1500, cov: 0.001}", "1,024")]
    {
        let folder = folder_with_study(sampling);
        let run =
            |more: &[&str]| folder.gridrisk(&[&["run", "study.yaml", "--states", "--out"], more].concat());
        write_script(&folder, "if mean.last > 1e-4 { mean.shedd } #{ x: mean.shed }");
        let failed = run(&["late"]);
        failed.assert_refused(&["cost.rhai, line 2", "The other indices are in late"]);
        let kept = results(&folder, "late");
        assert!(failed.stdout.contains("lolp") && kept["indices"]["shed"]["value"].as_f64() > Some(0.0));
        assert!(
            kept["indices"]["x"].is_null()
                && kept["warnings"].to_string().contains("Some indices are missing")
        );

        write_script(&folder, "#{ x: mean.shed }");
        let mended = folder.read("cost.rhai");
        folder.write("cost.rhai", mended.replace("1000", "999"));
        run(&["late", "--resume"]).assert_refused(&["the file cost.rhai differs"]);
        folder.write("cost.rhai", mended);
        let resumed = run(&["late", "--resume"]);
        assert!(resumed.stderr.contains(&format!("Resuming after {states} states")), "{}", resumed.stderr);
        assert_eq!((resumed.status, run(&["whole"]).status), (0, 0));
        for name in ["indices.csv", "states.csv"] {
            assert_eq!(folder.read(&format!("late/{name}")), folder.read(&format!("whole/{name}")));
        }
        assert!(!folder.path("late/checkpoint.bin").exists());
    }
}
