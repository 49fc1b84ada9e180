//! The probabilistic power flow, against closed forms, finite differences and Monte Carlo.

use serde_json::Value;

use crate::support::{Folder, assert_near, matpower, repository};
use crate::{CONGESTION, FLOWS, Found, assert_close, number, phi};

const METHODS: [&str; 3] = ["linear", "multi-point", "monte-carlo"];
/// The RTS with a 2% load error, and nothing else.
const PLAIN: &str = "stages.indexing=distributions";

fn by(method: &str, study: &str, settings: &[&str]) -> Found {
    let method = format!("stages.indexing.method={method}");
    Found::run(study, &[settings, &[&method, "stages.stability=none", "stages.remedial=none"]].concat())
}

fn pairs<'a>(a: &'a Found, b: &'a Found) -> impl Iterator<Item = (&'a Value, &'a Value)> {
    a.rows("distributions").iter().zip(b.rows("distributions"))
}

/// Three units and two loads on short lossless lines, so that outputs and flows are sums of the variables.
fn lossless(method: &str, keys: &str, options: &str) -> Found {
    let unit = |bus: f64, pg: f64| [bus, pg, 999.0, -999.0, 1.0, 110.0];
    let buses = [[1.0, 3.0, 0.0, 0.0], [2.0, 2.0, 150.0, 0.0], [3.0, 2.0, 150.0, 0.0]];
    let network = matpower(
        &buses,
        &[unit(1.0, 100.0), unit(2.0, 100.0), unit(3.0, 100.0)],
        &[[1.0, 2.0, 0.0, 0.001], [2.0, 3.0, 0.0, 0.001]],
    );
    Found::of(
        &network,
        &format!(
            "{keys}\nstages: {{indexing: {{use: distributions, method: {method}, samples: 40000, {options}}}}}"
        ),
        &[],
    )
}

#[test]
fn linearised_means_and_deviations_are_within_2_percent_of_100_000_states() {
    let [linear, multi_point, sampled] = METHODS.map(|method| by(method, FLOWS, &[PLAIN]));
    assert_eq!(sampled.0["states"], 100_000);
    for (row, truth) in pairs(&linear, &sampled).chain(pairs(&multi_point, &sampled)) {
        for figure in ["mean", "deviation"] {
            let (found, expected) = (number(&row[figure]), number(&truth[figure]));
            assert!((found - expected).abs() <= 0.02 * expected.abs() + 1e-9, "{figure}: {row}\n{truth}");
        }
    }
    for (row, truth) in pairs(&multi_point, &sampled) {
        for quantile in ["q1", "q5", "q50", "q95", "q99"] {
            assert_near(
                number(&row[quantile]),
                number(&truth[quantile]),
                0.1 * number(&truth["deviation"]) + 1e-6,
            );
        }
    }
}

#[test]
fn under_congestion_multi_point_is_closer_than_single_point() {
    let [linear, multi_point, sampled] =
        METHODS.map(|method| by(method, CONGESTION, &["stages.indexing.samples=6000"]));
    for figure in ["mean", "deviation", "q5", "q95"] {
        let error = |found: &Found| {
            let varying = pairs(found, &sampled).filter(|(_, truth)| number(&truth["deviation"]) > 0.0);
            varying
                .map(|(row, truth)| {
                    (number(&row[figure]) - number(&truth[figure])).abs() / number(&truth["deviation"])
                })
                .sum::<f64>()
        };
        assert!(
            error(&multi_point) < 0.5 * error(&linear),
            "{figure}: {} and {}",
            error(&multi_point),
            error(&linear)
        );
    }
    let overload = |found: &Found| number(&found.quantity("mva", "branch:11")["p_violation"]);
    assert!(overload(&sampled) == 0.0 && overload(&multi_point) == 0.0 && overload(&linear) > 0.3);
    assert_near(number(&sampled.quantity("mva", "branch:11")["q95"]), 175.0, 0.01);
    let standing =
        by("monte-carlo", CONGESTION, &["stages.indexing.samples=2000", "stages.indexing.redispatch=false"]);
    assert!(overload(&standing) > 0.4);
}

