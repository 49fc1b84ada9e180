use crate::shipped;
use crate::support::{Folder, rows};

#[test]
fn init_writes_a_study_that_runs_and_overwrites_nothing() {
    let folder = Folder::default();
    folder.write("my grid.m", shipped("rts24.m"));
    for arguments in [&["init", "demo"][..], &["init", "own", "--network", "my grid.m"]] {
        assert_eq!(folder.gridrisk(arguments).status, 0);
        let run = folder.gridrisk(&[
            "run",
            &format!("{}/study.yaml", arguments[1]),
            "--set",
            "stages.sampling.max_samples=1e3",
        ]);
        assert!(run.status == 0 && run.stdout.contains("Weakest buses"), "{}", run.stderr);
    }
    folder.write("demo/study.yaml", "mine");
    folder.gridrisk(&["init", "demo"]).assert_refused(&["already exists"]);
    assert_eq!(folder.read("demo/study.yaml"), "mine");
}

#[test]
fn the_results_have_the_fixed_layout() {
    let folder = Folder::default();
    folder.write("case.m", shipped("two_bus.m") + "mpc.bus_name = {'=cmd()'; 'B'};");
    folder.write("peak.yaml", "version: 1\nnetwork: case.m\nload: {sigma: 0.1}\nstages: {sampling: {use: monte-carlo, max_samples: 300}}");
    let printed = folder.gridrisk(&["run", "peak.yaml", "--states", "--seed", "5", "--json"]).json();
    assert_eq!(
        printed,
        serde_json::from_str::<serde_json::Value>(&folder.read("results/peak/results.json")).unwrap()
    );
    assert_eq!(
        (&printed["format"], &printed["states"], &printed["run"]["study"]["seed"]),
        (&1.into(), &300.into(), &5.into())
    );
    assert_eq!(printed["run"]["study"]["stages"]["power_flow"]["q_limits"], true);
    assert_eq!(printed["run"]["inputs"]["case.m"].as_str().unwrap().len(), 64);
    assert!(
        printed["buses"]["1"]["expected_margin"]["value"].is_null()
            && printed["buses"]["2"]["expected_margin"]["se"].is_f64()
    );
    let header = "state,out,load,weight,class,margin,critical_bus,shed_island_mw,shed_deficit_mw,shed_remedial_mw\n1,,";
    assert!(folder.read("results/peak/states.csv").starts_with(header));
    let buses = rows(folder.path("results/peak/buses.csv"));
    assert_eq!((buses[0]["name"].as_str(), buses[0]["expected_margin"].as_str()), ("'=cmd()", ""));

    // states.csv is a list file too.
    let replayed = folder
        .gridrisk(&[
            "run",
            "peak.yaml",
            "--out",
            "again",
            "--json",
            "--set",
            "stages.sampling.use=list",
            "--set",
            "stages.sampling.file=results/peak/states.csv",
        ])
        .json();
    assert_eq!(replayed["buses"]["2"]["expected_margin"], printed["buses"]["2"]["expected_margin"]);
}

#[test]
fn an_unsolvable_base_case_is_a_result_with_a_warning() {
    let folder = Folder::default();
    folder.write("case.m", shipped("two_bus.m"));
    folder.write("study.yaml", "version: 1\nnetwork: case.m\nload: {scale: 6}");
    let run = folder.gridrisk(&["run", "study.yaml", "--json"]);
    assert_eq!(run.json()["indices"]["p_collapse"]["value"], 1.0);
    assert!(
        run.stderr.contains("warning: The base case")
            && run.json()["warnings"][0].as_str().unwrap().contains("no power flow solution")
    );
}

#[test]
fn a_run_that_ends_early_leaves_earlier_results_whole() {
    let folder = Folder::default();
    folder.gridrisk(&["init", "demo"]);
    folder.gridrisk(&["run", "demo/study.yaml", "--states", "--out", "out"]);
    let contents =
        || ["results.json", "states.csv", "buses.csv"].map(|file| folder.read(&format!("out/{file}")));
    let before = contents();
    let endless = [
        "run",
        "demo/study.yaml",
        "--states",
        "--out",
        "out",
        "--set",
        "stages.sampling={max_samples: 1e12}",
    ];
    let mut run = std::process::Command::new(env!("CARGO_BIN_EXE_gridrisk"))
        .current_dir(folder.path(""))
        .args(endless)
        .spawn()
        .unwrap();
    let is_drafting =
        |entry: std::fs::DirEntry| entry.file_name() == "states.part" && entry.metadata().unwrap().len() > 0;
    while !std::fs::read_dir(folder.path("out")).unwrap().map(Result::unwrap).any(is_drafting)
        && run.try_wait().unwrap().is_none()
    {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    run.kill().unwrap();
    assert!(!run.wait().unwrap().success() && contents() == before);
}

#[test]
fn stages_lists_options_with_their_defaults_and_meanings() {
    let stages = Folder::default().gridrisk(&["stages", "--json"]).json();
    let newton = stages.as_array().unwrap().iter().find(|stage| stage["name"] == "newton").unwrap();
    assert_eq!(
        (&newton["options"][0]["name"], &newton["options"][0]["default"]),
        (&"q_limits".into(), &true.into())
    );
    for stage in stages.as_array().unwrap() {
        assert!(
            stage["summary"] != ""
                && stage["options"].as_array().unwrap().iter().all(|option| option["meaning"] != ""),
            "{stage}"
        );
    }
}

#[test]
fn every_shipped_study_is_sound() {
    let files =
        std::fs::read_dir(crate::support::repository("studies")).unwrap().map(|entry| entry.unwrap().path());
    let studies: Vec<_> = files.filter(|path| path.is_file()).collect();
    assert!(studies.len() > 10);
    for path in studies {
        assert_ne!(
            crate::support::study(&path, &[]).state(1).unwrap().class.name(),
            "untreatable",
            "{}",
            path.display()
        );
    }
}
