use crate::support::{assert_near, matpower};
use crate::{state, study_of};

/// Three plants around a load of 150 MW, with a schedule of 153 MW.
fn star(costs: &str) -> String {
    let buses = [[1.0, 3.0, 0.0, 0.0], [2.0, 2.0, 0.0, 0.0], [3.0, 2.0, 0.0, 0.0], [4.0, 1.0, 150.0, 0.0]];
    let units = [(1.0, 83.0, 100.0), (2.0, 50.0, 200.0), (3.0, 20.0, 100.0)]
        .map(|(bus, pg, p_max)| [bus, pg, 999.0, -999.0, 1.0, p_max]);
    matpower(&buses, &units, &[[1.0, 4.0, 0.0, 0.1], [2.0, 4.0, 0.0, 0.2], [3.0, 4.0, 0.0, 0.05]]) + costs
}

#[track_caller]
fn assert_dispatch(network: &str, stage: &str, out: &str, load: f64, expected: [f64; 3]) {
    let state = state(&mut study_of(network, "", &format!("stages: {{dispatch: {stage}}}")), out, load);
    state.point.schedule.pg.iter().zip(expected).for_each(|(&pg, expected)| assert_near(pg, expected, 1e-9));
}

#[test]
fn proportional_keeps_the_allowance_and_shares_by_headroom() {
    assert_dispatch(&star(""), "proportional", "", 1.1, [91.3, 55.0, 22.0]);
    assert_dispatch(
        &star(""),
        "proportional",
        "gen:1",
        1.0,
        [0.0, 50.0 + 83.0 * 150.0 / 230.0, 20.0 + 83.0 * 80.0 / 230.0],
    );
    assert_dispatch(
        &star(""),
        "proportional",
        "",
        2.0,
        [100.0, 100.0 + 66.0 * 100.0 / 160.0, 40.0 + 66.0 * 60.0 / 160.0],
    );
}

#[test]
fn proportional_keeps_a_negative_schedule() {
    let pumping = star("").replace("3 20 0", "3 -20 0").replace("2 50 0", "2 90 0");
    assert_dispatch(&pumping, "proportional", "gen:1", 1.0, [0.0, 173.0, -20.0]);
}

#[test]
fn as_given_changes_only_what_has_failed() {
    assert_dispatch(&star(""), "as-given", "gen:1@60 gen:3", 1.3, [60.0, 50.0, 0.0]);
}

#[test]
fn merit_order_goes_by_average_cost_and_shares_a_price_by_size() {
    // Average costs at full output: 10 + 0.1 × 100, 4000 / 200, and 12.
    let costs = "mpc.gencost = [2 0 0 3 0.1 10 7; 1 0 0 3 0 0 50 500 200 4000; 2 0 0 2 12 900];";
    assert_dispatch(&star(costs), "merit-order", "", 1.0, [50.0 / 3.0, 100.0 / 3.0, 100.0]);
    assert_dispatch(&star(costs), "merit-order", "gen:3@30", 1.0, [40.0, 80.0, 30.0]);
    assert_dispatch(&star(""), "merit-order", "", 1.0, [37.5, 75.0, 37.5]);
    assert!(
        study_of(&star(""), "", "stages: {dispatch: merit-order}")
            .setup()
            .notes
            .iter()
            .any(|note| note.contains("no costs"))
    );
}

#[test]
fn min_deviation_moves_each_unit_by_the_inverse_of_its_weight() {
    assert_dispatch(&star(""), "min-deviation", "", 1.1, [86.0, 56.0, 23.0]);
    assert_dispatch(
        &star(""),
        "min-deviation",
        "",
        2.0,
        [100.0, 50.0 + 130.0 * 2.0 / 3.0, 20.0 + 130.0 / 3.0],
    );
    assert_dispatch(&star(""), "min-deviation", "", 0.42, [83.0 - 70.0 / 3.0, 50.0 - 140.0 / 3.0, 0.0]);
    assert_dispatch(
        &star(""),
        "{use: min-deviation, weights: {'gen:1': 1, 'gen:2': 2, 'gen:3': 2}}",
        "",
        1.1,
        [89.0, 53.0, 23.0],
    );

    let parallel = |a: f64, b: f64| a * b / (a + b);
    let shares =
        [0.1 + parallel(0.2, 0.05), 0.2 + parallel(0.1, 0.05), 0.05 + parallel(0.1, 0.2)].map(f64::recip);
    let moved = shares.map(|share| 12.0 * share / shares.iter().sum::<f64>());
    assert_dispatch(
        &star(""),
        "{use: min-deviation, weights: reactance}",
        "",
        1.1,
        [83.0 + moved[0], 50.0 + moved[1], 20.0 + moved[2]],
    );
}

#[test]
fn a_deficit_is_cut_and_capacity_equal_to_load_is_no_loss() {
    let mut study = study_of(&star(""), "", "");
    assert_near(state(&mut study, "gen:2 gen:3", 1.0).shed.deficit, 50.0, 1e-9);
    assert_eq!(state(&mut study, "gen:2 gen:3@50", 1.0).shed.total(), 0.0);
}
