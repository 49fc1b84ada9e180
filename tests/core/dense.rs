//! A dense model written apart from the product, to check points and margins against.

use gridrisk::stages::{Point, Role};
use nalgebra::{DMatrix, DVector, Matrix2};
use num_complex::Complex64;

fn admittance(point: &Point) -> DMatrix<Complex64> {
    let network = point.network();
    let mut y = DMatrix::zeros(network.buses.len(), network.buses.len());
    for (index, bus) in network.buses.iter().enumerate().filter(|(index, _)| point.topology.shunt_on[*index])
    {
        y[(index, index)] = Complex64::new(bus.gs, bus.bs) / network.base_mva;
    }
    for (_, branch) in
        network.branches.iter().enumerate().filter(|(index, _)| point.topology.branch_on[*index])
    {
        let (series, charging) = (1.0 / Complex64::new(branch.r, branch.x), Complex64::I * branch.b / 2.0);
        let turn = (Complex64::I * branch.shift.to_radians()).exp();
        y[(branch.from, branch.from)] += (series + charging) / branch.tap.powi(2);
        y[(branch.to, branch.to)] += series + charging;
        y[(branch.from, branch.to)] -= series * turn / branch.tap;
        y[(branch.to, branch.from)] -= series / turn / branch.tap;
    }
    y
}

fn injections(y: &DMatrix<Complex64>, v: &[Complex64]) -> Vec<Complex64> {
    (y * DVector::from_column_slice(v)).iter().zip(v).map(|(current, v)| v * current.conj()).collect()
}

/// The greatest gap, MVA, between what a bus injects and what its units and load add up to.
pub fn imbalance(point: &Point) -> f64 {
    let network = point.network();
    let mut gaps: Vec<Complex64> =
        injections(&admittance(point), &point.flow.v).iter().map(|s| s * network.base_mva).collect();
    for (unit, output) in network.units.iter().zip(point.unit_outputs()) {
        gaps[unit.bus] -= output;
    }
    let live = (0..gaps.len()).filter(|&bus| point.flow.roles[bus] != Role::Off);
    live.map(|bus| (gaps[bus] + Complex64::new(point.schedule.pd[bus], point.schedule.qd[bus])).norm())
        .fold(0.0, f64::max)
}

/// The D′ margins of some buses, by central differences and explicit Kron reduction.
pub fn margins(point: &Point, buses: &[usize]) -> Vec<f64> {
    let (y, v, roles) = (admittance(point), &point.flow.v, &point.flow.roles);
    // Unknown 2i is the angle of bus i and 2i + 1 its magnitude; the equations are P and Q.
    let mut jacobian = DMatrix::zeros(2 * v.len(), 2 * v.len());
    for unknown in (0..2 * v.len()).filter(|unknown| roles[unknown / 2] != Role::Off) {
        let moved = |step: f64| {
            let (mut v, (vm, va)) = (v.clone(), v[unknown / 2].to_polar());
            v[unknown / 2] = if unknown % 2 == 0 {
                Complex64::from_polar(vm, va + step)
            } else {
                Complex64::from_polar(vm + step, va)
            };
            injections(&y, &v)
        };
        for (bus, (above, below)) in moved(1e-5).iter().zip(moved(-1e-5)).enumerate() {
            jacobian[(2 * bus, unknown)] = (above - below).re / 2e-5;
            jacobian[(2 * bus + 1, unknown)] = (above - below).im / 2e-5;
        }
    }
    let is_free = |unknown: usize| match roles[unknown / 2] {
        Role::Off | Role::Slack => false,
        Role::Pv => unknown.is_multiple_of(2),
        _ => true,
    };
    let margin = |&bus: &usize| {
        let (own, rest): ([usize; 2], Vec<usize>) =
            ([2 * bus, 2 * bus + 1], (0..2 * v.len()).filter(|&u| u / 2 != bus && is_free(u)).collect());
        let part = |rows: &[usize], columns: &[usize]| jacobian.select_rows(rows).select_columns(columns);
        let mut reduced = part(&own, &own);
        if !rest.is_empty() {
            reduced -= part(&own, &rest) * part(&rest, &rest).lu().solve(&part(&rest, &own)).unwrap();
        }
        let (d, vm) = (Matrix2::from_column_slice(reduced.as_slice()), v[bus].norm());
        let s = (vm * d.m12 + d.m21).hypot(d.m11 - vm * d.m22);
        let s_max = (vm * d.m12 - d.m21).hypot(d.m11 + vm * d.m22);
        100.0 * (s_max - s) / if d.determinant() > 0.0 { s_max } else { s }
    };
    buses.iter().map(margin).collect()
}
