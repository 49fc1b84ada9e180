//! The economic dispatch of `distributions`, its branch outages and its currents.

use crate::support::{Folder, assert_near, repository};
use crate::{Found, assert_close, normal_mean, number, radial, radial_voltage};

const ECONOMIC: &str = "studies/rts24-economic.yaml";

/// 100 MW of load at a unit that asks 50 a MWh, and one at 10 beyond two lossless lines of 52 MVA.
fn congested(dear_cost: &str) -> String {
    format!(
        "function mpc = test\nmpc.baseMVA = 100;\n\
         mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.05 0.95; 2 2 100 0 0 0 1 1 0 230 1 1.05 0.95];\n\
         mpc.gen = [1 100 0 99 -99 1 100 1 300 0; 2 0 0 99 -99 1 100 1 300 0];\n\
         mpc.branch = [1 2 0 0.002 0 52 0 0 0 0 1 -360 360; 1 2 0 0.002 0 52 0 0 0 0 1 -360 360];\n\
         mpc.gencost = [2 0 0 2 10 0 0 0 0 0; {dear_cost}];\n"
    )
}

#[test]
fn the_cost_under_congestion_and_outages_has_its_closed_form() {
    let cost = |load: f64, carried: f64| 10.0 * load.min(carried) + 50.0 * (load - carried).max(0.0);
    let expected = normal_mean(|z| 0.9 * cost(100.0 + 5.0 * z, 104.0) + 0.1 * cost(100.0 + 5.0 * z, 52.0));
    let keys = "load: {sigma: 0.05}\noutages: outages.csv\nstages: {indexing: {use: distributions, economic: true, branch_outages: true, samples: 1500}}";
    for dear_cost in ["2 0 0 2 50 0 0 0 0 0", "1 0 0 3 0 0 100 5000 300 25000"] {
        let folder = Folder::default();
        folder.write("outages.csv", "component,unavailability\nbranch:1,0.1\n");
        let study = crate::write_study(&folder, &congested(dear_cost), keys);
        let sampled = Found::run(&study, &["stages.indexing.method=monte-carlo"]);
        assert_near(
            sampled.index("cost_mean"),
            expected,
            4.0 * number(&sampled.0["indices"]["cost_mean"]["se"]),
        );
        let found = Found::run(&study, &["stages.indexing.method=multi-point"]);
        assert_close(found.index("cost_mean"), expected, 1e-3);
        assert_eq!([found.index("p_worst_overload"), found.index("shed_mean")], [0.0; 2]);

        let row = found.row("actions", &[("out", "branch:1")]);
        assert_near(number(&row["raised_mw"]), number(&row["load_mw"]) - 52.0, 0.01);
        assert_near(number(&row["extra_cost"]), 40.0 * number(&row["raised_mw"]), 0.5);
        assert!(
            row["congested"] == "branch:2"
                && row["greatest_moves_mw"].as_str().unwrap().contains("gen:2 by +")
        );
        assert_near(found.sum("actions", "probability"), 1.0, 1e-9);
    }
}

#[test]
fn the_cheapest_dispatch_of_the_rts_costs_what_matpower_finds() {
    // `runopf` of MATPOWER 8 on the same file, at its own load.
    let found = Found::run(ECONOMIC, &["load={scale: 1}", "stages.indexing.branch_outages=false"]);
    assert_close(found.index("cost_mean"), 63352.203, 1e-6);
}

#[test]
fn what_no_dispatch_can_serve_is_shed() {
    let network = congested("2 0 0 2 50 0 0 0 0 0").replace("1 300 0];", "1 10 0];");
    let keys =
        "load: {scale: 1.3}\nstages: {indexing: {use: distributions, method: multi-point, economic: true}}";
    assert_near(Found::of(&network, keys, &[]).index("shed_mean"), 16.0, 0.01);
}

#[test]
fn a_current_is_the_load_over_its_voltage_by_every_method() {
    let per_unit = |z: f64| (1.0 + 0.02 * z) * 3.0 / 2.0 / radial_voltage(300.0 * (1.0 + 0.02 * z));
    let mean = normal_mean(per_unit);
    let deviation = normal_mean(|z| (per_unit(z) - mean).powi(2)).sqrt();
    for method in ["linear", "multi-point", "monte-carlo"] {
        let keys = format!(
            "load: {{sigma: 0.02}}\nstages: {{indexing: {{use: distributions, method: {method}, currents: true, samples: 20000}}}}"
        );
        let folder = Folder::default();
        let study = crate::write_study(&folder, &radial(300.0), &keys);
        let kv = crate::support::study(&study, &[]).grid().network.buses[0].base_kv;
        let found = Found::run(&study, &[]);
        let (row, amperes) = (found.quantity("current", "branch:1"), 1e5 / (3f64.sqrt() * kv));
        assert_close(number(&row["mean"]), amperes * mean, 1e-3);
        assert_close(number(&row["deviation"]), amperes * deviation, 0.02);
    }
}

#[test]
fn an_economic_dispatch_needs_costs_and_full_solutions() {
    let (folder, study) = (Folder::default(), repository(ECONOMIC));
    let refused =
        folder.gridrisk(&["check", study.to_str().unwrap(), "--set", "stages.indexing.method=linear"]);
    refused.assert_refused(&["economic", "multi-point"]);
    folder.write("case.m", radial(100.0));
    folder.gridrisk(&["distributions", "case.m", "--economic"]).assert_refused(&["gen:1 has no cost"]);
}