#[test]
fn the_slopes_match_finite_differences_of_the_study_s_own_power_flow() {
    // At 1.1 times the peak some buses are at their reactive limits. Under `as-given` the slack takes every change.
    for demand in ["demand={}", "demand.voltage={impedance: 0.3, current: 0.3}"] {
        let common = ["stages.dispatch=as-given", "load={scale: 1.1, sigma: 0.02}", demand];
        let found = by("linear", FLOWS, &[&common[..], &[PLAIN, "stages.indexing.curvature=false"]].concat());
        let mut study = crate::support::study(FLOWS, &common);
        let [above, below] = [1.0001, 0.9999].map(|load| {
            study.evaluate(&gridrisk::stages::sampling::Draw::new(Vec::new(), 1.1 * load)).unwrap().point
        });
        let check = |name: &str, at: String, change: f64| {
            assert_near(
                number(&found.quantity(name, &at)["deviation"]),
                100.0 * change.abs(),
                1e-7 + 1e-2 * change.abs(),
            );
        };
        (0..24).for_each(|bus| {
            check("vm", format!("bus:{}", bus + 1), above.flow.v[bus].norm() - below.flow.v[bus].norm())
        });
        for branch in 0..38 {
            let change = above.branch_flow(branch)[0] - below.branch_flow(branch)[0];
            check("p_from", format!("branch:{}", branch + 1), change.re);
            check("q_from", format!("branch:{}", branch + 1), change.im);
        }
        check("pg", "gen:12".into(), above.unit_outputs()[11].re - below.unit_outputs()[11].re);
    }
}

#[test]
fn units_answer_a_rise_and_a_fall_by_their_own_factors() {
    for method in METHODS {
        let found = lossless(
            method,
            "load: {sigma: 0.05}",
            "participation: {up: {gen:2: 1}, down: {gen:1: 0.25, gen:3: 0.75}}",
        );
        let (up, down, half) = (
            found.quantity("pg", "gen:2"),
            found.quantity("pg", "gen:3"),
            15.0 / std::f64::consts::TAU.sqrt(),
        );
        assert_near(number(&up["mean"]), 100.0 + half, 0.15);
        assert_near(number(&down["mean"]), 100.0 - 0.75 * half, 0.15);
        assert_close(number(&up["deviation"]), (112.5 - half * half).sqrt(), 0.015);
        assert_near(number(&up["q5"]), 100.0, 0.01);
        assert_near(number(&up["q95"]), 100.0 + 15.0 * 1.644_854, 0.4);
        assert_near(number(&up["p_violation"]), phi(-10.0 / 15.0), 0.008);
    }
}

#[test]
fn two_uniform_variables_convolve_to_a_triangle() {
    let variables = "variables: [{distribution: uniform, mw: {2: 10}}, {distribution: uniform, mw: {3: -10}}], participation: slack";
    for method in METHODS {
        let (found, reach) = (lossless(method, "", variables), 20.0 * 3f64.sqrt());
        let slack = found.quantity("pg", "gen:1");
        assert_close(number(&slack["deviation"]), 200f64.sqrt(), 0.01);
        assert_near(number(&slack["q99"]), 100.0 + reach * (1.0 - 0.02f64.sqrt()), 0.4);
        assert_near(number(&slack["p_violation"]), 0.5 * (1.0 - 10.0 / reach).powi(2), 0.008);
        let bars: Vec<&Value> =
            found.rows("histograms").iter().filter(|bar| bar["quantity"] == "p_from branch:2").collect();
        assert_eq!(bars.len(), 24);
        bars.iter().for_each(|bar| assert_near(number(&bar["probability"]), 1.0 / 24.0, 0.004));
    }
}

