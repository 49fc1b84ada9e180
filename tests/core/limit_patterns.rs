//! No solution is lost to the order in which plants meet their limits.

use gridrisk::formats::{Inputs, Source, read_network};
use gridrisk::network::Network;
use gridrisk::numerics::lanes::InstructionSet;
use gridrisk::stages::power_flow::newton;
use gridrisk::stages::{Grid, Point, Role, Setup, Solver};
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use rand::RngExt;

use crate::support::{matpower, network, outside};
use crate::{assert_all_near, column, flow_of};

#[test]
fn plants_that_are_tied_tightly_have_a_solution() {
    let flow = flow_of("tests/core/files/close_plants.m", &[]);
    assert_all_near(&column(&flow, "buses", "vm"), &[1.03, 1.02860, 1.02903, 1.01197, 0.98412], 1e-5);
}

#[test]
fn a_bus_at_no_voltage_is_no_answer() {
    let flow = flow_of("tests/core/files/idle_bus_behind_shifter.m", &["--outage", "branch:3"]);
    assert_all_near(&column(&flow, "buses", "vm"), &[1.02, 1.00313, 1.00313], 1e-5);
}

#[outside_files::test]
fn no_bus_of_an_odd_raw_file_is_left_at_no_voltage() {
    let flow = flow_of(outside("odd/frankenstein_20.raw"), &[]);
    assert!(column(&flow, "buses", "vm").iter().all(|&vm| vm > 0.5));
}

#[outside_files::test]
fn the_brazilian_grid_solves_near_its_stored_voltages() {
    let path = outside("large/brazil_7282.pwf");
    let (buses, solved) = (network(&path).buses, column(&flow_of(&path, &[]), "buses", "vm"));
    let loaded = buses.iter().zip(solved).filter(|(bus, vm)| bus.pd > 0.0 && *vm > 0.0);
    let mut gaps: Vec<f64> = loaded.map(|(bus, vm)| (bus.vm - vm).abs()).collect();
    gaps.sort_by(f64::total_cmp);
    assert!(gaps.len() > 2500 && gaps[gaps.len() / 2] < 0.0015, "{} {}", gaps.len(), gaps[gaps.len() / 2]);
}

/// A ring of three to six buses with a chord, up to four plants, and often a very short branch.
fn random_network(seed: u64) -> Network {
    let mut random = gridrisk::stages::sampling::generator(7, seed);
    let mut between = |least: f64, greatest: f64| least + (greatest - least) * random.random::<f64>();
    let count = between(3.0, 7.0) as usize;
    let (mut buses, mut units, mut branches) =
        (vec![[1.0, 3.0, 0.0, 0.0]], vec![[1.0, 0.0, 900.0, -900.0, 1.03, 900.0]], vec![]);
    for id in (2..=count).map(|id| id as f64) {
        let is_plant = units.len() < 5 && between(0.0, 1.0) < 0.65;
        buses.push([id, if is_plant { 2.0 } else { 1.0 }, between(0.0, 130.0), between(-5.0, 40.0)]);
        if is_plant {
            units.push([
                id,
                between(0.0, 60.0),
                between(0.0, 80.0),
                between(-40.0, 0.0),
                between(0.98, 1.06),
                100.0,
            ]);
        }
    }
    let ring = (1..=count).map(|id| (id, id % count + 1)).chain((count > 3).then_some((2, count)));
    for (from, to) in ring {
        let x = if between(0.0, 1.0) < 0.3 { 10f64.powf(between(-3.7, -2.0)) } else { between(0.03, 0.35) };
        branches.push([from as f64, to as f64, x * between(0.0, 0.15), x]);
    }
    read_network(&Source::from_bytes("case.m", matpower(&buses, &units, &branches).as_bytes()).unwrap())
        .unwrap()
}

/// What the units of each bus give at these voltages, MVA.
fn generation(network: &Network, load: f64, v: &[Complex64]) -> Vec<Complex64> {
    let mut given: Vec<Complex64> =
        network.buses.iter().map(|bus| Complex64::new(bus.pd, bus.qd) * load).collect();
    for branch in &network.branches {
        let current = (v[branch.from] - v[branch.to]) / Complex64::new(branch.r, branch.x);
        given[branch.from] += 100.0 * v[branch.from] * current.conj();
        given[branch.to] -= 100.0 * v[branch.to] * current.conj();
    }
    given
}

/// The two equations of each bus but the first, given the roles of all.
fn residuals(network: &Network, load: f64, roles: &[Role], v: &[Complex64]) -> Vec<f64> {
    let given = generation(network, load, v);
    let of_bus = |bus: usize| match (network.units.iter().find(|unit| unit.bus == bus), roles[bus]) {
        (None, _) => [given[bus].re, given[bus].im],
        (Some(unit), Role::AtQMax) => [given[bus].re - unit.pg, given[bus].im - unit.q_max],
        (Some(unit), Role::AtQMin) => [given[bus].re - unit.pg, given[bus].im - unit.q_min],
        (Some(unit), _) => [given[bus].re - unit.pg, v[bus].norm() - unit.v_set],
    };
    (1..v.len()).flat_map(of_bus).collect()
}

