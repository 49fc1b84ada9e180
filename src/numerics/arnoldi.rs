//! The eigenvalues of greatest modulus of a matrix that is known only by its products with vectors.

use nalgebra::{DMatrix, DVector, Schur};
use num_complex::Complex64;

/// The residual of an eigenpair, relative to its eigenvalue, at which the search ends.
const TOLERANCE: f64 = 1e-10;
/// The residual that is still accepted when the space may grow no further.
const LAST_TOLERANCE: f64 = 1e-6;
/// The greatest dimension of the Krylov space, besides three for each pair that is asked for.
const MAX_DIMENSION: usize = 240;

/// An eigenvalue with its right eigenvector.
#[derive(Debug, Clone)]
pub struct Eigenpair {
    /// The eigenvalue.
    pub value: Complex64,
    /// The eigenvector, of length 1.
    pub vector: Vec<Complex64>,
}

/// Arnoldi's method on a real matrix of order `size`, which `multiply` applies in place.
///
/// Gives up to `count` pairs, the greatest modulus first. A repeated eigenvalue may come only once.
/// `None` if a product is not finite, or the pairs do not converge.
pub fn dominant(size: usize, count: usize, mut multiply: impl FnMut(&mut [f64])) -> Option<Vec<Eigenpair>> {
    let most = size.min(MAX_DIMENSION + 3 * count);
    // Uneven, so that no symmetry of the network hides an eigenvector from it.
    let start = DVector::from_fn(size, |i, _| 1.0 + (i as f64 * std::f64::consts::SQRT_2).fract());
    let mut basis = vec![start.normalize()];
    let mut columns: Vec<Vec<f64>> = Vec::new();
    let mut next_check = 14 + 2 * count;
    loop {
        let mut next = basis[basis.len() - 1].clone();
        multiply(next.as_mut_slice());
        let length = Some(next.norm()).filter(|length| length.is_finite())?;
        let mut column = vec![0.0; basis.len()];
        // The second pass restores the orthogonality that the first loses to rounding.
        for _ in 0..2 {
            for (entry, earlier) in column.iter_mut().zip(&basis) {
                let share = earlier.dot(&next);
                next.axpy(-share, earlier, 1.0);
                *entry += share;
            }
        }
        let left_over = next.norm();
        column.push(left_over);
        columns.push(column);
        let is_last = basis.len() == most || left_over <= 1e-14 * length;
        if is_last || basis.len() >= next_check {
            next_check += next_check / 3;
            let found = ritz_pairs(&columns, &basis, count, if is_last { LAST_TOLERANCE } else { TOLERANCE });
            if found.is_some() || is_last {
                return found;
            }
        }
        basis.push(next / left_over);
    }
}

/// The dominant eigenpairs within the span of `basis`, if all have converged.
fn ritz_pairs(
    columns: &[Vec<f64>],
    basis: &[DVector<f64>],
    count: usize,
    tolerance: f64,
) -> Option<Vec<Eigenpair>> {
    let order = columns.len();
    let hessenberg = DMatrix::from_fn(order, order, |i, j| columns[j].get(i).copied().unwrap_or(0.0));
    // The QR algorithm can stall at the tightest tolerance.
    let schur = [1e-15, 1e-12].iter().find_map(|&eps| Schur::try_new(hessenberg.clone(), eps, 50 * order))?;
    let mut values: Vec<Complex64> = schur.complex_eigenvalues().iter().copied().collect();
    values.sort_by(|a, b| b.norm_sqr().total_cmp(&a.norm_sqr()).then(b.im.total_cmp(&a.im)));
    let pair = |&value: &Complex64| {
        let weights = eigenvector(&hessenberg, value)?;
        let residual = columns[order - 1][order] * weights[order - 1].norm();
        (residual <= tolerance * value.norm()).then(|| {
            let mut vector = vec![Complex64::ZERO; basis[0].len()];
            for (weight, direction) in weights.iter().zip(basis) {
                vector.iter_mut().zip(direction.as_slice()).for_each(|(sum, entry)| *sum += weight * entry);
            }
            Eigenpair { value, vector }
        })
    };
    values.iter().take(count).map(pair).collect()
}

/// Inverse iteration, from just beside the eigenvalue so that the matrix is not exactly singular.
fn eigenvector(matrix: &DMatrix<f64>, value: Complex64) -> Option<DVector<Complex64>> {
    let mut shifted = matrix.map(Complex64::from);
    (0..matrix.nrows()).for_each(|i| shifted[(i, i)] -= value * (1.0 + 1e-11));
    let (factors, start) = (shifted.lu(), DVector::from_fn(matrix.nrows(), |i, _| f64::from(i == 0).into()));
    (0..2).try_fold(start, |vector, _| Some(factors.solve(&vector)?.normalize()))
}
