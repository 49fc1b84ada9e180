//! `dc` and `copper-plate`, and what the other stages make of them.

use gridrisk::stages::Role;
use serde_json::{Value, json};

use crate::bench::{Net, assert_all_near, evaluate, system, system_folder};
use crate::support::assert_near;

fn column(rows: &Value, key: &str) -> Vec<f64> {
    rows.as_array().unwrap().iter().map(|row| row[key].as_f64().unwrap()).collect()
}

fn pair() -> Net {
    Net::default().bus(1, 3, 0.0, 0.0).bus(2, 1, 90.0, 30.0).unit(1, 50.0, 200.0)
}

#[test]
fn flow_divides_by_reactance_tap_and_shift() {
    let net = pair().line(1, 2, 0.1, 100.0).transformer(1, 2, 0.16, 0.0, 1.25, 3.0);
    let flow =
        net.folder("").gridrisk(&["flow", "case.m", "--solver", "dc", "--no-q-limits", "--json"]).json();
    let angle = (0.9 + 5.0 * 3f64.to_radians()) / 15.0;
    assert_all_near(&column(&flow["buses"], "va"), &[0.0, -angle.to_degrees()], 1e-9);
    assert_all_near(&column(&flow["buses"], "vm"), &[1.0, 1.0], 1e-12);
    assert_all_near(&column(&flow["branches"], "p_from"), &[1000.0 * angle, 90.0 - 1000.0 * angle], 1e-9);
    assert_all_near(&column(&flow["branches"], "p_to"), &[-1000.0 * angle, 1000.0 * angle - 90.0], 1e-9);
    assert_near(flow["branches"][0]["loading"].as_f64().unwrap(), 10.0 * angle, 1e-9);
    assert_eq!((&flow["gens"][0]["pg"], &flow["gens"][0]["qg"]), (&json!(90.0), &json!(0.0)));
}

#[test]
fn angles_past_half_a_turn_keep_their_flows() {
    let flow = pair()
        .line(1, 2, 5.0, 0.0)
        .folder("")
        .gridrisk(&["flow", "case.m", "--solver", "dc", "--json"])
        .json();
    assert_near(flow["buses"][1]["va"].as_f64().unwrap(), -4.5f64.to_degrees(), 1e-9);
    assert_near(flow["branches"][0]["p_from"].as_f64().unwrap(), 90.0, 1e-9);
}

#[test]
fn a_series_capacitor_that_cancels_a_pivot_is_solved_and_a_resonance_is_not() {
    let mut net = pair().line(1, 2, 0.1, 0.0);
    for bus in [3, 4] {
        net = net.bus(bus, 1, 0.0, 0.0).line(1, bus, 0.2, 0.0).line(
            bus,
            2,
            if bus == 3 { -0.2 } else { 0.3 },
            0.0,
        );
    }
    let flow = net.folder("").gridrisk(&["flow", "case.m", "--solver", "dc", "--json"]).json();
    assert_all_near(&column(&flow["branches"], "p_from"), &[0.0, 90.0, 90.0, 0.0, 0.0], 1e-9);
    let resonant = pair().line(1, 2, 0.1, 0.0).line(1, 2, -0.1, 0.0);
    assert_eq!(resonant.folder("").gridrisk(&["flow", "case.m", "--solver", "dc"]).status, 1);
}

#[test]
fn a_branch_without_reactance_is_refused() {
    let folder = pair().line(1, 2, 0.125, 0.0).folder("");
    folder.write("case.m", folder.read("case.m").replace("0 0.125", "0.01 0"));
    folder.gridrisk(&["flow", "case.m", "--solver", "dc"]).assert_refused(&["branch:1", "no reactance"]);
}

#[test]
fn every_bus_balances_in_states_with_islands_and_moved_slacks() {
    let keys = "stages: {power_flow: dc, remedial: none}";
    let folder = system_folder("rts24", keys);
    let often = "outages={defaults: {gen: {unavailability: 0.4}, branch: {unavailability: 0.2}}}";
    let (mut study, mut split) = (crate::support::study(folder.path("study.yaml"), &[often]), 0);
    for number in 1..=500 {
        let point = study.state(number).unwrap().point;
        let (network, angles) = (point.network(), point.angles());
        let mut left: Vec<f64> = point.schedule.pd.iter().map(|pd| -pd).collect();
        network.units.iter().zip(point.unit_outputs()).for_each(|(unit, output)| left[unit.bus] += output.re);
        for (index, branch) in network.branches.iter().enumerate() {
            if point.topology.branch_on[index] && point.flow.roles[branch.from] != Role::Off {
                let mw =
                    100.0 * (angles[branch.from] - angles[branch.to]).to_radians() / (branch.x * branch.tap);
                assert_near(point.branch_flow(index)[0].re, mw, 1e-7);
                left[branch.from] -= mw;
                left[branch.to] += mw;
            }
        }
        assert_all_near(&left, &[0.0; 24], 1e-7);
        split += usize::from(point.topology.live_islands().count() > 1);
    }
    assert!(split > 20);
}

#[test]
fn copper_plate_gives_the_generation_only_figures() {
    for (name, lolp, epns) in [("rts24", 0.08457806, 14.693678), ("rbts", 0.00834161, 0.0939789)] {
        let mut study = system(
            name,
            "stages: {sampling: {max_samples: 400000}, power_flow: copper-plate, indexing: adequacy}",
        );
        let results = study.run(2, &mut ()).unwrap();
        for (index, exact) in [("lolp", lolp), ("epns", epns)] {
            let estimate = results.index(index).unwrap();
            assert_near(estimate.value.unwrap(), exact, 4.0 * estimate.se.unwrap());
        }
    }
    // Branch 9 is the only way to bus 6.
    assert_eq!(
        evaluate(&mut system("rbts", "stages: {power_flow: copper-plate}"), "branch:9", 1.0).shed.total(),
        0.0
    );
}

#[test]
fn stages_left_out_follow_the_power_flow_and_say_so() {
    for (solver, remedy) in [("dc", "min-shed-dc"), ("copper-plate", "none")] {
        let folder = system_folder("rbts", "");
        let study =
            crate::support::study(folder.path("study.yaml"), &[&format!("stages.power_flow.use={solver}")]);
        assert_eq!(study.stage_names()["stability"], ["none"]);
        assert_eq!(study.stage_names()["remedial"], [remedy]);
        assert!(
            study
                .setup()
                .notes
                .iter()
                .any(|note| note.contains(&format!("remedial stage defaults to {remedy}")))
        );
    }
    assert_eq!(system("rbts", "").stage_names()["remedial"], ["restore-solvability"]);
}

#[test]
fn a_stage_that_needs_more_than_the_power_flow_gives_is_refused() {
    let folder = system_folder("rbts", "stages:\n  power_flow: copper-plate\n  remedial: min-shed-dc");
    folder.gridrisk(&["run", "study.yaml"]).assert_refused(&[
        "line 6",
        "`min-shed-dc` needs branch flows",
        "copper-plate",
    ]);
}
