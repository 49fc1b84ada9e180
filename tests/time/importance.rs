//! Importance sampling.

use super::*;

#[test]
fn a_rare_loss_takes_a_hundredth_of_the_states() {
    let (results, exact) = (run(study(RTS_RARE, &[])), 8.8578e-5);
    assert_agrees(results.index("lolp"), exact, 0.021);
    let states = results.outcome.totals.coverage.states as f64 + value(&results, "tuning_states");
    assert!(100.0 * states < (1.0 - exact) / exact / 0.02f64.powi(2), "{states}");
    assert_agrees(results.index("mean_weight"), 1.0, 0.05);
    assert_eq!(results.warnings, [""; 0]);
}

/// Load is lost with the large unit out, or with five of the twelve small ones, which the first stress seldom shows.
fn with_two_causes() -> (Small, f64) {
    let (small, mut units) = (Small::new(), [[1.0, 4.0, 100.0, -100.0, 1.0, 4.0]; 13]);
    units[12][5] = 60.0;
    let buses = [[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 90.0, 10.0]];
    small.0.write("small.m", matpower(&buses, &units, &[[1.0, 2.0, 0.0, 0.05]]));
    let (large, unit) = (1e-5, 0.02f64);
    let rows: String = (1..=12).map(|number| format!("gen:{number},{unit}\n")).collect();
    small.0.write("outages.csv", format!("component,unavailability\n{rows}gen:13,{large}\n"));
    let ways = |out: i32| (0..out).map(|taken| f64::from(12 - taken) / f64::from(taken + 1)).product::<f64>();
    let short: f64 = (5..=12).map(|out| ways(out) * unit.powi(out) * (1.0 - unit).powi(12 - out)).sum();
    (small, large + (1.0 - large) * short)
}

#[test]
fn its_intervals_cover_an_event_with_two_unlike_causes() {
    let (small, exact) = with_two_causes();
    let sampling = "stages.sampling={use: importance, cov: 0.05, tuning_samples: 300}";
    let errors_off = |seed: u32| {
        let results = small.run(&[sampling, "stages.indexing.frequency=false", &format!("seed={seed}")]);
        (value(&results, "lolp") - exact).abs() / results.index("lolp").unwrap().se.unwrap()
    };
    let off: Vec<f64> = (1..=50).map(errors_off).collect();
    // True 95% intervals miss more than 6 times in 50 with a probability of 1%.
    let missed = off.iter().filter(|&&off| off > 1.96).count();
    assert!(missed <= 6 && off.iter().all(|&off| off < 4.0), "{off:.1?}");
}

#[test]
fn the_weights_reach_every_index() {
    let rare = [
        "load={}",
        "stages.indexing=[adequacy, well-being, failures]",
        "stages.power_flow=dc",
        "stages.remedial=min-shed-dc",
    ];
    let [exact, sampled] =
        ["{use: enumerate, min_probability: 1e-10}", "{use: importance, max_samples: 20000}"].map(
            |sampling| {
                run(study(RBTS_YEARS, &[&rare[..], &[&format!("stages.sampling={sampling}")]].concat()))
            },
        );
    for name in ["lolp", "eens", "lolf", "lold", "epns_island", "p_health", "p_firm_curtailment"] {
        assert_agrees(sampled.index(name), value(&exact, name), 0.1);
    }
    for bus in [3, 6] {
        assert_agrees(
            sampled.bus_index("eens", bus),
            exact.bus_index("eens", bus).unwrap().value.unwrap(),
            0.1,
        );
    }
}

