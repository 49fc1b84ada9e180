//! The next hour's risk, against closed forms.

use crate::support::{Folder, assert_near, repository};
use crate::{Found, HOUR, assert_close, normal_mean, number, phi, radial, radial_voltage, residential};

const STAGE: &str = "stages: {indexing: voltage-risk}";

#[test]
fn a_bus_risks_its_load_times_each_class_s_share_cost_and_chance() {
    let classes = "stages.indexing.classes={homes: {share: 0.9}, works: {share: 0.1, cost: 400, hours: 2, lower: {mean: 0.9, sigma: 0.01}, upper: {mean: 0.95, sigma: 0.03}}}";
    let found = Found::of(
        &radial(400.0),
        STAGE,
        &[classes, "stages.indexing.shares={2: {homes: 0.25, works: 0.75}}"],
    );
    let vm = radial_voltage(400.0);
    let works = 800.0 * (phi((0.9 - vm) / 0.01) + phi((vm - 0.95) / 0.03));
    let expected = 400.0 * (0.25 * residential(vm) + 0.75 * works);
    assert_close(found.index("voltage_risk"), expected, 1e-6);
    assert_close(number(&found.0["buses"]["2"]["voltage_risk"]), expected, 1e-6);
    assert_eq!(found.index("p_voltage_collapse"), 0.0);
}

#[test]
fn a_normal_load_before_a_known_nose() {
    let keys = format!("load: {{sigma: 0.05}}\n{STAGE}");
    let (all, load) = (Found::of(&radial(460.0), &keys, &[]), |z: f64| 460.0 * (1.0 + 0.05 * z));
    assert_close(all.index("intact_loadability"), 500.0, 1e-6);
    assert_close(all.index("deterministic_limit"), 485.0, 1e-6);
    assert_close(all.index("p_voltage_collapse"), phi(-40.0 / 23.0), 1e-5);
    assert_close(
        all.index("risk_collapse"),
        normal_mean(|z| f64::from(load(z) > 500.0) * 300.0 * load(z)),
        1e-3,
    );
    let survived =
        |z: f64| if load(z) < 500.0 { load(z) * residential(radial_voltage(load(z))) } else { 0.0 };
    assert_close(all.index("risk_no_collapse"), normal_mean(survived), 2e-3);
    let p = all.index("p_voltage_collapse");
    assert_close(
        all.index("voltage_risk"),
        p * all.index("impact_collapse") + (1.0 - p) * all.index("impact_no_collapse"),
        1e-12,
    );

    let excess = Found::of(&radial(460.0), &keys, &["stages.indexing.curtailment=excess"]);
    assert_close(excess.index("risk_collapse"), normal_mean(|z| 300.0 * (load(z) - 500.0).max(0.0)), 1e-4);
}

#[test]
fn contingencies_are_poisson_events_and_the_worst_sets_the_deterministic_limit() {
    let listed = "stages.indexing.contingencies=[{out: branch:1, failures_per_year: 876}, {out: branch:1 branch:2, probability: 0.001}]";
    let found = Found::of(&radial(300.0), STAGE, &[listed, "stages.indexing.horizon=2"]);
    let (one, both) = (1.0 - (-0.2f64).exp(), 0.001);
    assert_close(found.index("p_voltage_collapse"), one, 1e-12);
    assert_close(found.index("deterministic_limit"), 0.97 * 250.0, 1e-6);
    let intact = (1.0 - one - both) * 300.0 * residential(radial_voltage(300.0));
    assert_close(found.index("voltage_risk"), (one + both) * 300.0 * 300.0 + intact, 1e-9);
}

#[test]
fn the_total_at_each_load_is_the_weighted_sum_and_its_slope_is_the_marginal_risk() {
    let found = Found::run(HOUR, &["stages.indexing.levels_mw=[2600, 3998, 4000, 4002, 4900]"]);
    assert_near(found.sum("contingency_risk", "probability"), 1.0, 1e-12);
    assert_close(found.sum("contingency_risk", "weighted_risk"), found.index("voltage_risk"), 1e-12);
    let by_bus: f64 =
        found.0["buses"].as_object().unwrap().values().map(|bus| number(&bus["voltage_risk"])).sum();
    assert_close(by_bus, found.index("voltage_risk"), 1e-4);
    for total in found.rows("risk_by_load") {
        for column in ["p_collapse", "risk", "marginal_risk"] {
            let rows = found
                .rows("contingency_risk_by_load")
                .iter()
                .filter(|row| row["load_mw"] == total["load_mw"]);
            let weighted = rows.map(|row| {
                let contingency =
                    found.row("contingency_risk", &[("contingency", row["contingency"].as_str().unwrap())]);
                number(&contingency["probability"]) * number(&row[column])
            });
            assert_close(weighted.sum(), number(&total[column]), 1e-12);
        }
    }
    let at = |row: usize, column: &str| number(&found.rows("risk_by_load")[row][column]);
    assert_close(at(2, "marginal_risk"), (at(3, "risk") - at(1, "risk")) / 4.0, 1e-3);
}

