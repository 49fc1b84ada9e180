//! files/make.py made these nets and their solutions with pandapower.

use serde_json::json;

use crate::support::{assert_near, repository, rows};
use crate::{assert_noted, assert_refused, assert_voltages, edited, read, solve_file, text};

#[test]
fn voltages_match_pandapowers() {
    for solver in ["newton", "quadratized"] {
        let path = repository("tests/formats/files/every_element.json");
        let point = solve_file(&path, json!({"use": solver}), &[], 1.0);
        for row in rows(path.with_extension("csv")) {
            let bus = point.network().bus_position(row["bus"].parse().unwrap()).unwrap();
            assert_near(point.flow.v[bus].norm(), row["vm_pu"].parse().unwrap(), 1e-6);
            assert_near(point.angles()[bus], row["va_degree"].parse().unwrap(), 1e-4);
        }
    }
}

#[test]
fn a_tap_changer_ends_at_the_position_of_pandapowers_controller() {
    let path = repository("tests/formats/files/tap_control.json");
    let point = solve_file(&path, json!({"taps": true}), &[], 1.0);
    // A step is 0.018 pu. The magnetising current, which here does not follow the tap, is worth 1e-5.
    assert_near(point.flow.v[2].norm(), rows(path.with_extension("csv"))[2]["vm_pu"].parse().unwrap(), 1e-4);
}

#[test]
fn names_places_limits_and_costs_are_kept() {
    let network = read("net", text("every_element.json")).unwrap();
    let (bus, hydro) = (&network.buses[4], &network.units[1]);
    assert_eq!((bus.id, bus.name.as_deref(), bus.position), (7, Some("Estação 7"), Some((7.0, 14.0))));
    assert_eq!((hydro.name.as_deref(), hydro.p_max), (Some("North hydro"), 80.0));
    assert_eq!(hydro.cost.as_ref().unwrap().at(10.0), 120.0);
    assert_near(network.branches[0].rating.unwrap(), 2.0 * 0.6 * 110.0 * 3f64.sqrt(), 1e-9);
    assert_noted(&network.notes, &["net.load out of service: 1.", "no MW limit, taken as unlimited"]);
}

#[test]
fn a_nets_own_options_are_followed_or_named() {
    let name = "line_temperature.json";
    assert_voltages(name, text(name), &[1.02, 0.9961172, 0.9925934, 0.9763562, 0.9747853], 1e-6);
    let with = |options| edited(name, &[("\"consider_line_temperature\": true", options)]);
    assert_voltages(
        name,
        with("\"trafo_model\": \"pi\""),
        &[1.02, 0.9985486, 0.9952784, 0.9791182, 0.977552],
        1e-6,
    );
    let notes = read(name, with("\"distributed_slack\": true, \"numba\": true")).unwrap().notes;
    assert_noted(&notes, &["not followed: distributed_slack.", "line.temperature_degree_celsius"]);
}

#[test]
fn a_static_generator_keeps_within_its_limits_and_to_its_output() {
    let name = "sgen_q_limits.json";
    assert_voltages(name, text(name), &[1.02, 1.0006602, 0.9993698, 0.9907479, 0.9863115], 1e-6);
    assert_eq!(read("a.json", text("fixed_sgen.json")).unwrap().capacity_mw(), 60.0);
    let controllable = edited("fixed_sgen.json", &[("1.0,false,null,false", "1.0,true,null,false")]);
    assert_eq!(read("a.json", controllable).unwrap().capacity_mw(), 110.0);
}

#[test]
fn an_impedance_may_differ_in_its_two_directions() {
    let name = "asymmetric_impedance.json";
    let point = assert_voltages(name, text(name), &[1.02, 1.0097563, 1.0003238], 1e-6);
    assert_near(point.angles()[2], -151.64916, 1e-4);
}

#[test]
fn a_bad_cell_is_refused_by_table_and_index() {
    let net = edited("tap_control.json", &[("70.0,0.12", "null,0.12")]);
    assert_refused(read("net.json", net), &["net.line, index 0", "length_km is missing"]);
    assert_refused(read("net.json", &text("tap_control.json")[..900]), &["line", "not valid JSON"]);
}
