//! Where the risk lies, and what it is owed to.

use gridrisk::Results;
use gridrisk::stages::indexing::Cell;

use crate::support::{MAIN_STUDY, assert_near, matpower, study};
use crate::{figure, study_of};

/// Bus 2 has two lines of 250 MW each at the nose; bus 3 is safe whatever happens.
fn two_feeders() -> String {
    matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 300.0, 0.0], [3.0, 1.0, 10.0, 0.0]],
        &[[1.0, 310.0, 9000.0, -9000.0, 1.0, 9000.0]],
        &[[1.0, 2.0, 0.0, 0.2], [1.0, 2.0, 0.0, 0.2], [1.0, 3.0, 0.0, 0.1], [1.0, 3.0, 0.0, 0.1]],
    )
}

fn added_by(results: &Results, outage: &str) -> (f64, f64) {
    let (_, table) = results.tables().find(|(stem, _)| *stem == "vir_by_outage").unwrap();
    match table.rows.iter().find(|row| row[0] == Cell::Text(outage.into())).map(|row| &row[1]) {
        Some(Cell::Estimate(risk)) => (risk.value.unwrap(), risk.se.unwrap_or(0.0)),
        _ => (0.0, 0.0),
    }
}

#[test]
fn the_risk_is_owed_to_the_load_or_to_the_outage_that_tips_it() {
    let outages = "component,unavailability\nbranch:1,0.2\nbranch:3,0.9\n";
    let load = "load: {levels: [{load: 1, probability: 0.9}, {load: 2, probability: 0.1}]}";
    for sampler in ["enumerate", "{max_samples: 4000}", "{use: importance, max_samples: 4000}"] {
        let lines = format!("{load}\nstages: {{sampling: {sampler}, remedial: none, indexing: well-being}}");
        let results = study_of(&two_feeders(), outages, &lines).run(1, &mut ()).unwrap();
        let agrees = |(value, se): (f64, f64), exact: f64| assert_near(value, exact, 4.0 * se + 1e-12);
        agrees(figure(&results, "share_load_alone"), 0.1 / 0.28);
        agrees(added_by(&results, "branch:1"), 0.18);
        // It is nearly always out, and never to blame.
        assert_eq!(added_by(&results, "branch:3").0, 0.0);
        assert_eq!(results.bus_index("vir", 2).unwrap().value, results.index("vir").unwrap().value);
    }
}

#[test]
fn outages_that_only_fail_together_share_the_blame() {
    let case = two_feeders()
        .replace("1 3 0 0.1", "1 2 0 0.4")
        .replace("3 1 10 0", "3 1 0 0")
        .replace("2 1 300", "2 1 400");
    let outages = "component,unavailability\nbranch:1,0.5\nbranch:3,0.2\n";
    let lines = "stages: {sampling: enumerate, remedial: none, indexing: well-being}";
    let results = study_of(&case, outages, lines).run(1, &mut ()).unwrap();
    assert_near(figure(&results, "vir").0, 0.1, 1e-12);
    assert_near(added_by(&results, "branch:1").0, 0.05, 1e-12);
    assert_near(added_by(&results, "branch:3").0, 0.05, 1e-12);
}

#[test]
fn the_parts_sum_to_the_risk() {
    let settings = ["stages.sampling.cov=null", "stages.sampling.max_samples=1500"];
    let results = study(MAIN_STUDY, &settings).run(2, &mut ()).unwrap();
    let value = |name: &str| figure(&results, name).0;
    let sum = |(_, series): (&String, &gridrisk::stages::indexing::Series)| -> f64 {
        series.estimates.iter().filter_map(|figure| figure.value).sum()
    };
    let by_bus = sum(results.bus_indices().find(|(name, _)| *name == "vir").unwrap());
    assert!(value("p_unsolvable") > 0.05);
    assert_near(by_bus, value("vir") * (1.0 - value("share_unlocated")), 1e-12);
    assert_near(value("share_unlocated"), 0.0, 1e-12);
    assert_near(
        value("p_marginal_pq") + value("p_marginal_pv") + value("p_marginal_limited"),
        value("p_marginal"),
        1e-12,
    );
    let names = results.grid.network.units.iter().zip(1..).map(|(_, row)| format!("gen:{row}"));
    let names = names.chain((1..=results.grid.network.branches.len()).map(|row| format!("branch:{row}")));
    let by_outage: f64 = names.chain(["shunt:6".into()]).map(|name| added_by(&results, &name).0).sum();
    assert_near(by_outage, value("vir") * (1.0 - value("share_load_alone")), 1e-12);
}

#[test]
fn a_script_keeps_a_name_that_well_being_also_has() {
    let folder = crate::Folder::default();
    folder.write("case.m", two_feeders());
    folder.write("own.rhai", "fn observe(state) { #{ margin_mean: 7.0 } }");
    let stages = "stages: {sampling: {max_samples: 5}, indexing: [well-being, {script: own.rhai}]}";
    folder.write("study.yaml", format!("version: 1\nnetwork: case.m\n{stages}"));
    assert_eq!(
        folder.gridrisk(&["run", "study.yaml", "--json"]).json()["indices"]["margin_mean"]["value"],
        7.0
    );
}
