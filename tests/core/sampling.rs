use gridrisk::numerics::statistics::unseen_bound;

use crate::support::{Folder, MAIN_STUDY, assert_near, repository, rows, study};
use crate::{shipped, study_of};

#[test]
fn components_and_load_follow_their_distributions() {
    let outages = "component,failures_per_year,repair_hours,mttf_hours,mttr_hours,unavailability,derated_mw\n\
        gen:23,87.6,10,,,,\ngen:23,175.2,10,,,,200\ngen:15,,,900,100,,\nbranch:3,,,,,0.2,\nshunt:6,,,,,0.05,\nbranch:3+branch:4,,,,,0.1,\n";
    let mut study = study_of(&shipped("rts24.m"), outages, "load: {scale: 0.8, sigma: 0.1}");
    let (network, count) = (study.grid().network.clone(), 40_000.0);
    let draws: Vec<_> =
        (1..=count as u64).map(|number| study.with_engine(|engine| engine.draw(number)).unwrap()).collect();
    let expected = [
        ("gen:23", 0.1 / 1.3),
        ("gen:23@200", 0.2 / 1.3),
        ("gen:15", 0.1),
        ("shunt:6", 0.05),
        ("branch:4", 0.1),
        ("branch:3", 0.28),
    ];
    for (name, probability) in expected {
        let seen =
            draws.iter().flat_map(|draw| &draw.out).filter(|outage| outage.name(&network) == name).count();
        assert_near(
            seen as f64 / count,
            probability,
            4.0 * (probability * (1.0 - probability) / count).sqrt(),
        );
    }
    assert_near(draws.iter().map(|draw| draw.load).sum::<f64>() / count, 0.8, 4.0 * 0.08 / count.sqrt());
    assert_near(
        draws.iter().map(|draw| (draw.load - 0.8).powi(2)).sum::<f64>() / count,
        0.0064,
        4.0 * 0.0064 * (2.0 / count).sqrt(),
    );
}

#[test]
fn results_are_the_same_to_the_byte_on_any_number_of_threads() {
    let (folder, study) = (Folder::default(), repository(MAIN_STUDY));
    let files = |threads: &str| {
        let settings = [
            "--set",
            "stages.sampling.cov=0.08",
            "--set",
            "stages.indexing=[well-being, adequacy, importance]",
        ];
        let run = folder.gridrisk(
            &[
                &["run", study.to_str().unwrap(), "--states", "--out", threads, "--threads", threads],
                &settings[..],
            ]
            .concat(),
        );
        assert_eq!(run.status, 0);
        let files = ["results.json", "indices.csv", "buses.csv", "areas.csv", "components.csv", "states.csv"];
        files.map(|file| {
            folder.read(&format!("{threads}/{file}")).split("\"run\": {").next().unwrap().to_owned()
        })
    };
    let one = files("1");
    assert!(one[0].contains("\"stopped_by\": \"cov\"") && one[5].lines().count() > 2000);
    assert!(one == files("2") && one == files("7"));
}

#[test]
fn every_instruction_set_gives_the_same_classes() {
    let (folder, study) = (Folder::default(), repository(MAIN_STUDY));
    let states = |set: gridrisk::numerics::lanes::InstructionSet| {
        let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_gridrisk"));
        command.env("GRIDRISK_SIMD", set.name()).arg("run").arg(&study).args([
            "--states",
            "--set",
            "stages.sampling.max_samples=2000",
            "--out",
        ]);
        command.arg(folder.path(set.name())).assert().success();
        assert!(
            folder
                .read(&format!("{}/results.json", set.name()))
                .contains(&format!("\"instruction_set\": \"{}\"", set.name()))
        );
        rows(folder.path(set.name()).join("states.csv"))
            .into_iter()
            .map(|row| row["class"].clone())
            .collect::<Vec<_>>()
    };
    let all: Vec<_> =
        gridrisk::numerics::lanes::InstructionSet::available().into_iter().map(states).collect();
    assert!(all[0].len() == 2000 && all.iter().all(|classes| *classes == all[0]));
}

#[test]
fn a_state_alone_is_the_state_of_the_run_and_the_indices_are_its_sums() {
    let folder = Folder::default();
    let results = folder
        .gridrisk(&[
            "run",
            repository(MAIN_STUDY).to_str().unwrap(),
            "--states",
            "--out",
            "out",
            "--json",
            "--set",
            "stages.sampling.max_samples=600",
        ])
        .json();
    let (mut study, states) = (study(MAIN_STUDY, &[]), rows(folder.path("out/states.csv")));
    let mut margins = Vec::new();
    for (row, number) in states.iter().zip(1..) {
        let state = study.state(number).unwrap();
        assert_eq!(
            (state.class.name(), state.point.margins.least),
            (row["class"].as_str(), row["margin"].parse().ok())
        );
        assert_eq!(state.shed.remedial, row["shed_remedial_mw"].parse::<f64>().unwrap());
        margins.extend(Some(state.point.margins.by_bus[2]).filter(|margin| !margin.is_nan()));
    }
    let count = |classes: &[&str]| {
        states.iter().filter(|row| classes.contains(&row["class"].as_str())).count() as f64
    };
    let figure =
        |entry: &serde_json::Value| (entry["value"].as_f64().unwrap(), entry["se"].as_f64().unwrap());
    let assert_figure = |entry, value: f64, se: f64| {
        assert_near(figure(entry).0, value, 1e-9);
        assert_near(figure(entry).1, se, 1e-9);
    };
    let vir = 1.0 - count(&["health"]) / 600.0;
    assert_figure(&results["indices"]["vir"], vir, (vir * (1.0 - vir) / 599.0).sqrt());
    let unsolvable = count(&["emergency", "collapse"]);
    let efficiency = count(&["emergency"]) / unsolvable;
    assert_figure(
        &results["indices"]["control_efficiency"],
        efficiency,
        (efficiency * (1.0 - efficiency) / unsolvable * 600.0 / 599.0).sqrt(),
    );
    let mean = margins.iter().sum::<f64>() / margins.len() as f64;
    let se = (margins.iter().map(|margin| (margin - mean).powi(2)).sum::<f64>() * 600.0 / 599.0).sqrt()
        / margins.len() as f64;
    assert_figure(&results["buses"]["3"]["expected_margin"], mean, se);
    let base = crate::state(&mut study, "", 1.0).point.margins.by_bus[2];
    assert_figure(&results["buses"]["3"]["influence"], 100.0 * (mean / base - 1.0), 100.0 * se / base);
}

#[test]
fn the_run_stops_when_every_watched_index_is_precise() {
    let results = study(MAIN_STUDY, &["stages.sampling.cov=0.05", "stages.sampling.watch=[vir, epns]"])
        .run(2, &mut ())
        .unwrap();
    assert_eq!(results.outcome.stopped_by, "cov");
    assert!((0.045..=0.05).contains(&results.index("epns").unwrap().relative_error().unwrap()));
}

#[test]
fn an_index_with_no_event_has_not_converged() {
    let results = study_of(&shipped("two_bus.m"), "", "stages: {sampling: {max_samples: 3000, cov: 0.05}}")
        .run(2, &mut ())
        .unwrap();
    assert_eq!((results.outcome.stopped_by, results.outcome.totals.coverage.states), ("max_samples", 3000));
    assert_eq!(results.index("vir").unwrap().upper, Some(unseen_bound(3000)));
    assert_near((1.0 - unseen_bound(3000)).powi(3000), 0.05, 1e-12);
    assert!(results.warnings[0].contains("Not converged"));
}
