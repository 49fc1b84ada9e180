//! Sparse LU in 2×2 blocks, without pivoting, one matrix in each lane.
//!
//! It works a row at a time: the row is made, eliminated and stored while it is in the first-level
//! cache, so the matrix itself is never held.

use std::mem::replace;

use super::block::{Block, Pair};
use super::lanes::{Arithmetic, Real};
use super::pattern::Pattern;

/// Multipliers are near 1 in a network matrix. One of a million means that a pivot all but vanished.
const MAX_GROWTH: f64 = 1e12;

/// A matrix and a right-hand side that can be made a row at a time.
pub trait Rows<R> {
    /// Whether [`BlockLu::is_sound`] will be asked.
    const IS_CHECKED: bool = true;

    /// Writes the blocks of `row` into `blocks`, which is zeroed and laid out by
    /// [`Pattern::place_in_row`], and returns the row's right-hand side.
    fn fill(&self, row: usize, blocks: &mut [Block<R>]) -> Pair<R>;
}

/// The factors A = (L + D)(I + U).
#[derive(Clone)]
pub struct BlockLu<R> {
    /// D⁻¹, U and L, in the pattern's slots.
    pub(super) slots: Vec<Block<R>>,
    pub(super) scratch: Vec<Block<R>>,
    /// The sum of the squared multipliers.
    growth: R,
}

impl<R: Arithmetic> BlockLu<R> {
    /// Room for the factors of any matrix on `pattern`.
    pub fn new(pattern: &Pattern, zero: R) -> Self {
        let mut factors = Self::for_one_solve(pattern, zero);
        factors.slots.resize(pattern.size() + 2 * pattern.upper_count(), Block::zero(zero));
        factors
    }

    /// Room for factors that are never kept.
    pub(super) fn for_one_solve(pattern: &Pattern, zero: R) -> Self {
        Self {
            slots: vec![Block::zero(zero); pattern.size() + pattern.upper_count()],
            scratch: vec![Block::zero(zero); 2 * pattern.widest_row()],
            growth: zero,
        }
    }

    /// Factorises, and leaves (L + D)⁻¹ times the right-hand side in `x`. Without `KEEP`, only
    /// [`Self::substitute_back`] may follow, and half the memory is never touched.
    #[inline(always)]
    pub fn eliminate<const KEEP: bool>(&mut self, pattern: &Pattern, rows: &impl Rows<R>, x: &mut [Pair<R>]) {
        self.eliminate_rows::<KEEP, _>(pattern, rows, x);
    }

    #[inline(always)]
    fn eliminate_rows<const KEEP: bool, M: Rows<R>>(
        &mut self,
        pattern: &Pattern,
        rows: &M,
        x: &mut [Pair<R>],
    ) {
        let (pivots, rest) = self.slots.split_at_mut(pattern.size());
        let (upper, lower) = rest.split_at_mut(pattern.upper_count());
        let mut targets = pattern.row_targets();
        let mut growth = self.growth.splat(0.0);
        let zero = Block::zero(growth);
        // From here on, each block is zeroed as it is taken.
        let scratch = &mut self.scratch[..];
        scratch.fill(zero);
        for row in 0..pattern.size() {
            let (left, right) = (pattern.lower(row), pattern.upper(row));
            let blocks = &mut scratch[..left.len() + 1 + right.len()];
            let mut side = rows.fill(row, blocks);
            for (place, entry) in left.iter().enumerate() {
                let multiplier = replace(&mut blocks[place], zero);
                let pivot_row = &upper[pattern.upper(entry.column as usize)];
                let (these, later) = targets.split_at(pivot_row.len());
                targets = later;
                for (block, &target) in pivot_row.iter().zip(these) {
                    let target = &mut blocks[target as usize];
                    *target = target.sub_product(&multiplier, block);
                }
                side = side.sub_image(&multiplier, x[entry.column as usize]);
                if KEEP {
                    lower[entry.mirror as usize] = multiplier;
                }
            }
            let pivot = replace(&mut blocks[left.len()], zero).inverse();
            for (stored, block) in upper[right].iter_mut().zip(&mut blocks[left.len() + 1..]) {
                *stored = pivot.times(&replace(block, zero));
                if M::IS_CHECKED {
                    growth = growth + stored.norm_squared();
                }
            }
            x[row] = pivot.image(side);
            if KEEP {
                pivots[row] = pivot;
            }
        }
        self.growth = growth;
    }

    /// Replaces `x` with (I + U)⁻¹ x.
    #[inline(always)]
    pub fn substitute_back(&self, pattern: &Pattern, x: &mut [Pair<R>]) {
        let upper = &self.slots[pattern.size()..];
        for row in (0..pattern.size()).rev() {
            let mut value = x[row];
            for (block, &column) in upper[pattern.upper(row)].iter().zip(pattern.upper_columns(row)) {
                value = value.sub_image(block, x[column as usize]);
            }
            x[row] = value;
        }
    }

    /// Replaces `x` with A⁻¹ x, from kept factors.
    #[inline(always)]
    pub fn solve(&self, pattern: &Pattern, x: &mut [Pair<R>]) {
        let lower = &self.slots[pattern.size() + pattern.upper_count()..];
        for row in 0..pattern.size() {
            let mut value = x[row];
            for entry in pattern.lower(row) {
                value = value.sub_image(&lower[entry.mirror as usize], x[entry.column as usize]);
            }
            x[row] = self.slots[row].image(value);
        }
        self.substitute_back(pattern, x);
    }

    /// Replaces `x` with A⁻ᵀ x, from kept factors.
    #[inline(always)]
    pub fn solve_transposed(&self, pattern: &Pattern, x: &mut [Pair<R>]) {
        let (upper, lower) = self.slots[pattern.size()..].split_at(pattern.upper_count());
        for row in 0..pattern.size() {
            for (block, &column) in upper[pattern.upper(row)].iter().zip(pattern.upper_columns(row)) {
                x[column as usize] = x[column as usize].sub_image(&block.transposed(), x[row]);
            }
        }
        for row in (0..pattern.size()).rev() {
            let mut value = x[row];
            for (block, &column) in lower[pattern.upper(row)].iter().zip(pattern.upper_columns(row)) {
                value = value.sub_image(&block.transposed(), x[column as usize]);
            }
            x[row] = self.slots[row].transposed().image(value);
        }
    }
}

impl<R: Real> BlockLu<R> {
    /// Whether the pivots of one lane were sound. If not, that lane needs a solver that pivots.
    pub fn is_sound(&self, lane: usize) -> bool {
        self.growth.lane(lane) < MAX_GROWTH
    }

    /// How many eigenvalues of one lane's kept pivots have a negative real part. By Sylvester's law
    /// of inertia a symmetric matrix has as many itself; for any matrix the parity is right.
    pub fn negative_pivots(&self, pattern: &Pattern, lane: usize) -> usize {
        let negatives = |pivot: Block<f64>| match pivot.determinant() < 0.0 {
            true => 1,
            false => 2 * usize::from(pivot.0.0 + pivot.1.1 < 0.0),
        };
        self.slots[..pattern.size()].iter().map(|pivot| negatives(pivot.lane(lane))).sum()
    }
}