#[test]
fn it_tunes_the_load_towards_a_scripted_index() {
    let small = Small::new();
    let script = "fn observe(state) { #{ load: state.load, p_high: state.load > 1.25 } }\nfn finish(mean) { #{ hours: 8760 * mean.p_high } }";
    small.0.write("high.rhai", script);
    let settings = [
        "load.sigma=0.05",
        "stages.indexing={script: high.rhai}",
        "stages.sampling={use: importance, watch: [hours], max_samples: 10000, tuning_samples: 500}",
    ];
    let results = small.run(&settings);
    // The normal tail beyond five standard deviations.
    assert_agrees(results.index("p_high"), 2.866_515_7e-7, 0.04);
    assert_agrees(results.index("load"), 1.0, 0.04);
}

#[test]
fn it_finds_an_ac_collapse_that_enumeration_bounds() {
    let small = Small::new();
    let (buses, line) = ([[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 90.0, 10.0]], [1.0, 2.0, 0.0, 0.8]);
    small.0.write("small.m", matpower(&buses, &[[1.0, 90.0, 900.0, -900.0, 1.0, 500.0]], &[line; 4]));
    let results = small.run(&[
        "outages={defaults: {branch: {unavailability: 0.005}}}",
        "stages={power_flow: newton, remedial: none, indexing: well-being}",
        "stages.sampling={use: importance, watch: [p_collapse], max_samples: 4000, tuning_samples: 500}",
    ]);
    // Two lines carry the load and one does not. With none it is an island, which is no collapse.
    assert_agrees(results.index("p_collapse"), 4.0 * 0.005f64.powi(3) * 0.995, 0.04);
}

#[test]
fn it_tunes_towards_the_hours_with_little_wind() {
    let small = Small::new();
    small.profile("wind.csv", "gen:1", 8760, |hour| if hour == 4000 { "0" } else { "1" }.into());
    let outages = "outages={defaults: {gen: {unavailability: 1e-5}}}";
    let results = small.run(&[
        "availability=wind.csv",
        outages,
        "stages.sampling={use: importance, max_samples: 20000}",
    ]);
    assert_agrees(results.index("lole"), 2e-5 + 8759.0 * 3e-10, 0.1);
}

#[test]
fn it_warns_when_the_weights_degenerate_or_nothing_is_found() {
    let warns = |results: Results, words: &str| {
        assert!(results.warnings.iter().any(|warning| warning.contains(words)), "{:?}", results.warnings);
    };
    let exposed = run(study(
        RTS_RARE,
        &["load.scale=0.5", "stages.sampling={use: importance, defensive: 0, max_samples: 5000}"],
    ));
    assert!(value(&exposed, "effective_samples") < 50.0);
    warns(exposed, "degenerate for indices other than lolp");
    let small = Small::new();
    warns(small.run(&["stages.sampling={use: importance, max_samples: 10}"]), "degenerate: lolp rests on");
    let sampling = "stages.sampling={use: importance, max_samples: 100, tuning_samples: 100}";
    warns(small.run(&[sampling, "stages.indexing=well-being"]), "vir was 0 in all 800 states");
    small
        .command("run", &[sampling, "stages.sampling.watch=[lollp]"])
        .assert_refused(&["did you mean `lolp`"]);
}

#[test]
fn it_warns_when_the_run_misses_a_cause_that_the_tuning_met() {
    let small = Small::new();
    small.0.write(
        "cost.rhai",
        "fn observe(state) { #{ cost: if state.load > 1.25 { 1e9 } else { state.load } } }",
    );
    let with = |defensive: f64| {
        let sampling = format!(
            "stages.sampling={{use: importance, defensive: {defensive}, max_samples: 1000, tuning_samples: 500}}"
        );
        small.run(&["load.sigma=0.05", "stages.indexing={script: cost.rhai}", &sampling])
    };
    let (untuned, tuned) = (with(0.99999), with(0.1));
    assert!(value(&untuned, "cost") < 2.0);
    assert!(untuned.warnings.iter().any(|warning| warning.contains("may have missed a cause of cost")));
    // The normal tail beyond five standard deviations.
    assert_agrees(tuned.index("cost"), 1.0 + 286.651_57, 0.1);
    assert_eq!(tuned.warnings, [""; 0]);
}
