//! A sparse LU that pivots, for the rare matrix that the lane kernel cannot factorise.
//!
//! It is left-looking: each column, in minimum-degree order, is solved against the columns of L before it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::block::{Block, Pair};

/// The diagonal, which keeps the fill low, is the pivot if it is this share of the best candidate.
const DIAGONAL_THRESHOLD: f64 = 0.1;

/// The factors of one matrix of 2×2 blocks.
#[derive(Clone)]
pub struct PivotingLu {
    pivots: Vec<Pivot>,
    /// For each step, the multipliers of the rows that are left.
    lower: Columns,
    /// For each step, its column's entries in the rows of earlier pivots.
    upper: Columns,
}

#[derive(Clone, Copy)]
struct Pivot {
    row: usize,
    column: usize,
    value: f64,
}

impl PivotingLu {
    /// Factorises the matrix with these (row, column, block) entries; `None` if it cannot be done.
    pub fn new(size: usize, blocks: &[(usize, usize, Block<f64>)]) -> Option<Self> {
        let mut by_column = vec![Vec::new(); size];
        for &(row, column, block) in blocks {
            by_column.get_mut(column).filter(|_| row < size)?.push((row, block.transposed()));
        }
        let mut column = WorkColumn::new(row_scales(size, blocks)?);
        let mut factors = Self { pivots: Vec::new(), lower: Columns::new(), upper: Columns::new() };
        for node in minimum_degree_order(&by_column)? {
            for half in 0..2 {
                for &(row, Block(left, right)) in &by_column[node] {
                    let Pair(top, bottom) = [left, right][half];
                    column.add(2 * row, top);
                    column.add(2 * row + 1, bottom);
                }
                factors.eliminate(2 * node + half, &mut column)?;
            }
        }
        Some(factors)
    }

    /// Takes one step with the matrix's column `index`, and leaves `column` empty.
    fn eliminate(&mut self, index: usize, column: &mut WorkColumn) -> Option<()> {
        while let Some(Reverse(step)) = column.steps_due.pop() {
            let row = self.pivots[step].row;
            let value = column.take(row);
            self.upper.entries.push((row, value));
            for &(row, multiplier) in self.lower.column(step) {
                column.add(row, -multiplier * value);
            }
        }
        let row = column.pivot_row(index)?;
        let pivot = Pivot { row, column: index, value: column.take(row) };
        column.step_of_row[row] = Some(self.pivots.len());
        while let Some(row) = column.candidates.pop() {
            let value = column.take(row);
            if value != 0.0 {
                self.lower.entries.push((row, value / pivot.value));
            }
        }
        self.pivots.push(pivot);
        self.lower.close_column();
        self.upper.close_column();
        Some(())
    }

    /// Replaces `x` with A⁻¹ x.
    pub fn solve(&self, x: &mut [Pair<f64>]) {
        let mut by_row: Vec<f64> = x.iter().flat_map(|pair| [pair.0, pair.1]).collect();
        for (step, pivot) in self.pivots.iter().enumerate() {
            self.lower.subtract(step, by_row[pivot.row], &mut by_row);
        }
        for (step, pivot) in self.pivots.iter().enumerate().rev() {
            let unknown = by_row[pivot.row] / pivot.value;
            self.upper.subtract(step, unknown, &mut by_row);
            *entry(x, pivot.column) = unknown;
        }
    }

    /// Replaces `x` with A⁻ᵀ x.
    pub fn solve_transposed(&self, x: &mut [Pair<f64>]) {
        let mut by_row = vec![0.0; self.pivots.len()];
        for (step, pivot) in self.pivots.iter().enumerate() {
            by_row[pivot.row] = (*entry(x, pivot.column) - self.upper.dot(step, &by_row)) / pivot.value;
        }
        for (step, pivot) in self.pivots.iter().enumerate().rev() {
            by_row[pivot.row] -= self.lower.dot(step, &by_row);
            *entry(x, pivot.row) = by_row[pivot.row];
        }
    }
}

fn entry(x: &mut [Pair<f64>], index: usize) -> &mut f64 {
    let Pair(first, second) = &mut x[index / 2];
    if index.is_multiple_of(2) { first } else { second }
}

