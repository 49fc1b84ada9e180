//! Other people's files.

use gridrisk::stages::{Point, Role};
use serde_json::{Value, json};

use crate::support::{Folder, network, outside, rows, study};
use crate::{assert_same_voltages, solve, solve_file};

fn flow(name: &str) -> Point {
    solve_file(&outside(name), Value::Null, &[], 1.0)
}

/// The buses whose voltage is further than `tolerance` from the one in the file.
fn astray(point: &Point, tolerance: f64) -> Vec<u64> {
    assert!(point.is_solved() && point.flow.roles.iter().any(|role| *role != Role::Off));
    let live = point
        .network()
        .buses
        .iter()
        .zip(&point.flow.v)
        .zip(&point.flow.roles)
        .filter(|(_, role)| **role != Role::Off);
    live.filter(|((bus, v), _)| (bus.vm - v.norm()).abs() > tolerance).map(|((bus, _), _)| bus.id).collect()
}

#[outside_files::test]
fn every_network_reads_and_its_blank_table_names_every_component() {
    for format in ["matpower", "psse", "cdf", "pwf", "odd"] {
        for file in outside(format).read_dir().unwrap() {
            let (path, folder) = (file.unwrap().path(), Folder::default());
            let network = network(&path);
            folder.write("outages.csv", gridrisk::formats::outage_table::blank(&network));
            let rate = json!({"unavailability": 0.1});
            let outages = json!({"file": "outages.csv", "defaults": {"gen": rate, "branch": rate, "shunt": rate, "dc": rate}});
            let yaml = json!({"version": 1, "network": path, "outages": outages, "stages": {"power_flow": "copper-plate"}});
            let study = study(folder.write("study.yaml", yaml.to_string()), &[]);
            let rows = folder.read("outages.csv").lines().count() - 1;
            assert_eq!(study.setup().outages.modes().len(), rows, "{}", path.display());
        }
    }
}

#[outside_files::test]
fn solved_files_reproduce_their_voltages() {
    for (name, tolerance) in [
        ("psse/IEEE_118_bus.raw", 1e-3),
        ("odd/IEEE118_revision_23.raw", 1e-3),
        ("psse/IEEE_24_bus_rev35.raw", 1e-3),
        ("psse/SouthCarolina500.RAW", 1e-3),
        ("psse/IEEE_14_bus_delimiter.raw", 1e-3),
        ("psse/IEEE_14_bus_whitespaceAsDelimiter.raw", 1e-3),
        ("psse/IsolatedSlackBus.raw", 1e-3),
        ("psse/remoteControl.raw", 1e-3),
        ("cdf/ieee14cdf-solved.txt", 1e-3),
        ("cdf/ieee30cdf.txt", 1e-3),
        ("pwf/500bus.pwf", 1e-3),
        ("pwf/sistemaCTEEP.pwf", 1e-3),
        ("pwf/d_16barras_Med.pwf", 5e-3),
        ("pwf/d_65barras.pwf", 5e-3),
    ] {
        assert_eq!(astray(&flow(name), tolerance), [0; 0], "{name}");
    }
}

#[outside_files::test]
fn the_107_bus_file_was_solved_with_a_compensator_that_it_does_not_hold() {
    let path = outside("pwf/d_107barras.pwf");
    // Nothing at bus 4530 draws a current, yet it is stored 0.02 pu below its only neighbour.
    assert!(astray(&solve_file(&path, Value::Null, &[], 1.0), 5e-3).contains(&4530));
    let text = String::from_utf8_lossy(&std::fs::read(path).unwrap()).into_owned();
    let restored = text.replace("\nFIM", "\nDCER\n 4530                           -99.  99.\n99999\nFIM");
    assert_eq!(astray(&solve("107.pwf", restored), 5e-3), [0; 0]);
}

#[outside_files::test]
fn the_118_bus_cdf_file_gives_matpowers_solution_and_not_its_stored_one() {
    let path = outside("cdf/ieee118cdf.txt");
    let point = solve_file(&path, json!({"q_limits": false}), &[], 1.0);
    assert!(astray(&point, 1e-2).contains(&30));
    for (v, row) in point.flow.v.iter().zip(rows("tests/reference/flow_case118.csv")) {
        crate::support::assert_near(v.norm(), row["vm"].parse().unwrap(), 1e-6);
    }
}

#[outside_files::test]
fn the_118_bus_pwf_file_is_unsolvable_for_its_sixfold_load_at_one_bus() {
    let path = outside("pwf/IEEE118.PWF");
    assert!(!solve_file(&path, Value::Null, &[], 1.0).is_solved());
    let text = String::from_utf8_lossy(&std::fs::read(path).unwrap()).replace("318. 132.", " 53.  22.");
    assert!(solve("118.pwf", text).flow.v.iter().all(|v| v.norm() > 0.94));
}

#[outside_files::test]
fn rts_gmlc_gives_the_same_flow_from_both_its_files() {
    assert_same_voltages(&flow("psse/RTS-GMLC.RAW"), &flow("matpower/RTS_GMLC.m"), 1e-6);
}

#[outside_files::test]
fn stored_angles_that_cannot_be_true_do_not_lead_to_a_low_voltage_solution() {
    assert!(flow("psse/case4_3wtf_vnom0_cw3.raw").flow.v.iter().all(|v| v.norm() > 0.99));
}

#[outside_files::test]
fn a_large_network_with_no_stored_voltages_reaches_the_same_solution() {
    for name in ["case2869pegase", "case9241pegase", "case_ACTIVSg2000"] {
        let path = outside(&format!("matpower/{name}.m"));
        let flatten = b"\nmpc.bus(:, 8) = 1;\nmpc.bus(mpc.bus(:, 2) ~= 3, 9) = 0;";
        let flat = Folder::default();
        let flat = flat.write("flat.m", [&std::fs::read(&path).unwrap()[..], flatten].concat());
        let [stored, flat] = [path, flat].map(|path| solve_file(&path, json!({"q_limits": false}), &[], 1.0));
        assert_same_voltages(&stored, &flat, 1e-6);
    }
}

#[outside_files::test]
fn the_brazilian_studies_run_with_every_limit_supplied() {
    for buses in [65, 107] {
        let path = outside(&format!("pwf/d_{buses}barras.pwf"));
        let settings = [&format!("network={}", json!(path)), "stages.sampling.max_samples=2000"];
        let results = study(format!("studies/brazil/bts-{buses}.yaml"), &settings).run(2, &mut ()).unwrap();
        assert!(results.grid.network.units.iter().all(|unit| !unit.lacks_p_max));
        assert_eq!(results.outcome.totals.coverage.untreatable, 0);
        assert!((0.03..0.22).contains(&results.index("vir").unwrap().value.unwrap()));
    }
}

#[outside_files::test]
fn init_reads_the_brazilian_plants_names() {
    let (folder, path) = (crate::support::Folder::default(), outside("large/brazil_7282.pwf"));
    folder.gridrisk(&["init", "mine", "--network", path.to_str().unwrap()]);
    assert!(folder.read("mine/supply.csv").contains("gen:12/1,,,5,"));
    assert!(folder.read("mine/outages.csv").contains("gen:12/1,4.42,20,"));
}