#[test]
fn a_script_that_restates_the_classes_gives_their_risk() {
    let folder = Folder::default();
    let script = "fn severity(state) {
        if !state.solved { return 1000.0; }
        let total = 0.0;
        for bus in state.buses { total += bus.pd * param(\"price\") / (1.0 + exp(1.702 * (bus.vm - 0.95) / 0.02)); }
        total
    }";
    let script = format!("stages.indexing.severity={}", folder.write("cost.rhai", script).display());
    let common =
        ["load.scale=0.88", "stages.indexing.contingencies=[]", "stages.indexing.levels_mw=[2500, 6000]"];
    let by_script =
        Found::run(HOUR, &[&common[..], &[&script, "stages.indexing.params={price: 300}"]].concat());
    assert_close(number(&by_script.rows("risk_by_load")[1]["risk"]), 1000.0, 1e-6);

    // The same function by brute force, over each bus's own normal voltage.
    let fixed = Found::run(
        HOUR,
        &[&common[..], &[&script, "stages.indexing.params={price: 300}", "load.sigma=0"]].concat(),
    );
    let network = crate::support::network(&repository("studies/systems/rts24.m"));
    let of_bus = |row: &serde_json::Value| {
        let pd = 0.88
            * network.buses[network.bus_position(row["bus"].as_str().unwrap().parse().unwrap()).unwrap()].pd;
        let vm = |z: f64| number(&row["vm"]) + z * number(&row["sigma"]);
        let (mean, sigma) = (vm(0.0), vm(1.0) - vm(0.0));
        normal_mean(|z| pd * 300.0 / (1.0 + (1.702 * (mean + z * sigma - 0.95) / 0.02).exp()))
    };
    assert_close(
        fixed.index("voltage_risk"),
        fixed.rows("contingency_voltages").iter().map(of_bus).sum(),
        1e-4,
    );
}

#[test]
fn the_figures_do_not_depend_on_the_sampler_or_the_other_stages() {
    let stage = "{use: voltage-risk, contingencies: [branch:10, branch:11, gen:23], levels_mw: [4000]}";
    let alone = Found::run(HOUR, &[&format!("stages.indexing={stage}")]);
    let beside = Found::run(
        HOUR,
        &[&format!("stages.indexing=[adequacy, {stage}]"), "stages.sampling={max_samples: 600}"],
    );
    assert_eq!((number(&alone.0["states"]), number(&beside.0["states"])), (4.0, 600.0));
    assert_eq!(alone.0["indices"]["voltage_risk"], beside.0["indices"]["voltage_risk"]);
    assert_eq!(alone.rows("contingency_risk"), beside.rows("contingency_risk"));
}

#[test]
fn each_contingency_has_its_p_v_curve_up_to_its_nose() {
    let keys = "outages: {defaults: {branch: {failures_per_year: 1, repair_hours: 10}}}\nstages: {indexing: voltage-risk}";
    let found = Found::of(&radial(200.0), keys, &[]);
    let first = found
        .rows("contingency_risk")
        .iter()
        .find(|row| row["contingency"] != "branch:1" && row["contingency"] != "branch:2");
    for (name, circuits) in [(&first.unwrap()["contingency"], 2.0), (&"branch:1".into(), 1.0)] {
        let rows = found
            .rows("contingency_pv_curves")
            .iter()
            .filter(|row| row["contingency"] == *name && row["bus"] == "2");
        let curve: Vec<(f64, f64)> = rows.map(|row| (number(&row["load_mw"]), number(&row["vm"]))).collect();
        assert!(curve.len() > 10 && curve[0].0 < 200.0);
        assert_close(curve[curve.len() - 1].0, 250.0 * circuits, 0.002);
        curve.iter().for_each(|&(mw, vm)| assert_near(vm, radial_voltage(2.0 * mw / circuits), 1e-5));
    }
}
