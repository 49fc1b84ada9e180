//! The distribution of the available transfer capability.

use crate::support::{assert_near, matpower};
use crate::{FLOWS, Found, assert_close, number, phi};

#[test]
fn a_tie_line_has_its_rating_less_the_load_to_spare() {
    // Area 2 has a load of 200 MW, and a line of 230 MVA brings it all.
    let network = matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 200.0, 0.0]],
        &[[1.0, 200.0, 999.0, -999.0, 1.0, 220.0]],
        &[[1.0, 2.0, 0.0, 0.001]],
    )
    .replace("2 1 200 0 0 0 1 ", "2 1 200 0 0 0 2 ")
    .replace("0.001 0 0 ", "0.001 0 230 ");
    for method in ["linear", "multi-point", "monte-carlo"] {
        let keys = format!(
            "load: {{sigma: 0.1}}\nstages: {{indexing: {{use: distributions, method: {method}, samples: 10000, transfer: {{from: 1, to: 2}}}}}}"
        );
        for (setting, spare) in [("mw_limits=false", 30.0), ("mw_limits=true", 20.0f64)] {
            let found = Found::of(&network, &keys, &[&format!("stages.indexing.transfer.{setting}")]);
            let z = spare / 20.0;
            assert_near(
                found.index("atc_mean"),
                spare * phi(z) + 20.0 * (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt(),
                0.6,
            );
            assert_near(found.index("p_atc_short"), phi(-z), 0.012);
            assert_near(number(&found.quantity("atc", "system")["q50"]), spare, 0.8);
        }
    }
}

#[test]
fn on_the_rts_the_analytic_methods_follow_a_cpf_in_each_state() {
    let by = |method: &str| {
        Found::run(FLOWS, &[&format!("stages.indexing.method={method}"), "stages.indexing.samples=5000"])
    };
    let sampled = by("monte-carlo");
    for found in [by("linear"), by("multi-point")] {
        assert_close(found.index("atc_mean"), sampled.index("atc_mean"), 0.005);
        assert_close(found.index("atc_deviation"), sampled.index("atc_deviation"), 0.04);
    }
}
