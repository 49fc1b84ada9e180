//! A load of P + jQ at the end of a lossless line of reactance X, from 1 pu, has closed forms.

use gridrisk::Study;
use gridrisk::point::{Point, Role};

use crate::support::{self, Folder, assert_near};
use crate::{assert_balanced, file, folder_of, state, study_of};

const X: f64 = 0.4;
/// The compensator's limit at 1 pu, and its droop for each pu of current.
const LIMIT: f64 = 0.5;
const DROOP: f64 = 0.04;

fn radial(mvar: f64) -> String {
    let buses = [[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 100.0, mvar]];
    support::matpower(&buses, &[[1.0, 100.0, 9999.0, -9999.0, 1.0, 9999.0]], &[[1.0, 2.0, 0.0, X]])
}

fn keys(kind: &str, droop: f64) -> String {
    format!(
        "compensators: {{far: {{kind: {kind}, bus: 2, q_min: -50, q_max: 50, v_set: 1, droop: {}}}}}",
        droop * LIMIT
    )
}

fn compensated(kind: &str, droop: f64, mvar: f64, stages: &str) -> Study {
    study_of(&radial(mvar), &format!("{}\nstages: {{{stages}}}", keys(kind, droop)))
}

/// The Mvar that the line delivers at a voltage and a load, pu.
fn delivered(vm: f64, p: f64) -> f64 {
    ((vm * vm - (p * X).powi(2)).sqrt() - vm * vm) / X
}

fn characteristic(exponent: i32, droop: f64, vm: f64) -> f64 {
    let limit = LIMIT * vm.powi(exponent);
    (vm * (1.0 - vm) / droop).clamp(-limit, limit)
}

#[test]
fn the_power_flow_follows_the_droop_line_and_then_the_limit() {
    for (kind, exponent) in [("svc", 2), ("statcom", 1)] {
        for flow in ["newton", "quadratized"] {
            for (mvar, role) in
                [(10.0, Role::Pq), (-40.0, Role::Pq), (35.0, Role::AtQMax), (-110.0, Role::AtQMin)]
            {
                let point =
                    state(&mut compensated(kind, DROOP, mvar, &format!("power_flow: {flow}")), "", 1.0).point;
                let vm = point.flow.v[1].norm();
                assert!(point.flow.roles[1] == role && vm > 0.8, "{kind} {flow} {mvar}: {:?}", point.flow);
                assert_near(delivered(vm, 1.0) + characteristic(exponent, DROOP, vm), mvar / 100.0, 1e-7);
                assert_near(point.unit_outputs()[1].im / 100.0, characteristic(exponent, DROOP, vm), 1e-7);
            }
        }
    }
}

/// The greatest load of unity power factor with the compensator at its limit, pu.
fn nose(kind: &str) -> f64 {
    match kind {
        "svc" => 1.0 / (2.0 * X * (1.0 - LIMIT * X)),
        // The line's angle δ has cos δ = V − X·I, and P = V sin δ / X is greatest where 2 cos²δ + X·I cos δ = 1.
        _ => {
            let cosine = (((LIMIT * X).powi(2) + 8.0).sqrt() - LIMIT * X) / 4.0;
            (cosine + LIMIT * X) * (1.0 - cosine * cosine).sqrt() / X
        }
    }
}

#[test]
fn continuation_the_power_flow_and_the_optimiser_find_the_same_nose() {
    for kind in ["svc", "statcom"] {
        for droop in [0.0, DROOP] {
            let mut study = compensated(kind, droop, 0.0, "stability: cpf, remedial: none");
            let margin = state(&mut study, "", 0.5).point.margins.least.unwrap();
            assert_near(0.5 * (1.0 + margin / 100.0), nose(kind), 1e-5);
            let [before, past] =
                [0.999, 1.001].map(|share| state(&mut study, "", share * nose(kind)).point.is_solved());
            assert!(before && !past);

            // The source is held at 1 pu, and the far bus is free.
            let case = radial(0.0).replace("1 1.1 0.9;\n2", "1 1.0 1.0;\n2").replace("1.1 0.9", "1.5 0.5");
            let restored = state(&mut study_of(&case, &keys(kind, droop)), "", 2.0);
            assert_near(restored.shed.total(), 100.0 * (2.0 - nose(kind)), 0.01);
            assert_balanced(restored.last_point());
        }
    }
}

