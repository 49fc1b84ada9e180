//! Limits along the curve, on networks small enough for closed forms.

use crate::support::assert_near;
use crate::*;

/// A load at bus 2, behind 0.1 pu, where units with these (Qmax, Qmin) hold 1 pu and give no MW.
fn supported(mw: f64, units: &[(f64, f64)]) -> String {
    let local = units.iter().map(|&(q_max, q_min)| [2.0, 0.0, q_max, q_min, 1.0, 0.0]);
    let units: Vec<_> = local.chain([[1.0, mw, 9999.0, -9999.0, 1.0, 9999.0]]).collect();
    matpower(&[[1.0, 3.0, 0.0, 0.0], [2.0, 2.0, mw, 0.0]], &units, &[[1.0, 2.0, 0.0, 0.1]])
}

/// The MW at which that bus needs this much Mvar to hold 1 pu.
fn mw_at_limit(mvar: f64) -> f64 {
    1000.0 * (1.0 - (1.0 - mvar / 1000.0).powi(2)).sqrt()
}

/// The MW at the nose when it gives this much Mvar at any voltage.
fn mw_at_nose(mvar: f64) -> f64 {
    1000.0 * (0.25 + mvar / 1000.0).sqrt()
}

#[track_caller]
fn assert_end(found: &Value, ending: &str, loadability: f64) {
    assert_eq!(found["ending"], ending);
    assert_near(number(&found["loadability"]), loadability, 1e-6);
}

#[test]
fn a_small_limit_leads_on_to_a_nose_and_a_large_one_ends_the_curve() {
    let found = stability_of(&supported(100.0, &[(30.0, -30.0), (70.0, -70.0)]), "cpf", &[]);
    assert_end(&found, "nose", mw_at_nose(100.0) / 100.0);
    assert_eq!(found["events"][0]["event"], "q_max");
    assert_near(number(&found["events"][0]["load"]), mw_at_limit(100.0) / 100.0, 1e-6);
    let found = stability_of(&supported(100.0, &[(700.0, -700.0)]), "cpf", &[]);
    assert_end(&found, "limit-induced", mw_at_limit(700.0) / 100.0);
}

#[test]
fn a_bus_that_starts_at_its_lower_limit_is_released() {
    let found = stability_of(&supported(100.0, &[(100.0, 50.0)]), "cpf", &[]);
    assert_end(&found, "nose", mw_at_nose(100.0) / 100.0);
    assert_eq!([&found["events"][0]["event"], &found["events"][1]["event"]], ["release", "q_max"]);
    assert_near(number(&found["events"][0]["load"]), mw_at_limit(50.0) / 100.0, 1e-6);
}

#[test]
fn starts_at_a_limit_go_forwards() {
    for units in [&[(2.0, -2.0)][..], &[(2.0, 2.0)], &[(0.0, 0.0), (2.0, -50.0)], &[(60.0, 60.0)]] {
        let mvar = units.iter().map(|unit| unit.0).sum();
        assert_end(&stability_of(&supported(100.0, units), "cpf", &[]), "nose", mw_at_nose(mvar) / 100.0);
    }
}

#[test]
fn a_point_past_a_limit_induced_bifurcation_has_a_negative_margin() {
    for more in [&[][..], &["--no-q-limits", "--set", "q_limits=true"]] {
        let found = stability_of(&supported(960.0, &[(700.0, -700.0)]), "cpf", more);
        assert_end(&found, "limit-induced", mw_at_limit(700.0) / 960.0);
        assert_eq!(found["stable"], false);
    }
}

#[test]
fn twin_buses_switch_at_the_same_load() {
    let network = matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 2.0, 100.0, 0.0], [3.0, 2.0, 100.0, 0.0]],
        &[
            [1.0, 200.0, 9999.0, -9999.0, 1.0, 9999.0],
            [2.0, 0.0, 100.0, 0.0, 1.0, 0.0],
            [3.0, 0.0, 100.0, 0.0, 1.0, 0.0],
        ],
        &[[1.0, 2.0, 0.0, 0.1], [1.0, 3.0, 0.0, 0.1]],
    );
    assert_end(&stability_of(&network, "cpf", &[]), "nose", mw_at_nose(100.0) / 100.0);
    let network = network.replace(" 0 0 100 0 1 ", " 0 0 700 0 1 ");
    assert_end(&stability_of(&network, "cpf", &[]), "limit-induced", mw_at_limit(700.0) / 100.0);
}

#[test]
fn the_voltage_band_ends_the_curve_even_below_the_present_load() {
    let at_band = 1000.0 * 0.9 * 0.19f64.sqrt();
    for mw in [100.0, 450.0] {
        let found = stability_of(&radial(mw, 0.0), "cpf", &["--set", "voltage_limits=true"]);
        assert_end(&found, "voltage-limit", at_band / mw);
        assert_near(number(&found["buses"][1]["value"]), 0.9, 1e-6);
    }
}

#[test]
fn a_rating_ends_the_curve() {
    let network = radial(100.0, 0.0).replace("0.1 0 0 0 0", "0.1 0 300 0 0");
    // 3 pu of current drops the voltage by 0.3 pu, at a right angle.
    let found = stability_of(&network, "cpf", &["--set", "rating_limits=true"]);
    assert_end(&found, "rating-limit", 3.0 * 0.91f64.sqrt());
}

#[test]
fn a_full_unit_leaves_its_share_to_the_others() {
    let network = |slack_mw: f64| {
        matpower(
            &[[1.0, 3.0, 0.0, 0.0], [2.0, 2.0, 100.0, 0.0]],
            &[[1.0, 50.0, 9999.0, -9999.0, 1.0, slack_mw], [2.0, 50.0, 100.0, -100.0, 1.0, 80.0]],
            &[[1.0, 2.0, 0.0, 0.1]],
        )
    };
    let found = stability_of(&network(9999.0), "cpf", &["--set", "mw_limits=true"]);
    assert_end(&found, "nose", (80.0 + mw_at_nose(100.0)) / 100.0);
    assert_eq!(found["events"][0]["event"], "p_max");
    assert_near(number(&found["events"][0]["load"]), 1.6, 1e-6);
    assert_end(&stability_of(&network(200.0), "cpf", &["--set", "mw_limits=true"]), "mw-limit", 2.8);
}

#[test]
fn a_pump_keeps_its_schedule_under_mw_limits() {
    let network = matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 100.0, 0.0]],
        &[[1.0, 150.0, 9999.0, -9999.0, 1.0, 9999.0], [2.0, -50.0, 0.0, 0.0, 1.0, 0.0]],
        &[[1.0, 2.0, 0.0, 0.1]],
    );
    assert_end(&stability_of(&network, "cpf", &[]), "nose", 500.0 / 150.0);
    assert_end(&stability_of(&network, "cpf", &["--set", "mw_limits=true"]), "nose", 4.5);
}
