use crate::support::Folder;
use crate::{bytes, edited};

#[test]
fn every_format_goes_through_check_flow_init_and_run() {
    let folder = Folder::default();
    for (name, format) in [
        ("four.m", "MATPOWER"),
        ("four.raw", "PSS/E RAW"),
        ("four.pwf", "ANAREDE PWF"),
        ("four.cdf", "IEEE CDF"),
        ("every_element.json", "pandapower JSON"),
    ] {
        folder.write(name, bytes(name));
        let found = folder.gridrisk(&["check", name, "--json"]).json();
        assert_eq!(found["format"], format);
        assert_eq!(folder.gridrisk(&["flow", name, "--json"]).json()["solved"], true);
        folder.gridrisk(&["init", format, "--network", name, "--json"]).json();
        assert_eq!(folder.path(&format!("{format}/supply.csv")).exists(), found["gens_without_p_max"] != 0);
        let study = format!("{format}/study.yaml");
        let results =
            folder.gridrisk(&["run", &study, "--set", "stages.sampling.max_samples=500", "--json"]).json();
        assert_eq!((&results["states"], &results["untreatable"]), (&500.into(), &0.into()), "{name}");
    }
}

#[test]
fn the_table_that_init_writes_can_be_filled_in() {
    let folder = Folder::default();
    // Two circuits with one id can only be told apart by row.
    folder.write("four.raw", edited("four.raw", &[("'B '", "'A '")]));
    folder.gridrisk(&["init", "own", "--network", "four.raw", "--json"]).json();
    let table = folder.read("own/outages.csv");
    let names: Vec<&str> = table.lines().skip(1).filter_map(|line| line.split(',').next()).collect();
    assert_eq!(
        names,
        [
            "gen:1/1",
            "gen:2/H",
            "branch:1-2/1",
            "branch:2",
            "branch:3",
            "branch:2-30/1",
            "branch:30-4/1",
            "shunt:30"
        ]
    );
    assert!(
        table.contains("branch:1-2/1,0.4,") && table.contains("rates of the RTS-96's transformers"),
        "{table}"
    );
    let own = table.lines().map(|line| if line.starts_with("gen:2/H") { "gen:2/H,876,10," } else { line });
    folder.write("own/outages.csv", own.collect::<Vec<_>>().join("\n"));
    let study = crate::support::study(folder.path("own/study.yaml"), &[]);
    let modes = study.setup().outages.modes();
    assert_eq!((modes.len(), modes[1].probability), (8, 0.5));
    crate::assert_noted(&study.setup().notes, &["not filled in, which take the study's defaults: 1."]);
    crate::assert_noted(&study.setup().notes, &["Outage rates are assumed: typical figures"]);
}

#[test]
fn convert_writes_what_a_study_supplies_and_overwrites_only_when_told() {
    let folder = Folder::default();
    folder.write("four.cdf", bytes("four.cdf"));
    folder.write("study.yaml", "version: 1\nnetwork: four.cdf\nsupply: {defaults: {p_max: 120}}");
    let written = folder.gridrisk(&["convert", "four.cdf", "out.m", "--json"]).json();
    assert_eq!(written["lost"][0], "Missing MW limits written as Inf: 2.");
    folder.gridrisk(&["convert", "study.yaml", "out.m"]).assert_refused(&["already exists", "--force"]);
    folder.gridrisk(&["convert", "four.cdf", "out.raw"]).assert_refused(&["must end in .m"]);
    folder.gridrisk(&["convert", "study.yaml", "--out", "out.m", "--force", "--json"]).json();
    assert_eq!(folder.gridrisk(&["check", "out.m", "--json"]).json()["capacity_mw"], 240.0);
    assert!(folder.gridrisk(&["convert", "four.cdf"]).stdout.starts_with("function mpc = four"));
}
