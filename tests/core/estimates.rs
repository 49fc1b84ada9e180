//! No figure claims more than is known.

use gridrisk::numerics::statistics::Sums;

use crate::support::{Folder, MAIN_STUDY, assert_near, matpower, repository, rows};
use crate::{figure, study_of};

fn one_unit(load_mw: f64, capacity_mw: f64) -> String {
    matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, load_mw, 0.0]],
        &[[1.0, load_mw, 900.0, -900.0, 1.0, capacity_mw]],
        &[[1.0, 2.0, 0.0, 0.01]],
    )
}

#[test]
fn the_bounds_of_an_enumeration_hold_wherever_the_risk_lies() {
    for deviations in [-0.4f64, 0.6, 1.4, 2.7, 3.2, 4.4] {
        let exact = 0.5 * libm::erfc(deviations / 2f64.sqrt());
        let exact_mw = 5.0
            * ((-0.5 * deviations * deviations).exp() / std::f64::consts::TAU.sqrt() - deviations * exact);
        let widths = [7, 101].map(|steps| {
            let lines = format!(
                "load: {{sigma: 0.05, steps: {steps}}}\nstages: {{sampling: enumerate, power_flow: copper-plate, indexing: adequacy}}"
            );
            let results = study_of(&one_unit(100.0, 100.0 + 5.0 * deviations), "", &lines).run(1, &mut ()).unwrap();
            let figures = [(results.index("epns"), exact_mw), (results.bus_index("lolp", 2), exact), (results.index("lolp"), exact)];
            let width = |(figure, exact): (Option<gridrisk::numerics::statistics::Estimate>, f64)| {
                let (lower, upper) = (figure.unwrap().lower.unwrap(), figure.unwrap().upper.unwrap());
                assert!(lower <= exact && exact <= upper, "{deviations} {steps}: {exact} and {figure:?}");
                upper - lower
            };
            figures.map(width)[2]
        });
        assert!(widths[1] < 0.2 * widths[0] && widths[1] < 0.7 * exact, "{deviations}: {widths:?}");
    }
}

#[test]
fn a_large_mean_keeps_its_error() {
    let folder = Folder::default();
    folder.write("case.m", one_unit(100.0, 200.0));
    folder.write(
        "big.rhai",
        "fn observe(state) { #{ small: state.load, large: 1e9 + state.load, same: 1e9 + 0.1 } }",
    );
    let stages =
        "stages: {sampling: {max_samples: 3000}, power_flow: copper-plate, indexing: {script: big.rhai}}";
    folder.write("study.yaml", format!("version: 1\nnetwork: case.m\nload: {{sigma: 0.05}}\n{stages}"));
    let indices = &folder.gridrisk(&["run", "study.yaml", "--json"]).json()["indices"];
    let se = |name: &str| indices[name]["se"].as_f64().unwrap();
    assert_near(se("small"), 0.05 / 3000f64.sqrt(), 5e-5);
    assert_near(se("large"), se("small"), 1e-8);
    assert_eq!(se("same"), 0.0);

    let [small, large] = [0.0, 1e9].map(|offset| {
        let mut total = Sums::default();
        for block in 0..10 {
            let mut sums = Sums::default();
            (0..100).for_each(|at| sums.add(1.0, offset + f64::from(block * 100 + at).sin()));
            total.merge(&sums);
        }
        [total.mean(1000).se.unwrap(), total.conditional_mean(1000).se.unwrap()]
    });
    crate::assert_all_near(&large, &small, 1e-7);
}

#[test]
fn an_index_with_no_event_has_a_bound() {
    let outages = "component,failures_per_year,repair_hours\ngen:1,0.00001,1\n";
    for sampler in ["{max_samples: 500}", "{use: chronological, years: 5}"] {
        let lines = format!("stages: {{sampling: {sampler}, power_flow: copper-plate, indexing: adequacy}}");
        let results = study_of(&one_unit(100.0, 200.0), outages, &lines).run(1, &mut ()).unwrap();
        for figure in [results.index("lolf").unwrap(), results.bus_index("lolf", 2).unwrap()] {
            assert!(figure.value == Some(0.0) && figure.upper > Some(0.0), "{sampler}: {figure:?}");
        }
        // A bus with no load cannot lose any.
        assert_eq!(results.bus_index("epns", 1).unwrap().upper, None);
    }
}

#[test]
fn the_frequency_is_found_among_dozens_of_outages() {
    let units = vec![[1.0, 1.0, 90.0, -90.0, 1.0, 10.0]; 120];
    let case = matpower(&[[1.0, 3.0, 20.0, 0.0], [2.0, 1.0, 10.0, 0.0]], &units, &[[1.0, 2.0, 0.0, 0.01]]);
    let rates: String = (1..=120).map(|row| format!("gen:{row},876,10\n")).collect();
    let outages = format!("component,failures_per_year,repair_hours\nbranch:1,1,100\n{rates}");
    let lines = "stages: {sampling: {max_samples: 20000}, power_flow: dc, indexing: adequacy}";
    let results = study_of(&case, &outages, lines).run(2, &mut ()).unwrap();
    let (lolf, se) = figure(&results, "lolf");
    assert_near(lolf, 8760.0 / 8860.0, 3.0 * se);
    assert!(se < 0.08, "{se}");
    assert_near(figure(&results, "lold").0, 100.0, 1e-6);
}

#[test]
fn every_criterion_has_the_mean_and_the_quantiles_of_its_margins() {
    for criterion in ["d-prime", "l-index", "modal"] {
        let (folder, study, stage) =
            (Folder::default(), repository(MAIN_STUDY), format!("stages.stability.use={criterion}"));
        let settings =
            ["stages.sampling.cov=null", "stages.sampling.max_samples=1000", "stages.remedial=none", &stage];
        let settings = settings.iter().flat_map(|setting| ["--set", setting]);
        let arguments: Vec<&str> = ["run", study.to_str().unwrap(), "--json", "--states", "--out", "out"]
            .into_iter()
            .chain(settings)
            .collect();
        let results = folder.gridrisk(&arguments).json();
        let mut margins: Vec<f64> =
            rows(folder.path("out/states.csv")).iter().filter_map(|row| row["margin"].parse().ok()).collect();
        margins.sort_by(f64::total_cmp);
        let (count, value) =
            (margins.len() as f64, |name: &str| results["indices"][name]["value"].as_f64().unwrap());
        assert_near(value("margin_mean"), margins.iter().sum::<f64>() / count, 1e-9);
        for percent in [5.0, 50.0, 95.0] {
            let exact = margins[(count * percent / 100.0).ceil() as usize - 1];
            assert_near(value(&format!("margin_q{percent}")), exact, exact.abs() / 512.0);
        }
        let bars = results["tables"]["margins"].as_array().unwrap().iter();
        assert_near(
            bars.map(|bar| bar["probability"]["value"].as_f64().unwrap()).sum(),
            count / 1000.0,
            1e-9,
        );
    }
}

#[test]
fn several_outages_are_no_common_mode() {
    let (folder, study) = (Folder::default(), repository(MAIN_STUDY));
    let results = folder
        .gridrisk(&["run", study.to_str().unwrap(), "--json", "--set", "stages.sampling.max_samples=500"])
        .json();
    let worst = results["worst_states"].as_array().unwrap();
    assert!(worst.iter().any(|state| state["out"].as_array().unwrap().len() > 1));
    assert!(worst.iter().all(|state| state["what"] != "common mode"));
}
