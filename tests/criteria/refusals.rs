use crate::support::{case, repository};
use crate::*;

#[test]
fn a_criterion_of_load_buses_is_refused_where_there_is_none() {
    let folder = Folder::default();
    let network = matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 2.0, 100.0, 0.0]],
        &[[1.0, 100.0, 999.0, -999.0, 1.0, 999.0], [2.0, 0.0, 20.0, -20.0, 1.0, 0.0]],
        &[[1.0, 2.0, 0.0, 0.1]],
    );
    let case = folder.write("case.m", network);
    for criterion in ["l-index", "modal"] {
        try_stability(&case, criterion, &[]).assert_refused(&[criterion, "no PQ bus"]);
        // At its reactive limit the bus is a load bus.
        assert_eq!(stability(&case, criterion, &["--load", "3"])["critical_bus"], 2);
        folder.write(
            "study.yaml",
            format!("version: 1\nnetwork: case.m\nstages:\n  stability: {{use: {criterion}}}\n"),
        );
        folder.gridrisk(&["run", "study.yaml"]).assert_refused(&["study.yaml, line 4", "no PQ bus"]);
        assert!(folder.gridrisk(&["check", "study.yaml"]).stdout.contains("no PQ bus"));
    }
    for criterion in ["d-prime", "tangent", "cpf"] {
        assert!(number(&stability(&case, criterion, &[])["margin"]) > 0.0);
    }
}

#[test]
fn bad_options_are_named() {
    let refusals = [
        ("l-index", "threshold=0", "above 0"),
        ("modal", "modes=0", "from 1 to 50"),
        ("tangent", "buses=[99]", "no bus 99"),
        ("cpf", "areas=[9]", "no area 9"),
        ("cpf", "buses=[11]", "load to grow"),
        ("cpf", "qv_buses=[99]", "no bus 99"),
        ("cpf", "max_step=0", "from 0.001"),
        ("cpf", "stop_at=0", "above 0"),
    ];
    for (criterion, setting, cause) in refusals {
        let key = setting.split('=').next().unwrap();
        try_stability(&case("rts24"), criterion, &["--set", setting]).assert_refused(&[key, cause]);
    }
}

#[test]
fn a_target_needs_a_criterion() {
    let study = repository(MAIN_STUDY);
    let settings = ["--set", "stages.stability=none", "--set", "stages.remedial={use: bisection, target: 5}"];
    let output = Folder::default().gridrisk(&[&["run", study.to_str().unwrap()][..], &settings].concat());
    output.assert_refused(&["bisection", "no stability criterion"]);
}

#[test]
fn a_power_flow_without_voltages_is_refused_before_the_run() {
    let (folder, rts) = (Folder::default(), case("rts24"));
    let criteria = ["d-prime", "l-index", "modal", "tangent", "cpf"];
    for criterion in criteria {
        try_stability(&rts, criterion, &["--solver", "dc"]).assert_refused(&[criterion, "AC voltages"]);
    }
    let others = [("remedial", "bisection"), ("indexing", "loadability")];
    for (stage, name) in criteria.map(|name| ("stability", name)).into_iter().chain(others) {
        folder.write(
            "study.yaml",
            format!("{{version: 1, network: {rts:?}, stages: {{power_flow: dc, {stage}: {name}}}}}"),
        );
        folder.gridrisk(&["check", "study.yaml"]).assert_refused(&[name, "AC voltages"]);
    }
}