#[test]
fn the_criteria_see_the_slope_of_the_characteristic() {
    for (kind, exponent) in [("svc", 2), ("statcom", 1)] {
        for load in [0.6, 0.98 * nose(kind)] {
            let point = state(&mut compensated(kind, DROOP, 0.0, "stability: modal"), "", load).point;
            let (vm, supply) =
                (point.flow.v[1].norm(), |vm| delivered(vm, load) + characteristic(exponent, DROOP, vm));
            assert_near(point.margins.least.unwrap(), (supply(vm - 1e-6) - supply(vm + 1e-6)) / 2e-6, 1e-4);
        }
        // D′ goes to 0 at the nose, and not where a fixed injection would have it.
        let margin = |share: f64| {
            state(&mut compensated(kind, DROOP, 0.0, ""), "", share * nose(kind)).point.margins.least
        };
        assert!((0.0..1.0).contains(&margin(0.99999).unwrap()) && margin(0.9).unwrap() > 5.0);
    }
}

#[test]
fn a_remedy_leaves_a_set_point_that_the_power_flow_keeps() {
    for remedy in ["min-shed-ac", "tiered"] {
        let mut study = compensated("svc", DROOP, 20.0, &format!("remedial: {remedy}"));
        let remedied = state(&mut study, "", 1.45).remedied.unwrap();
        let mut again: Point = remedied.clone();
        study.with_engine(|engine| engine.pipeline().solver.solve(&mut [&mut again])).unwrap();
        assert_near(again.flow.v[1].norm(), remedied.flow.v[1].norm(), 1e-5);
        assert_balanced(&remedied);
    }
}

#[test]
fn a_failed_compensator_gives_nothing() {
    let with = state(&mut compensated("svc", DROOP, 0.0, ""), "far", 1.0).point;
    assert_near(delivered(with.flow.v[1].norm(), 1.0), 0.0, 1e-7);
}

#[test]
fn a_pandapower_svc_holds_its_bus() {
    let flow = Folder::default().gridrisk(&["flow", file("svc.json").to_str().unwrap(), "--json"]).json();
    assert_near(flow["buses"][2]["vm"].as_f64().unwrap(), 1.0, 1e-9);
}

#[test]
fn an_anarede_svc_droops_from_the_point_that_its_file_stores() {
    for (mode, held) in [('I', 3), ('P', 3), ('I', 2), ('P', 2)] {
        let bus = |id: u32, kind: u32, vm: u32, mvar: &str| {
            format!("{id:>5} L{kind}  {:<12}  {vm:>4}{:>35}{mvar:>5}\n", "BUS", "")
        };
        let line = |from: u32, to: u32| format!("{from:>5}     {to:>5} 1{:>9}{:>6}\n", "", "10.");
        let svc = format!("    3    1  1 {held:>5}     2.   10.-100. 100. {mode} L\n");
        let buses = bus(1, 2, 1000, "") + &bus(2, 0, 1010, "40.") + &bus(3, 0, 1020, "");
        let folder = Folder::default();
        folder.write(
            "svc.pwf",
            format!("DBAR\n{buses}99999\nDLIN\n{}{}99999\nDCER\n{svc}99999\nFIM\n", line(1, 2), line(2, 3)),
        );
        let flow = folder.gridrisk(&["flow", "svc.pwf", "--json"]).json();
        let vm = |id: usize| flow["buses"][id - 1]["vm"].as_f64().unwrap();
        let output = |mvar: f64, vm: f64| mvar / 100.0 / if mode == 'P' { 1.0 } else { vm };
        let (mvar, stored) = (flow["gens"][1]["qg"].as_f64().unwrap(), if held == 3 { 1.02 } else { 1.01 });
        assert!(mvar > 15.0);
        assert_near(vm(held), stored - 0.02 * (output(mvar, vm(3)) - output(10.0, 1.02)), 1e-7);
    }
}

#[test]
fn mistakes_in_the_key_are_refused() {
    let folder = folder_of(&radial(0.0), "");
    for (keys, parts) in [
        ("{a: {kind: svc, bus: 2}}", ["compensators.a.q_max", "above q_min"]),
        ("{a: {kind: svc, bus: 2, q_max: 9, droop: 2}}", ["compensators.a.droop", "such as 0.02"]),
        ("{a: {kind: svc, q_max: 9}}", ["compensators.a", "needs a `bus`"]),
        ("{gen:1: {kind: statcom}}", ["compensators.gen:1", "not a unit with no MW"]),
    ] {
        folder
            .gridrisk(&["check", "study.yaml", "--set", &format!("compensators={keys}")])
            .assert_refused(&parts);
    }
}
