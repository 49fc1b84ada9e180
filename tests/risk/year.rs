//! The risk of a year.

use crate::support::{assert_near, matpower};
use crate::{Found, YEAR, assert_close, normal_mean, number, radial};

const FLAT: &str = "load: {sigma: 0.02}\nstages: {sampling: {use: trajectory, commitment: all, maintenance: given}, stability: none, remedial: none, indexing: voltage-risk}";
const CAUSES: [&str; 6] =
    ["mw_limit", "reactive_limit", "voltage_floor", "voltage_ceiling", "rating", "no_supply"];

fn loadability(found: &Found) -> f64 {
    number(&found.rows("risk_by_hour")[0]["loadability_mw"])
}

#[test]
fn the_hours_sum_to_the_total_and_so_do_the_causes() {
    let found = Found::run(YEAR, &["stages.stability=none"]);
    let total = found.index("voltage_risk");
    assert!(total > 0.0 && found.rows("risk_by_hour").len() == 8736 && found.index("hours_unsolved") == 0.0);
    assert_close(found.sum("risk_by_hour", "risk"), total, 1e-12);
    assert_close(found.sum("risk_by_cause", "risk"), total, 1e-12);
    assert_close(CAUSES.iter().map(|cause| found.index(&format!("risk_{cause}"))).sum(), total, 1e-12);
    assert!(
        found
            .rows("risk_by_hour")
            .iter()
            .all(|hour| number(&hour["loadability_mw"]) < number(&hour["committed_mw"]))
    );
}

#[test]
fn a_radial_load_between_two_voltage_limits() {
    // With 1.1 pu at the source and 0.85 pu at a load of unity power factor.
    let most = 1000.0 * 0.85 * (1.1f64.powi(2) - 0.85f64.powi(2)).sqrt();
    let load = |z: f64| 570.0 * (1.0 + 0.02 * z);
    let found = Found::of(&radial(570.0), FLAT, &[]);
    assert_close(loadability(&found), most, 1e-6);
    assert_close(
        found.index("voltage_risk"),
        8760.0 * normal_mean(|z| f64::from(load(z) > most) * 300.0 * load(z)),
        1e-3,
    );
    let excess = Found::of(&radial(570.0), FLAT, &["stages.indexing.curtailment=excess"]);
    assert_close(
        excess.index("voltage_risk"),
        8760.0 * normal_mean(|z| 300.0 * (load(z) - most).max(0.0)),
        1e-4,
    );

    let listed = "stages.indexing.contingencies=[{out: branch:1, probability: 0.01}, {out: branch:1 branch:2, probability: 0.001}]";
    let failing = Found::of(&radial(570.0), FLAT, &[listed]);
    let lost = 8760.0 * 300.0 * 570.0;
    assert_close(failing.index("risk_no_supply"), 0.001 * lost, 1e-9);
    assert_close(failing.index("voltage_risk"), 0.989 * found.index("voltage_risk") + 0.011 * lost, 1e-6);
}

#[test]
fn the_shares_of_the_causes_match_finite_differences() {
    // A small plant beside the load, and a large one far from it, over a line that may have a rating.
    let study = |[mw, mvar, floor, ceiling, rating]: [f64; 5], has_rating: bool| {
        let units =
            [[1.0, 300.0, 9999.0, -9999.0, 1.0, 9999.0], [2.0, 100.0, 40.0 * mvar, -10.0, 1.0, 100.0 * mw]];
        let network =
            matpower(&[[1.0, 3.0, 0.0, 0.0], [2.0, 2.0, 530.0, 100.0]], &units, &[[1.0, 2.0, 0.02, 0.1]])
                .replace(" 1.1 0.9;", &format!(" {} 0.9;", 1.1 * ceiling.sqrt()))
                .replace("0.1 0 0 ", &format!("0.1 0 {} ", 400.0 * rating));
        let settings = [
            format!("stages.indexing.v_min={}", 0.85 * floor.sqrt()),
            format!("stages.indexing.rating_limits={has_rating}"),
        ];
        Found::beginning_of(&network, FLAT, &[&settings[0], &settings[1]])
    };
    for has_rating in [false, true] {
        let found = study([1.0; 5], has_rating);
        let gains = [0, 1, 2, 3, 4].map(|limit| {
            let eased = std::array::from_fn(|at| if at == limit { 1.0002 } else { 1.0 });
            (loadability(&study(eased, has_rating)) - loadability(&found)).abs()
        });
        assert_eq!(gains.iter().filter(|&&gain| gain > 1e-4).count(), 4, "{gains:?}");
        for (cause, gain) in CAUSES.iter().zip(gains) {
            assert_near(
                found.index(&format!("risk_{cause}")) / found.index("voltage_risk"),
                gain / gains.iter().sum::<f64>(),
                1e-3,
            );
        }
    }
}

#[test]
fn the_weights_decide_which_zone_grows_and_which_is_curtailed() {
    // Lossless lines from one unit. Each MW at bus 2 takes 1 Mvar of the unit's 150, and one at bus 3 half as much.
    let network = |mw: f64| {
        let buses = [[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, mw, mw], [3.0, 1.0, mw, mw / 2.0]];
        matpower(
            &buses,
            &[[1.0, 0.0, 150.0, -150.0, 1.0, 9999.0]],
            &[[1.0, 2.0, 0.0, 1e-5], [1.0, 3.0, 0.0, 1e-5]],
        )
    };
    for (mw, weight, expected) in [
        (60.0, 1.0, 60.0 + 180.0),
        (60.0, 3.0, 120.0 + 60.0),
        (120.0, 1.0, 90.0 + 120.0),
        (120.0, 3.0, 120.0 + 60.0),
    ] {
        let zones = format!("stages.indexing.zones=[{{buses: [2], weight: {weight}}}]");
        let found = Found::beginning_of(&network(mw), FLAT, &[&zones]);
        assert_near(loadability(&found), expected, 0.05);
        assert_eq!(found.index("hours_unweighted"), 0.0);
    }
    assert_near(loadability(&Found::beginning_of(&network(60.0), FLAT, &[])), 200.0, 0.05);
}
