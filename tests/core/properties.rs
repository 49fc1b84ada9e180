use std::cell::RefCell;

use gridrisk::stages::{Class, Role};
use proptest::prelude::*;
use proptest::sample::subsequence;

use crate::support::assert_near;
use crate::{dense, seeded, shipped, state, study_of};

pub fn outages() -> impl Strategy<Value = String> {
    let names =
        |class: &str, count: usize| (1..=count).map(|row| format!("{class}:{row}")).collect::<Vec<_>>();
    (subsequence(names("gen", 33), 0..5), subsequence(names("branch", 38), 0..8))
        .prop_map(|(units, branches)| [units, branches].concat().join(" "))
}

#[test]
fn every_state_balances_and_keeps_its_limits() {
    let study = RefCell::new(study_of(&shipped("rts24.m"), "", ""));
    proptest!(seeded(400), |(out in outages(), load in 0.5..1.3f64)| {
        let state = state(&mut study.borrow_mut(), &out, load);
        prop_assert_ne!(state.class, Class::Untreatable);
        let point = state.last_point();
        prop_assert!(dense::imbalance(point) < 1e-4);
        for (bus, plant) in point.topology.plants.iter().enumerate().filter(|(bus, _)| !matches!(point.flow.roles[*bus], Role::Off | Role::Slack)) {
            prop_assert!((plant.q_min - 1e-4..=plant.q_max + 1e-4).contains(&point.generation(bus).im));
            prop_assert!((-1e-4..=plant.capacity + 1e-4).contains(&point.generation(bus).re));
        }
        assert_near((0..24).map(|bus| state.shed_at(bus)).sum(), state.shed.total(), 1e-6);
    });
}

#[test]
fn islands_are_those_of_a_plain_search() {
    let study = RefCell::new(study_of(&shipped("rts24.m"), "", "stages: {remedial: none}"));
    proptest!(seeded(500), |(out in outages())| {
        let point = state(&mut study.borrow_mut(), &out, 0.5).point;
        let mut first: Vec<usize> = (0..24).collect();
        for _ in 0..24 {
            for (_, branch) in point.network().branches.iter().enumerate().filter(|(index, _)| point.topology.branch_on[*index]) {
                let least = first[branch.from].min(first[branch.to]);
                (first[branch.from], first[branch.to]) = (least, least);
            }
        }
        prop_assert!((0..24).all(|a| (0..24).all(|b| (first[a] == first[b]) == (point.topology.island(a) == point.topology.island(b)))));
    });
}

/// The case with bus n numbered 1000 − 7n, and its bus rows in reverse.
fn renumbered(case: &str) -> String {
    let renumber = |section: &str| {
        let columns = [("bus", 1), ("gen ", 1), ("branch", 2)]
            .iter()
            .find(|(name, _)| section.starts_with(name))
            .map_or(0, |found| found.1);
        let cell = |(column, cell): (usize, &str)| {
            if (1..=columns).contains(&column) {
                (1000 - 7 * cell.parse::<i32>().unwrap()).to_string()
            } else {
                cell.to_owned()
            }
        };
        let line = |line: &str| {
            if line.starts_with('\t') {
                line.split('\t').enumerate().map(cell).collect::<Vec<_>>().join("\t")
            } else {
                line.to_owned()
            }
        };
        let mut lines: Vec<String> = section.split('\n').map(line).collect();
        if section.starts_with("bus") {
            lines[1..=24].reverse();
        }
        lines.join("\n")
    };
    case.split("mpc.").map(renumber).collect::<Vec<_>>().join("mpc.")
}

#[test]
fn renumbering_the_buses_changes_nothing() {
    let studies = RefCell::new(
        [shipped("rts24.m"), renumbered(&shipped("rts24.m"))].map(|case| study_of(&case, "", "")),
    );
    proptest!(seeded(200), |(out in outages(), load in 0.5..1.3f64)| {
        let [plain, other] = studies.borrow_mut().each_mut().map(|study| state(study, &out, load));
        // A tie for the slack goes to the first bus in the file, which is meant to change.
        prop_assume!((0..24).all(|bus| plain.point.unlimited_role(bus) == other.point.unlimited_role(23 - bus)));
        prop_assert_eq!(plain.class, other.class);
        assert_near(plain.shed.total(), other.shed.total(), 1e-3);
        for (a, b) in plain.point.margins.by_bus.iter().zip(other.point.margins.by_bus.iter().rev()) {
            prop_assert!((a.is_nan() && b.is_nan()) || (a - b).abs() < 1e-5);
        }
    });
}
