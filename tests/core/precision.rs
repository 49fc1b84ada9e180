//! Single-precision factors must not show in the answers.

use std::cell::RefCell;

use gridrisk::stages::{Class, Point};
use proptest::prelude::*;

use crate::properties::outages;
use crate::support::matpower;
use crate::{dense, seeded, shipped, state, study_of};

fn distance(a: &Point, b: &Point) -> f64 {
    a.flow.v.iter().zip(&b.flow.v).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max)
}

#[test]
fn voltages_are_those_of_a_solver_that_never_rounds() {
    let study = |solver: &str| {
        let stages = format!("stages: {{power_flow: {{use: {solver}, tolerance: 1e-11}}, remedial: none}}");
        RefCell::new(study_of(&shipped("rts24.m"), "", &stages))
    };
    let studies = [study("newton"), study("quadratized")];
    proptest!(seeded(200), |(out in outages(), load in 0.6..1.0f64)| {
        let [rounded, exact] = studies.each_ref().map(|study| state(&mut study.borrow_mut(), &out, load).point);
        if rounded.is_solved() && exact.is_solved() {
            prop_assert!(distance(&rounded, &exact) < 1e-9);
            prop_assert!(dense::imbalance(&rounded) < 1e-8);
        }
    });
}

#[test]
fn a_branch_too_short_for_single_precision_does_no_harm() {
    let feeder = |tie: f64| {
        let buses = [[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 10.0, 2.0], [3.0, 1.0, 10.0, 2.0]];
        let lines = [[1.0, 2.0, 0.1, 1.5], [1.0, 2.0, 0.1, 1.5], [2.0, 3.0, 0.0, tie]];
        let case = matpower(&buses, &[[1.0, 20.0, 100.0, -100.0, 1.0, 100.0]], &lines);
        state(&mut study_of(&case, "", "stages: {stability: none, remedial: none}"), "branch:1", 0.9)
    };
    let ordinary = feeder(1e-4);
    for tie in [1e-5, 1e-6, 3e-7, 1e-7] {
        let short = feeder(tie);
        assert_eq!(short.class, Class::Health, "{tie}");
        assert!(distance(&short.point, &ordinary.point) < 1e-4, "{tie}");
    }
}