#[test]
fn the_others_make_up_for_units_that_fail() {
    let folder = Folder::default();
    let outages = format!(
        "outages: {}",
        folder.write("o.csv", "component,unavailability\ngen:2,0.1\ngen:3,0.2\n").display()
    );
    for method in METHODS {
        let found = lossless(method, &outages, "participation: slack");
        let (slack, failing) = (found.quantity("pg", "gen:1"), found.quantity("pg", "gen:3"));
        assert_near(number(&slack["mean"]), 130.0, 0.8);
        assert_close(number(&slack["deviation"]), 50.0, 0.015);
        assert_near(number(&slack["p_violation"]), 0.28, 0.008);
        for (row, quantile, expected) in [
            (slack, "q50", 100.0),
            (slack, "q95", 200.0),
            (slack, "q99", 300.0),
            (failing, "q5", 0.0),
            (failing, "q50", 100.0),
        ] {
            assert_near(number(&row[quantile]), expected, 1e-3);
        }
    }
}

#[test]
fn generation_covers_the_load_and_the_losses_and_the_slack_takes_only_its_share() {
    let settings = [
        PLAIN,
        "outages=systems/rts24_outages.csv",
        "stages.indexing.samples=3000",
        "stages.indexing.participation={up: {gen:9: 0.5, gen:21: 0.5}}",
    ];
    let unfailing =
        by("monte-carlo", FLOWS, &[&settings[..], &["stages.indexing.unit_outages=false"]].concat());
    assert!(number(&unfailing.quantity("pg", "gen:12")["deviation"]) < 1e-3);
    let left = by(
        "linear",
        FLOWS,
        &[&settings[..], &["stages.indexing.unit_outages=false", "stages.indexing.share_losses=false"]]
            .concat(),
    );
    assert_close(
        3.0 * number(&left.quantity("pg", "gen:12")["deviation"]),
        left.index("losses_deviation"),
        1e-3,
    );
    let found = by("multi-point", FLOWS, &[PLAIN]);
    let outputs = found.rows("distributions").iter().filter(|row| row["quantity"] == "pg");
    assert_near(outputs.map(|row| number(&row["mean"])).sum(), 2850.0 + found.index("losses_mean"), 0.05);
}

#[test]
fn the_distributions_over_a_study_s_states_are_those_of_its_sampler() {
    let found =
        by("states", FLOWS, &[PLAIN, "stages.dispatch=as-given", "stages.sampling={max_samples: 5000}"]);
    let linear = by("linear", FLOWS, &[PLAIN, "stages.dispatch=as-given"]);
    for (row, sampled) in pairs(&linear, &found).filter(|(row, _)| row["quantity"] == "p_from") {
        assert_near(
            number(&row["mean"]),
            number(&sampled["mean"]),
            4.0 * number(&sampled["mean"]["se"]) + 1e-6,
        );
        assert_near(
            number(&row["deviation"]),
            number(&sampled["deviation"]),
            4.0 * number(&sampled["deviation"]["se"]) + 1e-6,
        );
    }
}

#[test]
fn the_command_takes_a_study_or_a_network_and_any_number_of_threads() {
    let (folder, network) = (Folder::default(), repository("studies/systems/rts24.m"));
    let command =
        |more: &[&str]| folder.gridrisk(&[&["distributions", network.to_str().unwrap()], more].concat());
    assert_eq!(command(&["--json"]).json()["tables"], Found::run(FLOWS, &[PLAIN]).0["tables"]);
    let [one, three] =
        ["1", "3"].map(|threads| command(&["--json", "--samples", "1000", "--threads", threads]).json());
    assert_eq!(one["states"], 1000);
    assert_eq!(one["tables"], three["tables"]);
    let text = command(&["--sigma", "0.05", "--transfer", "3", "1", "--histogram", "bus:3"]).stdout;
    assert!(
        ["Voltages, pu", "atc_mean", "Histogram of vm bus:3", "####"].iter().all(|part| text.contains(part)),
        "{text}"
    );
}