fn minimum_degree_order(by_column: &[Vec<(usize, Block<f64>)>]) -> Option<Vec<usize>> {
    let (mut starts, mut rows, mut own) = (vec![0], Vec::new(), Vec::new());
    for (column, blocks) in by_column.iter().enumerate() {
        // amd expects a whole diagonal, and no entry twice.
        own.extend(blocks.iter().map(|&(row, _)| row).chain([column]));
        own.sort_unstable();
        own.dedup();
        rows.append(&mut own);
        starts.push(rows.len());
    }
    Some(amd::order(by_column.len(), &starts, &rows, &amd::Control::default()).ok()?.0)
}

/// The largest entry of each row; `None` if any entry is not finite.
fn row_scales(size: usize, blocks: &[(usize, usize, Block<f64>)]) -> Option<Vec<f64>> {
    let mut scales = vec![0.0_f64; 2 * size];
    for &(row, _, Block(top, bottom)) in blocks {
        for (half, value) in [(0, top.0), (0, top.1), (1, bottom.0), (1, bottom.1)] {
            if !value.is_finite() {
                return None;
            }
            scales[2 * row + half] = scales[2 * row + half].max(value.abs());
        }
    }
    Some(scales)
}

/// Sparse columns of (row, value), one after another.
#[derive(Clone)]
struct Columns {
    starts: Vec<usize>,
    entries: Vec<(usize, f64)>,
}

impl Columns {
    fn new() -> Self {
        Self { starts: vec![0], entries: Vec::new() }
    }

    fn close_column(&mut self) {
        self.starts.push(self.entries.len());
    }

    fn column(&self, index: usize) -> &[(usize, f64)] {
        &self.entries[self.starts[index]..self.starts[index + 1]]
    }

    fn subtract(&self, index: usize, times: f64, from: &mut [f64]) {
        self.column(index).iter().for_each(|&(row, value)| from[row] -= times * value);
    }

    fn dot(&self, index: usize, with: &[f64]) -> f64 {
        self.column(index).iter().map(|&(row, value)| value * with[row]).sum()
    }
}

/// The column being eliminated, spread over all rows.
struct WorkColumn {
    values: Vec<Option<f64>>,
    /// The steps whose pivots' rows hold an entry. A step only reaches later ones, so the earliest is ready.
    steps_due: BinaryHeap<Reverse<usize>>,
    /// The other rows that hold an entry.
    candidates: Vec<usize>,
    step_of_row: Vec<Option<usize>>,
    row_scales: Vec<f64>,
}

impl WorkColumn {
    fn new(row_scales: Vec<f64>) -> Self {
        Self {
            values: vec![None; row_scales.len()],
            steps_due: BinaryHeap::new(),
            candidates: Vec::new(),
            step_of_row: vec![None; row_scales.len()],
            row_scales,
        }
    }

    #[inline(always)]
    fn add(&mut self, row: usize, value: f64) {
        match &mut self.values[row] {
            Some(sum) => *sum += value,
            // Masked rows are mostly zeros, which need no fill.
            None if value == 0.0 => {}
            empty => {
                *empty = Some(value);
                match self.step_of_row[row] {
                    Some(step) => self.steps_due.push(Reverse(step)),
                    None => self.candidates.push(row),
                }
            }
        }
    }

    fn take(&mut self, row: usize) -> f64 {
        self.values[row].take().unwrap_or(0.0)
    }

    /// The row to pivot on; `None` if the matrix is singular. Entries count against the largest of their
    /// rows, so that an equation's units do not matter.
    fn pivot_row(&self, diagonal: usize) -> Option<usize> {
        let weight = |row: usize| self.values[row].map_or(0.0, |value| value.abs() / self.row_scales[row]);
        let by_weight = |a: &usize, b: &usize| weight(*a).total_cmp(&weight(*b));
        let best = self.candidates.iter().copied().max_by(by_weight).filter(|&row| weight(row) > 0.0)?;
        // Either row of the diagonal block has the same pattern.
        let own = std::cmp::max_by(diagonal ^ 1, diagonal, by_weight);
        Some(if weight(own) >= DIAGONAL_THRESHOLD * weight(best) { own } else { best })
    }
}
