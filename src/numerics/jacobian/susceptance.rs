//! The matrix of the DC power flow, factorised on the network's fixed pattern.

use std::sync::Arc;

use crate::numerics::admittance::Admittance;
use crate::numerics::block::{Block, Pair};
use crate::numerics::pivoting::PivotingLu;

/// A multiplier this large means that series capacitors have all but cancelled a pivot.
const MAX_MULTIPLIER: f64 = 1e5;

/// A symmetric matrix B on the pattern of a network, by pattern rows.
#[derive(Debug, Clone)]
pub struct Susceptance {
    admittance: Arc<Admittance>,
    /// The diagonal and the entries above it, in the pattern's slots.
    slots: Vec<f64>,
}

/// The factors of such a matrix with some angles held at 0.
#[derive(Clone)]
pub enum Factors {
    /// D⁻¹ and U of B = UᵀDU, in place of the matrix. A held row has a D⁻¹ of 0.
    Ordered(Susceptance),
    /// With pivoting, and which rows are held; `None` if the matrix is singular.
    Pivoted(Option<Box<PivotingLu>>, Vec<bool>),
}

impl Susceptance {
    /// The matrix of no branches.
    pub fn new(admittance: Arc<Admittance>) -> Self {
        let pattern = admittance.pattern();
        Self { slots: vec![0.0; pattern.size() + pattern.upper_count()], admittance }
    }

    /// Adds a branch of susceptance `b` between two buses that the network joins.
    pub fn add(&mut self, from: usize, to: usize, b: f64) {
        let pattern = self.admittance.pattern();
        let (from, to) = (pattern.row_of(from), pattern.row_of(to));
        self.slots[from] += b;
        self.slots[to] += b;
        self.slots[pattern.slot(from.min(to), from.max(to))] -= b;
    }

    /// Factorises, with the angles of the buses that are `held` fixed. Each island needs one.
    pub fn factorise(&self, held: impl Fn(usize) -> bool) -> Factors {
        let pattern = self.admittance.pattern();
        let mut factors = self.clone();
        let slots = &mut factors.slots;
        for (row, &bus) in pattern.nodes().iter().enumerate() {
            let inverse = if held(bus as usize) { 0.0 } else { 1.0 / slots[row] };
            let (first, width) = (pattern.size() + pattern.upper(row).start, pattern.upper(row).len());
            let clique = pattern.clique(row);
            slots[row] = inverse;
            for j in 0..width {
                let multiplier = slots[first + j] * inverse;
                if multiplier.is_nan() || multiplier.abs() > MAX_MULTIPLIER {
                    return self.pivoted(held);
                }
                for k in j..width {
                    slots[clique[j * width + k] as usize] -= multiplier * slots[first + k];
                }
                slots[first + j] = multiplier;
            }
        }
        Factors::Ordered(factors)
    }

    fn pivoted(&self, held: impl Fn(usize) -> bool) -> Factors {
        let pattern = self.admittance.pattern();
        let held: Vec<bool> = pattern.nodes().iter().map(|&bus| held(bus as usize)).collect();
        let mut blocks = Vec::new();
        for row in 0..pattern.size() {
            let own = if held[row] { 1.0 } else { self.slots[row] };
            blocks.push((row, row, Block(Pair(own, 0.0), Pair(0.0, 1.0))));
            for (entry, &column) in pattern.upper(row).zip(pattern.upper_columns(row)) {
                let block = Block(Pair(self.slots[pattern.size() + entry], 0.0), Pair(0.0, 0.0));
                if !held[row] && !held[column as usize] {
                    blocks.extend([(row, column as usize, block), (column as usize, row, block)]);
                }
            }
        }
        Factors::Pivoted(PivotingLu::new(pattern.size(), &blocks).map(Box::new), held)
    }
}

impl Factors {
    /// Replaces the injections `x`, by row, with the angles. They are not finite if B is singular.
    pub fn solve(&self, x: &mut [f64]) {
        match self {
            Self::Ordered(Susceptance { admittance, slots }) => {
                let pattern = admittance.pattern();
                let (inverses, upper) = slots.split_at(pattern.size());
                let entries = |row: usize| upper[pattern.upper(row)].iter().zip(pattern.upper_columns(row));
                for row in 0..pattern.size() {
                    let value = x[row];
                    entries(row).for_each(|(u, &column)| x[column as usize] -= u * value);
                }
                for row in (0..pattern.size()).rev() {
                    let own = x[row] * inverses[row];
                    x[row] = entries(row).fold(own, |sum, (u, &column)| sum - u * x[column as usize]);
                }
            }
            Self::Pivoted(Some(factors), held) => {
                let mut pairs: Vec<Pair<f64>> =
                    x.iter().zip(held).map(|(&x, &held)| Pair(if held { 0.0 } else { x }, 0.0)).collect();
                factors.solve(&mut pairs);
                x.iter_mut().zip(pairs).for_each(|(x, pair)| *x = pair.0);
            }
            Self::Pivoted(None, _) => x.fill(f64::NAN),
        }
    }
}
