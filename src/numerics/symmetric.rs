//! Sparse LDLᵀ in 4×4 blocks, with its inertia: the optimality conditions have two unknowns and two
//! multipliers at each bus, and so the pattern of the admittance matrix.

use nalgebra::{Matrix4, Vector4};

use super::pattern::Pattern;

/// A symmetric matrix of 4×4 blocks, which [`Self::factorise`] turns into (I + U)ᵀ D (I + U).
#[derive(Debug, Clone)]
pub struct BlockLdl {
    /// The diagonal and upper blocks, in the pattern's slots; then D⁻¹ and U.
    pub slots: Vec<Matrix4<f64>>,
    scratch: Vec<Columns>,
}

impl BlockLdl {
    /// The zero matrix on `pattern`.
    pub fn new(pattern: &Pattern) -> Self {
        Self {
            slots: vec![Matrix4::zeros(); pattern.size() + pattern.upper_count()],
            scratch: vec![Columns::default(); pattern.widest_row()],
        }
    }

    /// Makes `slots` a copy of `blocks`.
    pub(super) fn set(&mut self, blocks: &[Matrix4<f64>]) {
        // Past 2 kB glibc copies with `rep movsb`, which on AMD's Zen 3 can take as long as the factorisation.
        const BLOCKS_A_COPY: usize = 8;
        for (slots, blocks) in self.slots.chunks_mut(BLOCKS_A_COPY).zip(blocks.chunks(BLOCKS_A_COPY)) {
            slots.copy_from_slice(blocks);
        }
    }

    /// Factorises in place, pivoting inside each block only. Returns the number of negative
    /// eigenvalues, or `None` if a pivot block is singular.
    pub fn factorise(&mut self, pattern: &Pattern) -> Option<usize> {
        let (slots, scratch) = (&mut self.slots[..], &mut self.scratch[..]);
        with_widest_instructions(
            #[inline(always)]
            || {
                let mut negative = 0;
                for row in 0..pattern.size() {
                    negative += invert(&mut slots[row])?;
                    let (first, width) =
                        (pattern.size() + pattern.upper(row).start, pattern.upper(row).len());
                    for (slot, transposed) in (first..first + width).zip(scratch.iter_mut()) {
                        *transposed = transpose(&slots[slot].data.0);
                        slots[slot].data.0 = product(&slots[row].data.0, &slots[slot].data.0);
                    }
                    for (j, clique_row) in pattern.clique(row).chunks_exact(width.max(1)).enumerate() {
                        for (k, &slot) in clique_row.iter().enumerate().skip(j) {
                            let update = product(&scratch[j], &slots[first + k].data.0);
                            let target = &mut slots[slot as usize].data.0;
                            *target = each(|column| each(|i| target[column][i] - update[column][i]));
                        }
                    }
                }
                Some(negative)
            },
        )
    }

    /// Replaces `x` with A⁻¹ x.
    pub fn solve(&self, pattern: &Pattern, x: &mut [Vector4<f64>]) {
        let (pivots, upper) = self.slots.split_at(pattern.size());
        for row in 0..pattern.size() {
            let value = x[row].data.0[0];
            for (block, &column) in upper[pattern.upper(row)].iter().zip(pattern.upper_columns(row)) {
                x[column as usize] -= Vector4::from(image(&transpose(&block.data.0), &value));
            }
            x[row] = image(&pivots[row].data.0, &value).into();
        }
        for row in (0..pattern.size()).rev() {
            for (block, &column) in upper[pattern.upper(row)].iter().zip(pattern.upper_columns(row)) {
                let update = image(&block.data.0, &x[column as usize].data.0[0]);
                x[row] -= Vector4::from(update);
            }
        }
    }
}

/// A block, by columns. Its algebra is written out so that a column stays in one register.
type Columns = [[f64; 4]; 4];

/// `work` fuses no operations, so it gives the same bits on every processor.
#[inline(always)]
fn with_widest_instructions<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

#[inline(always)]
fn each<T>(entry: impl Fn(usize) -> T) -> [T; 4] {
    [entry(0), entry(1), entry(2), entry(3)]
}

#[inline(always)]
fn transpose(a: &Columns) -> Columns {
    each(|j| each(|i| a[i][j]))
}

#[inline(always)]
fn image(a: &Columns, x: &[f64; 4]) -> [f64; 4] {
    each(|i| a[0][i] * x[0] + a[1][i] * x[1] + a[2][i] * x[2] + a[3][i] * x[3])
}

#[inline(always)]
fn product(a: &Columns, b: &Columns) -> Columns {
    [image(a, &b[0]), image(a, &b[1]), image(a, &b[2]), image(a, &b[3])]
}

/// `line` with `value` at `place`. Storing the one number would stall the next load of all four.
#[inline(always)]
fn with(line: [f64; 4], place: usize, value: f64) -> [f64; 4] {
    const AT: [[u64; 4]; 4] = [[!0, 0, 0, 0], [0, !0, 0, 0], [0, 0, !0, 0], [0, 0, 0, !0]];
    let at = AT[place % 4];
    each(|k| f64::from_bits(line[k].to_bits() & !at[k] | value.to_bits() & at[k]))
}

/// Inverts a symmetric block by sweeps with the pivots of Bunch and Parlett (1971), and returns the
/// number of its negative eigenvalues.
#[inline(always)]
fn invert(block: &mut Matrix4<f64>) -> Option<usize> {
    const PREFER_DIAGONAL: f64 = 0.64;
    let a = &mut block.data.0;
    let mut left = [u64::MAX; 4];
    let (mut swept, mut negative) = (0, 0);
    while swept < 4 {
        // Magnitudes order as their bits do. The last four carry the place, so the search never branches.
        let key =
            |i: usize, j: usize| (a[i][j].abs().to_bits() & !15 | (4 * i + j) as u64) & left[i] & left[j];
        let single = key(0, 0).max(key(1, 1)).max(key(2, 2).max(key(3, 3)));
        let double = key(1, 0).max(key(2, 0)).max(key(2, 1)).max(key(3, 0).max(key(3, 1)).max(key(3, 2)));
        let size = |key: u64| f64::from_bits(key & !15);
        if size(single) > PREFER_DIAGONAL * size(double) {
            let i = single as usize % 4;
            negative += usize::from(a[i][i] < 0.0);
            exchange(a, i, i);
            (left[i], swept) = (0, swept + 1);
        } else if size(double) > 0.0 {
            // A dominant pair has one eigenvalue of each sign. Pivoting across it swaps two rows
            // and two columns of the inverse, which are swapped back.
            let (i, j) = (double as usize / 4 % 4, double as usize % 4);
            negative += 1;
            exchange(a, i, j);
            exchange(a, j, i);
            a.swap(i, j);
            for line in a.iter_mut() {
                *line = with(with(*line, i, line[j]), j, line[i]);
            }
            (left[i], left[j], swept) = (0, 0, swept + 2);
        } else {
            return None;
        }
    }
    image(a, &[1.0; 4]).iter().sum::<f64>().is_finite().then_some(negative)
}

/// One Gauss–Jordan exchange on the entry (p, q).
#[inline(always)]
fn exchange(a: &mut Columns, p: usize, q: usize) {
    let inverse = 1.0 / a[p][q];
    let pivot_line = with(each(|k| -a[p][k] * inverse), q, inverse);
    for line in a.iter_mut() {
        let (factor, rest) = (line[q], with(*line, q, 0.0));
        *line = each(|k| rest[k] + factor * pivot_line[k]);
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
