//! The distributions as they are gathered in the ledger: the same sums for every method.

use super::quantities::Quantity;
use crate::numerics::mixture::{Mixture, Piece};
use crate::stages::indexing::ledger::Ledger;

/// One row: the whole weight, the part of it with no solution, and the sum of the squared weights.
const WEIGHTS: u8 = 0;
/// One row: for each quantity, the weight outside its limits.
const VIOLATIONS: u8 = 1;
/// For each quantity, a row for each stretch of bins that it reaches.
const PIECES: u8 = 2;
/// A row for each unit: its share of a rise, and of a fall.
pub const FACTORS: u8 = 3;

/// Bins widen with their distance from the base case, by one part in this many. So they suit any spread.
const BINS_PER_E: f64 = 20.0;
const BINS_IN_ROW: usize = 16;
const ROWS_OF_QUANTITY: usize = 64;

/// What each quantity is measured from and against.
#[derive(Debug, Clone, Copy)]
pub struct Scales<'a> {
    pub quantities: &'a [Quantity],
    pub limits: &'a [(f64, f64)],
    /// The values in the base case.
    pub origins: &'a [f64],
}

pub struct Record<'a> {
    pub scales: Scales<'a>,
    pub ledger: &'a mut Ledger,
}

impl Record<'_> {
    pub fn add_weight(&mut self, weight: f64, unsolved: f64) {
        self.ledger.add(WEIGHTS, 0, &[weight, unsolved, weight * weight]);
    }

    /// Adds a state, or its weight alone if it has no solution.
    pub fn add_state(&mut self, weight: f64, values: Option<Vec<f64>>) {
        self.add_weight(weight, weight * f64::from(values.is_none()));
        for (quantity, value) in values.into_iter().flatten().enumerate() {
            let value =
                if self.scales.quantities[quantity] == Quantity::Transfer { value.max(0.0) } else { value };
            self.add_piece(quantity, Piece::single(weight, value));
        }
    }

    pub fn add_mixture(&mut self, quantity: usize, mixture: &Mixture, weight: f64) {
        for &piece in &mixture.0 {
            self.add_piece(quantity, Piece { probability: weight * piece.probability, ..piece });
        }
    }

    fn add_piece(&mut self, quantity: usize, piece: Piece) {
        let Scales { quantities, limits, origins } = self.scales;
        let ((lower, upper), resolution) = (limits[quantity], quantities[quantity].resolution());
        let below = match quantities[quantity] {
            Quantity::Transfer => piece.up_to(lower),
            // A unit that does not run breaks no limit.
            Quantity::Qg(_) if piece.mean == 0.0 => 0.0,
            _ => piece.up_to(lower - resolution),
        };
        let outside = below + (piece.probability - piece.up_to(upper + resolution));
        if outside > 0.0 {
            self.ledger.row(VIOLATIONS, 0, quantities.len())[quantity] += outside;
        }
        let middle = (ROWS_OF_QUANTITY * BINS_IN_ROW / 2) as f64;
        let bin = BINS_PER_E * ((piece.mean - origins[quantity]) / (10.0 * resolution)).asinh();
        let bin = (middle + bin.round()).clamp(0.0, 2.0 * middle - 1.0) as usize;
        let row = self.ledger.row(PIECES, quantity * ROWS_OF_QUANTITY + bin / BINS_IN_ROW, 3 * BINS_IN_ROW);
        piece.add_to(&mut row[3 * (bin % BINS_IN_ROW)..], origins[quantity]);
    }
}

/// What has been gathered.
pub struct Gathered {
    /// For each quantity, its distribution and its probability of violation, given a solution.
    pub distributions: Vec<(Mixture, f64)>,
    pub p_unsolved: f64,
    /// How many states of equal weight would be as precise.
    pub samples: f64,
}

impl Gathered {
    pub fn from(ledger: &Ledger, scales: Scales) -> Self {
        let [weight, unsolved, squares] =
            ledger.get(WEIGHTS, 0).and_then(|row| row.try_into().ok()).unwrap_or([f64::NAN; 3]);
        let violation =
            |quantity| ledger.get(VIOLATIONS, 0).map_or(0.0, |row| row[quantity]) / (weight - unsolved);
        let mut distributions: Vec<_> =
            (0..scales.quantities.len()).map(|quantity| (Mixture::default(), violation(quantity))).collect();
        for (row, bins) in ledger.rows(PIECES) {
            let quantity = row / ROWS_OF_QUANTITY;
            let pieces =
                bins.as_chunks().0.iter().filter_map(|sums| Piece::of_sums(sums, scales.origins[quantity]));
            distributions[quantity].0.0.extend(pieces);
        }
        Self { distributions, p_unsolved: unsolved / weight, samples: weight * weight / squares }
    }
}
