//! The samplers against exact and published figures.

use super::*;

/// LOLP and EPNS at peak, LOLE in hours and on daily peaks, and EENS, by convolution.
const EXACT: [(&str, [f64; 5]); 2] = [
    ("rts24", [0.08457806, 14.693678, 9.394175, 1.368863, 1176.2985]),
    ("rbts", [0.00834161, 0.0939789, 1.091560, 0.146946, 9.861351]),
];

fn generation_only(system: &str, settings: &[&str]) -> Results {
    let files = [format!("network=systems/{system}.m"), format!("outages=systems/{system}_outages.csv")];
    run(study(RTS_YEARS, &[&[files[0].as_str(), &files[1]], settings].concat()))
}

fn assert_exact(at_peak: &str, over_the_year: &str, precision: f64) {
    for (system, [lolp, epns, lole, lole_peaks, eens]) in EXACT {
        let peak = generation_only(system, &["load={}", at_peak]);
        assert_agrees(peak.index("lolp"), lolp, precision);
        assert_agrees(peak.index("epns"), epns, precision);
        let year = generation_only(system, &[over_the_year]);
        assert_agrees(year.index("lole"), lole, precision);
        assert_agrees(year.index("lole_peaks"), lole_peaks, precision);
        assert_agrees(year.index("eens"), eens, precision);
    }
}

#[test]
fn chronological_gives_the_generation_only_figures() {
    assert_exact("stages.sampling.years=300", "stages.sampling.years=8000", 0.08);
}

#[test]
fn importance_gives_them() {
    let sampling = "stages.sampling={use: importance, max_samples: 30000}";
    assert_exact(sampling, sampling, 0.06);
}

#[test]
fn monte_carlo_gives_the_yearly_figures_of_a_profile() {
    let results = generation_only("rts24", &["stages.sampling={max_samples: 400000}"]);
    assert_agrees(results.index("lole"), EXACT[0].1[2], 0.06);
    assert_agrees(results.index("lole_peaks"), EXACT[0].1[3], 0.15);
}

#[test]
fn the_rbts_loses_the_published_energy_with_its_network() {
    let results = run(study(RBTS_YEARS, &["stages.sampling.years=2000"]));
    support::assert_near(value(&results, "eens"), 137.5, 15.0);
    let at = |bus| results.bus_index("eens", bus).unwrap().value.unwrap();
    support::assert_near(at(6), 127.7, 15.0);
    assert!(at(3) > 0.9 * (value(&results, "eens") - at(6)), "the rest falls on bus 3");
}

/// Of 200 seeds, how many have the exact figure within 1.96 standard errors.
fn assert_covers(settings: &[&str], exact: &[(&str, f64)]) {
    let (small, mut covered) = (Small::new(), vec![0; exact.len()]);
    for seed in 1..=200 {
        let results = small.run(&[settings, &[&format!("seed={seed}")]].concat());
        for (covered, (name, exact)) in covered.iter_mut().zip(exact) {
            let estimate = results.index(name).unwrap();
            *covered += u32::from((estimate.value.unwrap() - exact).abs() <= 1.96 * estimate.se.unwrap());
        }
    }
    assert!(covered.iter().all(|covered| (184..=196).contains(covered)), "{covered:?} of 200 for {exact:?}");
}

#[test]
fn the_intervals_of_chronological_cover() {
    // At half its load the system fails only with all three units out.
    assert_covers(&["stages.sampling.years=150", "load.scale=0.5"], &[("lolp", 0.001)]);
}

#[test]
fn the_intervals_of_importance_cover() {
    let sampling = "stages.sampling={use: importance, max_samples: 1500, tuning_samples: 200}";
    let settings =
        [sampling, "stages.indexing.frequency=false", "outages={defaults: {gen: {unavailability: 0.001}}}"];
    assert_covers(&settings, &[("lolp", 3.0 * 1e-6 * 0.999 + 1e-9)]);
}

#[test]
fn the_intervals_of_monte_carlo_cover() {
    let settings = ["stages.sampling={max_samples: 5000}", "stages.indexing.frequency=false"];
    assert_covers(&settings, &[("lolp", Small::LOLP)]);
}
