use crate::support::{Folder, assert_near, repository};
use crate::{shipped, study_of};

const GENERATION_ONLY: &str = "power_flow: copper-plate, indexing: [adequacy]";

fn states(system: &str, options: &str, load: &str) -> (u64, f64) {
    let lines =
        format!("load: {load}\nstages: {{sampling: {{use: enumerate, {options}}}, {GENERATION_ONLY}}}");
    let results =
        study_of(&shipped(&format!("{system}.m")), &shipped(&format!("{system}_outages.csv")), &lines)
            .run(2, &mut ())
            .unwrap();
    (results.outcome.totals.coverage.states, results.outcome.totals.coverage.weight)
}

#[test]
fn the_limits_choose_the_states() {
    // Two stations of four units, and seven branches.
    assert_eq!(states("six_bus", "depth: 2", "{}").0, 1 + 15 + 105);
    assert_eq!(states("six_bus", "max_gens: 4, max_per_station: 2, max_branches: 2", "{}").0, 11 * 11 * 29);
    assert_eq!(states("six_bus", "depth: 3, max_branches: 0", "{sigma: 0.05}").0, 7 * (1 + 8 + 28 + 56));
    assert_near(states("six_bus", "max_gens: 0, max_branches: 7", "{sigma: 0.05}").1, 0.721_389_579, 1e-9);
    assert_near(states("six_bus", "depth: 15", "{}").1, 1.0, 1e-12);

    let (unit, line): (f64, f64) = (0.04, 0.02 / 0.27);
    let probability = |out: u32| {
        (0..15)
            .map(|bit| (if bit < 8 { unit } else { line }, out >> bit & 1))
            .map(|(u, down)| if down == 1 { u } else { 1.0 - u })
            .product::<f64>()
    };
    assert_eq!(
        states("six_bus", "min_probability: 1e-5", "{}").0,
        (0..1 << 15).filter(|&out| probability(out) >= 1e-5).count() as u64
    );
}

#[test]
fn two_thousand_circuits_leave_out_what_the_binomial_says() {
    let branches = vec![[1.0, 2.0, 0.0, 100.0]; 2000];
    let network = crate::support::matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 10.0, 0.0]],
        &[[1.0, 10.0, 99.0, -99.0, 1.0, 20.0]],
        &branches,
    );
    let lines = |depth: usize| {
        format!(
            "outages: {{defaults: {{branch: {{unavailability: 0.001}}}}}}\nstages: {{sampling: {{use: enumerate, depth: {depth}}}, {GENERATION_ONLY}}}"
        )
    };
    for (depth, expected) in [0.1352, 0.4059, 0.6767].into_iter().enumerate() {
        let results = study_of(&network, "", &lines(depth)).run(2, &mut ()).unwrap();
        assert_near(1.0 - results.index("lolp").unwrap().upper.unwrap(), expected, 5e-5);
    }
    let folder = Folder::default();
    folder.write("case.m", network);
    folder.write("deep.yaml", format!("version: 1\nnetwork: case.m\n{}", lines(3)));
    folder.gridrisk(&["run", "deep.yaml"]).assert_refused(&[
        "deep.yaml, line 4",
        "1333335001 states",
        "depth",
        "min_probability",
    ]);
}

#[test]
fn generation_only_figures_equal_the_convolution() {
    let profile = format!("{{profile: {:?}}}", repository("studies/systems/rts_load_8736h.csv"));
    let run = |system: &str, load: &str, sampling: &str| {
        let lines = format!("load: {load}\nstages: {{sampling: {sampling}, {GENERATION_ONLY}}}");
        study_of(&shipped(&format!("{system}.m")), &shipped(&format!("{system}_outages.csv")), &lines)
            .run(2, &mut ())
            .unwrap()
    };
    let exact = run("rbts", "{}", "{use: enumerate, max_gens: 11, max_branches: 9, min_probability: 1e-14}");
    assert_near(exact.index("lolp").unwrap().value.unwrap(), 0.008_341_61, 1e-8);
    assert_near(exact.index("epns").unwrap().value.unwrap(), 0.093_978_9, 1e-7);

    let (bounded, sampled) = (
        run("rts24", "{}", "{use: enumerate, min_probability: 1e-8}"),
        run("rts24", "{}", "{max_samples: 200000}"),
    );
    let year = run("rts24", &profile, "{max_samples: 1000000}");
    for (name, exact) in [("lolp", 0.084_578_06), ("epns", 14.693_678)] {
        let (bounded, sampled) = (bounded.index(name).unwrap(), sampled.index(name).unwrap());
        assert!(
            bounded.lower.unwrap() <= exact
                && exact <= bounded.upper.unwrap()
                && bounded.lower.unwrap() > 0.9 * exact
        );
        assert_near(sampled.value.unwrap(), exact, 3.0 * sampled.se.unwrap());
    }
    for (name, exact) in [("lole", 9.394_175), ("eens", 1_176.298_5)] {
        assert_near(
            year.index(name).unwrap().value.unwrap(),
            exact,
            3.0 * year.index(name).unwrap().se.unwrap(),
        );
    }
}

#[test]
fn the_bounds_contain_the_sampled_estimate() {
    let run = |sampling: &str| {
        study_of(
            &shipped("rbts.m"),
            &shipped("rbts_outages.csv"),
            &format!("stages: {{sampling: {sampling}}}"),
        )
        .run(2, &mut ())
        .unwrap()
    };
    let (bounded, sampled) = (run("{use: enumerate, depth: 2}"), run("{max_samples: 300000}"));
    for name in ["lolp", "epns", "lolf", "lold", "vir", "p_health"] {
        let (bounded, sampled) = (bounded.index(name).unwrap(), sampled.index(name).unwrap());
        let (value, slack) = (sampled.value.unwrap(), 3.0 * sampled.se.unwrap());
        assert!(
            bounded.se.is_none()
                && bounded.lower.unwrap() <= value + slack
                && value - slack <= bounded.upper.unwrap(),
            "{name}: {bounded:?} {sampled:?}"
        );
    }
}
