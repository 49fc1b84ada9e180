//! The criteria as their papers state them, in dense matrices.

use gridrisk::numerics::jacobian::Balance;
use gridrisk::stages::Point;
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

fn admittance(point: &Point) -> DMatrix<Complex64> {
    let (network, size) = (point.network(), point.flow.v.len());
    let mut y = DMatrix::zeros(size, size);
    for (bus, data) in network.buses.iter().enumerate().filter(|&(bus, _)| point.topology.shunt_on[bus]) {
        y[(bus, bus)] = Complex64::new(data.gs, data.bs) / network.base_mva;
    }
    for (branch, _) in network.branches.iter().zip(&point.topology.branch_on).filter(|(_, on)| **on) {
        let (ends, terms) = ([branch.from, branch.to], branch.admittance());
        [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().for_each(|(i, j)| y[(ends[i], ends[j])] += terms[i][j]);
    }
    y
}

fn buses_with(point: &Point, wanted: impl Fn(Balance) -> bool) -> Vec<usize> {
    (0..point.flow.v.len()).filter(|&bus| wanted(point.flow.roles[bus].balance())).collect()
}

/// Each load bus with its L.
pub fn l_indices(point: &Point) -> Vec<(usize, f64)> {
    let loads = buses_with(point, |balance| balance == Balance::Both);
    let sources = buses_with(point, |balance| balance != Balance::Both);
    let y = admittance(point).select_rows(&loads);
    let held = DVector::from_iterator(sources.len(), sources.iter().map(|&bus| point.flow.v[bus]));
    let open = y.select_columns(&loads).lu().solve(&(-y.select_columns(&sources) * held)).unwrap();
    loads.iter().zip(&open).map(|(&bus, open)| (bus, (1.0 - open / point.flow.v[bus]).norm())).collect()
}

/// The real parts of the reduced Jacobian's eigenvalues, rising, with derivatives by finite differences.
pub fn eigenvalues(point: &Point) -> Vec<f64> {
    let y = admittance(point);
    let angles = buses_with(point, |balance| balance != Balance::None);
    let loads = buses_with(point, |balance| balance == Balance::Both);
    let balances = |column: usize, by: f64| {
        let mut v = DVector::from_column_slice(&point.flow.v);
        match angles.get(column) {
            Some(&bus) => v[bus] *= Complex64::from_polar(1.0, by),
            None => {
                let v = &mut v[loads[column - angles.len()]];
                *v *= 1.0 + by / v.norm();
            }
        }
        let power = v.component_mul(&(&y * &v).conjugate());
        let kept = angles.iter().map(|&bus| power[bus].re).chain(loads.iter().map(|&bus| power[bus].im));
        DVector::from_iterator(angles.len() + loads.len(), kept)
    };
    let (p, q) = (angles.len(), loads.len());
    let columns: Vec<_> =
        (0..p + q).map(|column| (balances(column, 1e-5) - balances(column, -1e-5)) / 2e-5).collect();
    let j = DMatrix::from_columns(&columns);
    let response = j.view((0, 0), (p, p)).lu().solve(&j.view((0, p), (p, q))).unwrap();
    let reduced = j.view((p, p), (q, q)) - j.view((p, 0), (q, p)) * response;
    let mut values: Vec<f64> = reduced.complex_eigenvalues().iter().map(|value| value.re).collect();
    values.sort_by(f64::total_cmp);
    values
}
