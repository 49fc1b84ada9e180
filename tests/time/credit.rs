//! Capacity credit.

use gridrisk::study::credit::Request;
use support::assert_near;

use super::*;

/// The ELCC and the EFC.
fn credit(mut study: Study, index: &str) -> [Estimate; 2] {
    let mut request = Request::default();
    request.index = index.into();
    let credit = study.credit(&request, 2, &mut ()).unwrap_or_else(|error| panic!("{error}"));
    [credit.figures[0].1, credit.figures[1].1]
}

#[test]
fn a_unit_that_never_fails_is_worth_its_size() {
    let samplers =
        ["{use: chronological, years: 60}", "{max_samples: 20000}", "{use: importance, max_samples: 2000}"];
    for (sampling, index) in samplers.into_iter().zip(["lole", "eens", "eens"]).chain([(samplers[0], "eens")])
    {
        let settings =
            ["units.firm={bus: 3, mw: 73}", "load.sigma=0.02", &format!("stages.sampling={sampling}")];
        for figure in credit(study(RTS_YEARS, &settings), index) {
            assert_eq!((figure.value, figure.se), (Some(73.0), Some(0.0)), "{sampling} {index}");
        }
    }
}

/// A 20 MW unit that is out a quarter of the time.
const UNIT: &str = "units.new={bus: 2, mw: 20, outage: {mttf_hours: 30, mttr_hours: 10}}";
/// Up to 10 MW more load fails in the same states, so the unit is worth its mean 15 MW until then. The
/// rest is spent faster, since with the unit out and one other, 0.25 × 0.243, load is lost too.
const ELCC: f64 = 10.0 + 5.0 * Small::LOLP / (Small::LOLP + 0.25 * 0.243);
const EFC: f64 = 15.0;

#[test]
fn enumeration_gives_the_closed_form() {
    let [elcc, efc] =
        credit(Small::new().study(&[UNIT, "stages.sampling={use: enumerate, depth: 4}"]), "eens");
    assert_near(elcc.value.unwrap(), ELCC, 0.02);
    assert_near(efc.value.unwrap(), EFC, 0.02);
}

#[test]
fn its_errors_are_the_spread_over_seeds() {
    let small = Small::new();
    let (mut squares, seeds) = ([0.0; 2], 30);
    for seed in 1..=seeds {
        let settings = [
            UNIT,
            "stages.sampling={max_samples: 1200}",
            "stages.indexing.frequency=false",
            &format!("seed={seed}"),
        ];
        for ((figure, exact), squares) in
            credit(small.study(&settings), "eens").iter().zip([ELCC, EFC]).zip(&mut squares)
        {
            *squares += ((figure.value.unwrap() - exact) / figure.se.unwrap()).powi(2) / f64::from(seeds);
        }
    }
    // The 99.8% range of a mean of 30 squared normal numbers.
    assert!(squares.iter().all(|mean| (0.38..2.0).contains(mean)), "{squares:?}");
    let [elcc, efc] = credit(small.study(&[UNIT]), "eens");
    assert_agrees(Some(elcc), ELCC, 0.03);
    assert_agrees(Some(efc), EFC, 0.03);
}

#[test]
fn a_store_is_worth_more_the_longer_it_lasts() {
    let elcc = |mwh: u32| {
        let store = format!("storage.cell={{bus: 3, mw: 100, mwh: {mwh}}}");
        credit(study(RTS_YEARS, &[&store, "stages.sampling.years=60"]), "eens")[0].value.unwrap()
    };
    let [short, long, endless] = [100, 400, 1_000_000].map(elcc);
    assert!(0.0 < short && short < long && long < 99.0, "{short} {long}");
    assert_near(endless, 100.0, 0.1);
}

#[test]
fn the_command_values_a_unit_of_the_network_and_refuses_what_has_no_credit() {
    let small = Small::new();
    let json =
        small.0.gridrisk(&["credit", "study.yaml", "--of", "gen:3", "--method", "efc", "--json"]).json();
    let [lower, value, upper] = ["lower", "value", "upper"].map(|key| json["efc"][key].as_f64().unwrap());
    assert!(
        0.0 < lower && lower < value && value < upper && upper < 50.0 && json.get("elcc").is_none(),
        "{json}"
    );
    // Every year loses load without the unit, whatever load is added.
    let flat = ["--of", "gen:3", "--index", "p_loss_year", "--method", "elcc", "--json"];
    let flat = small.0.gridrisk(&[&["credit", "study.yaml"][..], &flat].concat());
    assert!(flat.json()["elcc"]["lower"].is_null() && flat.stderr.contains("does not settle the ELCC"));
    small.command("credit", &[]).assert_refused(&["nothing to value"]);
    small.0.gridrisk(&["credit", "study.yaml", "--of", "branch:1"]).assert_refused(&["not a unit"]);
    small
        .0
        .gridrisk(&["credit", "study.yaml", "--of", "gen:1", "--index", "eans"])
        .assert_refused(&["did you mean `eens`"]);
    let store = "storage.cell={bus: 2, mw: 10, mwh: 10}";
    small
        .command("credit", &[store, "stages.sampling={max_samples: 10}"])
        .assert_refused(&["needs the chronological"]);
    let riskless = small.command("credit", &[store, "outages=null"]);
    assert!(riskless.status == 1 && riskless.stderr.contains("no risk to lower"), "{}", riskless.stderr);
}
