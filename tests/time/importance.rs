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
