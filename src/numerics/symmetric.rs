//! Sparse LDLᵀ in 4×4 blocks, with its inertia: the optimality conditions have two unknowns and two
//! multipliers at each bus, and so the pattern of the admittance matrix.

use nalgebra::{Matrix4, Vector4};

use super::pattern::Pattern;

/// A symmetric matrix of 4×4 blocks, which [`Self::factorise`] turns into (I + U)ᵀ D (I + U).
#[derive(Debug, Clone)]
pub struct BlockLdl {
    /// The diagonal and upper blocks, in the pattern's slots; then D⁻¹ and U.
    pub slots: Vec<Matrix4<f64>>,
    scratch: Vec<Matrix4<f64>>,
}

impl BlockLdl {
    /// The zero matrix on `pattern`.
    pub fn new(pattern: &Pattern) -> Self {
        Self { slots: vec![Matrix4::zeros(); pattern.size() + pattern.upper_count()], scratch: Vec::new() }
    }

    /// Factorises in place, pivoting inside each block only. Returns the number of negative
    /// eigenvalues, or `None` if a pivot block is singular.
    pub fn factorise(&mut self, pattern: &Pattern) -> Option<usize> {
        let mut negative = 0;
        for row in 0..pattern.size() {
            negative += invert(&mut self.slots[row])?;
            let pivot = self.slots[row];
            let (first, width) = (pattern.size() + pattern.upper(row).start, pattern.upper(row).len());
            self.scratch.clear();
            for block in &mut self.slots[first..first + width] {
                self.scratch.push(block.transpose());
                *block = product(&pivot, block);
            }
            for (j, clique_row) in pattern.clique(row).chunks_exact(width.max(1)).enumerate() {
                for (k, &slot) in clique_row.iter().enumerate().skip(j) {
                    let update = product(&self.scratch[j], &self.slots[first + k]);
                    self.slots[slot as usize] -= update;
                }
            }
        }
        Some(negative)
    }

    /// Replaces `x` with A⁻¹ x.
    pub fn solve(&self, pattern: &Pattern, x: &mut [Vector4<f64>]) {
        let (pivots, upper) = self.slots.split_at(pattern.size());
        for row in 0..pattern.size() {
            let value = x[row];
            for (block, &column) in upper[pattern.upper(row)].iter().zip(pattern.upper_columns(row)) {
                x[column as usize] -= image(&block.transpose(), &value.data.0[0]);
            }
            x[row] = image(&pivots[row], &value.data.0[0]);
        }
        for row in (0..pattern.size()).rev() {
            for (block, &column) in upper[pattern.upper(row)].iter().zip(pattern.upper_columns(row)) {
                let update = image(block, &x[column as usize].data.0[0]);
                x[row] -= update;
            }
        }
    }
}

/// Written out so that it unrolls and vectorises, which the general product does not.
#[inline(always)]
fn image(a: &Matrix4<f64>, x: &[f64; 4]) -> Vector4<f64> {
    let a = &a.data.0;
    let entry = |i: usize| a[0][i] * x[0] + a[1][i] * x[1] + a[2][i] * x[2] + a[3][i] * x[3];
    Vector4::new(entry(0), entry(1), entry(2), entry(3))
}

#[inline(always)]
fn product(a: &Matrix4<f64>, b: &Matrix4<f64>) -> Matrix4<f64> {
    let column = |j: usize| image(a, &b.data.0[j]).data.0[0];
    Matrix4::from([column(0), column(1), column(2), column(3)])
}

/// Inverts a symmetric block by sweeps with the pivots of Bunch and Parlett (1971), and returns the
/// number of its negative eigenvalues.
fn invert(block: &mut Matrix4<f64>) -> Option<usize> {
    const PREFER_DIAGONAL: f64 = 0.64;
    let a = &mut block.data.0;
    let mut left = [true; 4];
    let mut negative = 0;
    while left.contains(&true) {
        let (mut single, mut double) = ((0.0, 0), (0.0, 0, 0));
        for i in (0..4).filter(|&i| left[i]) {
            if a[i][i].abs() > single.0 {
                single = (a[i][i].abs(), i);
            }
            for j in (0..i).filter(|&j| left[j]) {
                if a[i][j].abs() > double.0 {
                    double = (a[i][j].abs(), i, j);
                }
            }
        }
        if single.0 > PREFER_DIAGONAL * double.0 {
            let i = single.1;
            negative += usize::from(a[i][i] < 0.0);
            exchange(a, i, i);
            left[i] = false;
        } else if double.0 > 0.0 {
            // A dominant pair has one eigenvalue of each sign. Pivoting across it swaps two rows
            // and two columns of the inverse, which are swapped back.
            let (_, i, j) = double;
            negative += 1;
            exchange(a, i, j);
            exchange(a, j, i);
            a.swap(i, j);
            a.iter_mut().for_each(|line| line.swap(i, j));
            (left[i], left[j]) = (false, false);
        } else {
            return None;
        }
    }
    block.sum().is_finite().then_some(negative)
}

/// One Gauss–Jordan exchange on the entry (p, q).
#[inline(always)]
fn exchange(a: &mut [[f64; 4]; 4], p: usize, q: usize) {
    let inverse = 1.0 / a[p][q];
    a[p][q] = -1.0;
    let pivot_line = a[p].map(|value| -value * inverse);
    for line in a.iter_mut() {
        let factor = std::mem::take(&mut line[q]);
        for k in 0..4 {
            line[k] += factor * pivot_line[k];
        }
    }
    a[p] = pivot_line;
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn a_block_inverts_with_the_inertia_of_its_eigenvalues(entries in prop::array::uniform16(-1.0..1.0f64), hollow: bool) {
            let half = Matrix4::from_column_slice(&entries);
            let mut block = half + half.transpose();
            if hollow {
                block.fill_diagonal(0.0);
            }
            let mut inverse = block;
            let negative = invert(&mut inverse).unwrap();
            prop_assert_eq!(negative, block.symmetric_eigenvalues().iter().filter(|value| **value < 0.0).count());
            prop_assert!((block * inverse - Matrix4::identity()).norm() < 1e-12 * inverse.norm());
        }
    }
}
