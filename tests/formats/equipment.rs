//! What every format says of its sources, loads and ratings, beyond a power flow's data.

use gridrisk::network::{BusKind, Network};
use num_complex::Complex64;

use crate::support::assert_near;
use crate::{assert_noted, edited, read, solve, text};

fn case(name: &str) -> Network {
    read(name, text(name)).unwrap()
}

#[test]
fn a_swing_bus_with_no_unit_is_an_infinite_bus() {
    let matpower = "mpc.baseMVA = 100;
        mpc.bus = [1 3 0 0 0 0 1 1 0 138 1 1.1 0.9; 2 1 50 15 0 0 1 1 0 138 1 1.1 0.9];
        mpc.gen = [1 9 0 9 -9 1.05 100 0 9 0];
        mpc.branch = [1 2 0.01 0.1 0 0 0 0 0 0 1];";
    for (name, content, row) in [("a.raw", text("swing_without_unit.raw"), 0), ("a.m", matpower.into(), 1)] {
        let point = solve(name, content);
        assert_near(point.flow.v[0].norm(), 1.0, 1e-9);
        assert_near(point.flow.v[1].norm(), 0.97833, 1e-5);
        assert_eq!(point.network().units[row].name.as_deref(), Some("infinite bus 1"));
        assert_noted(
            &point.network().notes,
            &["no unit to supply their island, given one with no limits: 1."],
        );
    }
    let supplied = matpower.replace("9 0];", "9 0; 2 50 0 99 -99 1 100 1 60 0];");
    assert_eq!(read("a.m", supplied).unwrap().units.len(), 2);
}

#[test]
fn every_reference_keeps_its_own_angle() {
    let buses = case("two_external_grids.json").buses;
    let held: Vec<_> = buses.iter().map(|bus| (bus.kind == BusKind::Reference, bus.va)).collect();
    assert_eq!(held, [(true, 0.0), (false, -150.0), (true, -153.0)]);
}

#[test]
fn fuels_and_technologies_are_kept_and_written() {
    for more in [
        "mpc.gentype = {'ST'; 'HY'}; mpc.genfuel = {'coal'; 'hydro'};",
        "mpc.gen_name = {'A' 'ST' 'coal'; 'B' 'HY' 'hydro'};",
    ] {
        let network = read("four.m", text("four.m") + more).unwrap();
        let again = read("again.m", gridrisk::formats::matpower::write(&network, "again").0).unwrap();
        for unit in [&network.units[1], &again.units[1]] {
            assert_eq!((unit.technology.as_deref(), unit.fuel.as_deref()), (Some("HY"), Some("hydro")));
        }
    }
}

#[test]
fn every_format_tells_its_transformers_from_its_lines() {
    for name in ["four.m", "four.raw", "four.pwf", "four.cdf"] {
        let kinds: Vec<bool> = case(name).branches.iter().map(|branch| branch.is_transformer).collect();
        assert_eq!(kinds, [false, false, false, false, true], "{name}");
    }
}

#[test]
fn ratings_are_currents_where_the_file_says_so() {
    let currents =
        |network: Network| network.branches.iter().map(|one| one.rating_is_current).collect::<Vec<_>>();
    let with = |flags| currents(read("four.raw", edited("four.raw", &[("33, 0, 0", flags)])).unwrap());
    assert_eq!(with("33, 0, 1"), [true, true, true, true, false]);
    assert_eq!(with("33, 1, 0"), [false, false, false, false, true]);
    assert_eq!(currents(case("rating_as_current.raw")), [true]);
    assert_eq!(currents(case("two_external_grids.json")), [true, false]);
}

#[test]
fn a_load_that_does_not_scale_is_part_of_its_buses_load() {
    let bus = &case("fixed_load.raw").buses[1];
    assert_eq!((bus.pd, bus.fixed_load), (80.0, Complex64::new(80.0, 30.0)));
    assert!(case("four.raw").buses.iter().all(|bus| bus.fixed_load == Complex64::ZERO));
}

#[test]
fn only_a_stated_negative_range_makes_a_dispatchable_load() {
    let kinds: Vec<bool> =
        case("dispatchable_load.m").units.iter().map(|unit| unit.is_dispatchable_load()).collect();
    assert_eq!(kinds, [false, false, true]);
    let condenser =
        edited("fixed_load.raw", &[("100,500,0,1,1", "100,500,0,1,1\n1,'2',0,0,9,-9,1,,,,,,,,1,,0,-9999")]);
    assert!(!read("a.raw", condenser).unwrap().units[1].is_dispatchable_load());
}
