use gridrisk::stages::Class;
use num_complex::Complex64;

use crate::support::{Folder, MAIN_STUDY, assert_near, case, repository, rows, study};
use crate::{dense, state, study_of};

fn assert_reference_margins(name: &str) {
    let path = case(name);
    let verdict = Folder::default()
        .gridrisk(&["stability", path.to_str().unwrap(), "--criterion", "d-prime", "--json"])
        .json();
    for (bus, expected) in
        verdict["buses"].as_array().unwrap().iter().zip(rows(format!("tests/reference/criteria_{name}.csv")))
    {
        for (key, column) in [("value", "d_prime_margin"), ("det", "d_prime_det")] {
            match expected[column].parse::<f64>() {
                Ok(expected) => {
                    assert_near(bus[key].as_f64().unwrap(), expected, 1e-5 * expected.abs().max(1.0))
                }
                Err(_) => assert!(bus[key].is_null()),
            }
        }
    }
}

#[test]
fn margins_and_determinants_match_the_reference() {
    assert_reference_margins("two_bus");
    assert_reference_margins("rts24");
}

#[outside_files::test]
fn margins_and_determinants_match_the_reference_on_118_buses() {
    assert_reference_margins("case118");
}

#[test]
fn margins_match_finite_differences_on_both_sides_of_the_nose() {
    let mut study = study(MAIN_STUDY, &[]);
    for (out, load, class) in
        [("gen:9", 0.9744, Class::Marginal), ("branch:9 shunt:6 gen:23@200", 0.8, Class::Health)]
    {
        let state = state(&mut study, out, load);
        assert_eq!(state.class, class);
        let buses: Vec<usize> = (0..24).filter(|&bus| !state.point.margins.by_bus[bus].is_nan()).collect();
        assert_eq!(buses.len(), 24 - state.point.topology.islands.len());
        for (&bus, expected) in buses.iter().zip(dense::margins(&state.point, &buses)) {
            assert_near(state.point.margins.by_bus[bus], expected, 1e-4);
        }
    }
}

#[outside_files::test]
fn the_instability_of_case300_at_its_own_point_is_real() {
    let path = case("case300");
    let point = state(&mut study_of(&std::fs::read_to_string(path).unwrap(), "", ""), "", 1.0).point;
    let expected = dense::margins(&point, &[point.margins.critical_bus.unwrap()])[0];
    assert!(expected < 0.0);
    assert_near(point.margins.least.unwrap(), expected, 1e-3);
}

#[test]
fn the_two_bus_equivalent_balances_with_its_source() {
    let explained = Folder::default()
        .gridrisk(&["explain", repository(MAIN_STUDY).to_str().unwrap(), "--outage", "gen:23", "--json"])
        .json();
    let equivalent = &explained["stability"]["equivalent"];
    let number = |value: &serde_json::Value, key: &str| value[key].as_f64().unwrap();
    let [v, source] = [equivalent, &equivalent["source"]]
        .map(|bus| Complex64::from_polar(number(bus, "vm"), number(bus, "va").to_radians()));
    let own = Complex64::new(number(equivalent, "g22"), number(equivalent, "b22"));
    let series = Complex64::new(number(&equivalent["source"], "g"), number(&equivalent["source"], "b"));
    let power = 100.0 * v * (own * v - series * source).conj();
    assert_eq!(equivalent["bus"], explained["critical_bus"]);
    assert_near(power.re, number(equivalent, "p_mw"), 1e-6);
    assert_near(power.im, number(equivalent, "q_mvar"), 1e-6);
    assert_near(
        100.0 * (1.0 - power.norm() / number(equivalent, "s_max_mva")),
        number(&explained, "margin"),
        1e-8,
    );
}