/// Whether the voltages solve the equations, with every plant in control or on the right side of its set-point.
fn is_answer(network: &Network, load: f64, roles: &[Role], v: &[Complex64]) -> bool {
    let given = generation(network, load, v);
    let is_consistent = |unit: &gridrisk::network::Unit| match roles[unit.bus] {
        Role::AtQMax => v[unit.bus].norm() <= unit.v_set + 1e-7,
        Role::AtQMin => v[unit.bus].norm() >= unit.v_set - 1e-7,
        _ => (unit.q_min - 1e-3..unit.q_max + 1e-3).contains(&given[unit.bus].im),
    };
    residuals(network, load, roles, v).iter().all(|residual| residual.abs() < 1e-5)
        && network.units[1..].iter().all(is_consistent)
}

/// Newton's method by finite differences, from a flat start.
fn solve_pattern(network: &Network, load: f64, roles: &[Role]) -> Option<Vec<Complex64>> {
    let voltages = |x: &DVector<f64>| -> Vec<Complex64> {
        let rest = x.as_slice().chunks(2).map(|polar| Complex64::from_polar(polar[1], polar[0]));
        std::iter::once(Complex64::from(1.03)).chain(rest).collect()
    };
    let residual = |x: &DVector<f64>| DVector::from(residuals(network, load, roles, &voltages(x)));
    let mut x = DVector::from_fn(2 * roles.len() - 2, |at, _| 1.03 * (at % 2) as f64);
    for _ in 0..15 {
        let (here, mut slopes) = (residual(&x), DMatrix::zeros(x.len(), x.len()));
        if here.amax() < 1e-7 {
            return Some(voltages(&x));
        }
        for at in 0..x.len() {
            let mut moved = x.clone();
            moved[at] += 1e-8;
            slopes.set_column(at, &((residual(&moved) - &here) / 1e-8));
        }
        x -= slopes.lu().solve(&here)?;
    }
    None
}

fn some_pattern_solves(network: &Network, load: f64) -> bool {
    let plants = &network.units[1..];
    (0..3usize.pow(plants.len() as u32)).any(|pattern| {
        let mut roles = vec![Role::Pq; network.buses.len()];
        for (place, unit) in plants.iter().enumerate() {
            roles[unit.bus] = [Role::Pv, Role::AtQMax, Role::AtQMin][pattern / 3usize.pow(place as u32) % 3];
        }
        solve_pattern(network, load, &roles).is_some_and(|v| is_answer(network, load, &roles, &v))
    })
}

#[test]
fn a_solution_is_found_wherever_some_pattern_of_limits_has_one() {
    let (mut solved, mut unsolved, mut missed) = (0, 0, Vec::new());
    for seed in 0..3000 {
        let grid = Grid::new(random_network(seed), InstructionSet::detect().unwrap()).unwrap();
        let mut setup = Setup::new(grid.clone(), Inputs::default());
        let mut solver = Solver::new(newton::build(&Default::default(), &mut setup).unwrap(), None);
        // First as `flow` does it, and then as a study does at another load.
        for load in [1.0, 1.3] {
            let mut point = Point::new(grid.clone(), &[], load);
            point.schedule.pg = grid.network.units.iter().map(|unit| unit.pg).collect();
            let dispatched = point.clone();
            solver.solve(&mut [&mut point]).unwrap();
            solver.power_flow.prepare(&dispatched).unwrap();
            if point.is_solved() && is_answer(&grid.network, load, &point.flow.roles, &point.flow.v) {
                solved += 1;
            } else if some_pattern_solves(&grid.network, load) {
                missed.push((seed, load, point.is_solved()));
            } else {
                unsolved += 1;
            }
        }
    }
    assert!(missed.is_empty(), "{missed:?}");
    assert!(solved > 4000 && unsolved > 100, "{solved} {unsolved}");
}

#[test]
fn a_tolerance_that_rounding_forbids_is_eased_and_noted() {
    let case = matpower(
        &[[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 30.0, 10.0], [3.0, 1.0, 60.0, 20.0]],
        &[[1.0, 90.0, 900.0, -900.0, 1.0, 900.0]],
        &[[1.0, 2.0, 0.01, 0.1], [2.0, 3.0, 0.0, 1e-6]],
    );
    let mut study = crate::study_of(&case, "", "stages: {power_flow: {tolerance: 1e-13}}");
    assert!((0..20).all(|step| crate::state(&mut study, "", 0.9 + 0.01 * f64::from(step)).point.is_solved()));
    assert!(study.setup().notes.iter().any(|note| note.contains("would keep it from 1e-13")));
}
