//! The stability criteria, and what is built on them.
#![allow(missing_docs)]

#[path = "../support/mod.rs"]
pub mod support;

mod bisection;
mod compare;
mod cpf;
mod cpf_limits;
mod dense;
mod l_index;
mod loadability;
mod modal;
mod refusals;
mod tangent;

use std::path::Path;

use gridrisk::Study;
use gridrisk::stages::{Point, Solver};
use serde_json::Value;
use support::{Folder, MAIN_STUDY, Output, matpower, rows};

/// Runs `gridrisk stability --json`.
fn try_stability(case: &Path, criterion: &str, more: &[&str]) -> Output {
    let arguments = ["stability", case.to_str().unwrap(), "--json", "--criterion", criterion];
    Folder::default().gridrisk(&[&arguments, more].concat())
}

fn stability(case: &Path, criterion: &str, more: &[&str]) -> Value {
    try_stability(case, criterion, more).json()
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// Checks each bus's value against a column of the reference figures.
fn assert_reference_values(name: &str, criterion: &str, column: &str) {
    let found = stability(&support::case(name), criterion, &[]);
    let expected = rows(format!("tests/reference/criteria_{name}.csv"));
    assert_eq!(found["buses"].as_array().unwrap().len(), expected.len());
    for (bus, row) in found["buses"].as_array().unwrap().iter().zip(&expected) {
        match row[column].parse::<f64>() {
            Ok(value) => support::assert_near(number(&bus["value"]), value, 1e-5),
            Err(_) => assert!(bus["value"].is_null(), "{name}: {bus}"),
        }
    }
}

/// The stressed RTS under a criterion, with no remedy.
fn stressed(criterion: &str) -> Study {
    support::study(MAIN_STUDY, &[&format!("stages.stability={criterion}"), "stages.remedial=none"])
}

/// The points of the first `count` states that have a solution.
fn solved_points(study: &mut Study, count: u64) -> Vec<Point> {
    (1..=count).map(|number| study.state(number).unwrap().point).filter(Point::is_solved).collect()
}

fn solver_of(study: &mut Study) -> Solver {
    study.with_engine(|engine| Ok(engine.pipeline().solver.clone())).unwrap()
}

/// The power flow of `point` with its loads and MW schedules multiplied.
fn scaled(point: &Point, factor: f64, solver: &mut Solver) -> Point {
    let mut point = point.clone();
    let schedule = &mut point.schedule;
    schedule.pd.iter_mut().chain(&mut schedule.qd).chain(&mut schedule.pg).for_each(|power| *power *= factor);
    solver.solve(&mut [&mut point]).unwrap();
    point
}

/// One load behind a reactance of 0.1 pu from a source at 1 pu.
fn radial(mw: f64, mvar: f64) -> String {
    let source = [1.0, mw, 9999.0, -9999.0, 1.0, 9999.0];
    matpower(&[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, mw, mvar]], &[source], &[[1.0, 2.0, 0.0, 0.1]])
}

/// The multiple of that load at the nose.
fn radial_nose(mw: f64, mvar: f64) -> f64 {
    500.0 / (mvar + mw.hypot(mvar))
}

/// Two such loads, at buses 2 and 4, in islands of their own.
fn two_islands(first_mw: f64, second_mw: f64) -> String {
    matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, first_mw, 0.0], [3.0, 2.0, 0.0, 0.0], [4.0, 1.0, second_mw, 0.0]],
        &[[1.0, first_mw, 9999.0, -9999.0, 1.0, 9999.0], [3.0, second_mw, 9999.0, -9999.0, 1.0, 9999.0]],
        &[[1.0, 2.0, 0.0, 0.1], [3.0, 4.0, 0.0, 0.1]],
    )
}

/// Applies a criterion to a network that is given as text.
fn stability_of(network: &str, criterion: &str, more: &[&str]) -> Value {
    let folder = Folder::default();
    stability(&folder.write("case.m", network), criterion, more)
}
