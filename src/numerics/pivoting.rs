//! A sparse LU that pivots, for the rare matrix that the lane kernel cannot factorise.

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMat, Triplet};

use super::block::{Block, Pair};

/// The factors of one matrix of 2×2 blocks.
#[derive(Clone)]
pub struct PivotingLu(Lu<usize, f64>);

impl PivotingLu {
    /// Factorises the matrix with these (row, column, block) entries; `None` if it cannot be done.
    pub fn new(size: usize, blocks: &[(usize, usize, Block<f64>)]) -> Option<Self> {
        let mut triplets = Vec::with_capacity(4 * blocks.len());
        for &(row, column, Block(top, bottom)) in blocks {
            for (i, j, value) in [(0, 0, top.0), (0, 1, top.1), (1, 0, bottom.0), (1, 1, bottom.1)] {
                if !value.is_finite() {
                    return None;
                }
                triplets.push(Triplet::new(2 * row + i, 2 * column + j, value));
            }
        }
        SparseColMat::try_new_from_triplets(2 * size, 2 * size, &triplets).ok()?.sp_lu().ok().map(Self)
    }

    /// Replaces `x` with A⁻¹ x, which is not finite if A is singular.
    pub fn solve(&self, x: &mut [Pair<f64>]) {
        as_column(x, |column| self.0.solve_in_place(column));
    }

    /// Replaces `x` with A⁻ᵀ x.
    pub fn solve_transposed(&self, x: &mut [Pair<f64>]) {
        as_column(x, |column| self.0.solve_transpose_in_place(column));
    }
}

fn as_column(x: &mut [Pair<f64>], change: impl FnOnce(faer::MatMut<f64>)) {
    let mut column =
        faer::Mat::from_fn(2 * x.len(), 1, |i, _| if i % 2 == 0 { x[i / 2].0 } else { x[i / 2].1 });
    change(column.as_mut());
    for (i, pair) in x.iter_mut().enumerate() {
        *pair = Pair(column[(2 * i, 0)], column[(2 * i + 1, 0)]);
    }
}
