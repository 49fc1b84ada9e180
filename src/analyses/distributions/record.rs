//! The distributions as they are gathered in the ledger: the same sums for every method.

use super::errors::{self, Errors, Squares};
use super::quantities::Quantity;
use crate::numerics::mixture::{Mixture, Piece};
use crate::numerics::statistics::Estimate;
use crate::stages::indexing::ledger::Ledger;

/// One row: the whole weight, the part of it with no solution, and the same two for the squared weights.
const WEIGHTS: u8 = 0;
/// One row: for each quantity, the weight outside its limits.
const VIOLATIONS: u8 = 1;
/// For each quantity, a row for each stretch of bins that it reaches.
const PIECES: u8 = 2;
/// A row for each unit: its share of a rise, and of a fall.
pub const FACTORS: u8 = 3;
/// One row: for each quantity, the [`Squares`] of the states.
const SQUARES: u8 = 4;
/// One row, if the linear method met a likely load that has no solution.
pub const TOO_WIDE: u8 = 5;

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
        self.ledger.add(WEIGHTS, 0, &[weight, unsolved, weight * weight, unsolved * unsolved]);
    }

    /// Adds a state, or its weight alone if it has no solution.
    pub fn add_state(&mut self, weight: f64, values: Option<Vec<f64>>) {
        self.add_weight(weight, weight * f64::from(values.is_none()));
        let Some(values) = values else { return };
        let (Scales { quantities, origins, .. }, mut marks) = (self.scales, Vec::with_capacity(values.len()));
        for (quantity, value) in values.into_iter().enumerate() {
            let value = if quantities[quantity] == Quantity::Transfer { value.max(0.0) } else { value };
            marks.push((value - origins[quantity], self.add_piece(quantity, Piece::single(weight, value))));
        }
        let row = self.ledger.row(SQUARES, 0, Squares::default().len() * marks.len());
        for (squares, (distance, is_outside)) in row.as_chunks_mut().0.iter_mut().zip(marks) {
            errors::add_state(squares, weight, distance, is_outside);
        }
    }

    pub fn add_mixture(&mut self, quantity: usize, mixture: &Mixture, weight: f64) {
        for &piece in &mixture.0 {
            self.add_piece(quantity, Piece { probability: weight * piece.probability, ..piece });
        }
    }

    /// Returns whether any of it lies outside the limits.
    fn add_piece(&mut self, quantity: usize, piece: Piece) -> bool {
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
        outside > 0.0
    }
}

/// What is known of one quantity, given that there is a solution.
pub struct Summary {
    pub quantity: Quantity,
    pub limits: (f64, f64),
    pub mean: Estimate,
    pub deviation: Estimate,
    pub p_violation: Estimate,
}

/// The distribution of each quantity in turn. All at once would take half as much memory as the ledger.
pub fn mixtures(ledger: &Ledger, scales: Scales) -> impl Iterator<Item = Mixture> {
    let mut rows = ledger.rows(PIECES).peekable();
    scales.origins.iter().enumerate().map(move |(quantity, &origin)| {
        let own = std::iter::from_fn(|| rows.next_if(|(row, _)| row / ROWS_OF_QUANTITY == quantity));
        let bins = own.flat_map(|(_, bins)| bins.as_chunks().0);
        Mixture(bins.filter_map(|sums| Piece::of_sums(sums, origin)).collect())
    })
}

/// Each quantity, and the probability of no solution. See [`Errors`] for `run_length`.
pub fn summarise(ledger: &Ledger, scales: Scales, run_length: f64) -> (Vec<Summary>, Estimate) {
    let [weight, unsolved, squared, unsolved_squared] =
        ledger.get(WEIGHTS, 0).and_then(|row| row.try_into().ok()).unwrap_or([f64::NAN; 4]);
    let solved = Errors { weight: weight - unsolved, squared: squared - unsolved_squared, run_length };
    let all_squares: &[Squares] = ledger.get(SQUARES, 0).unwrap_or_default().as_chunks().0;
    let summary = |(at, mixture): (usize, Mixture)| {
        let (quantity, limits) = (scales.quantities[at], scales.limits[at]);
        let squares = all_squares.get(at).copied().unwrap_or_default();
        // A solver's tolerance is no spread.
        let [mean, deviation] =
            solved.moments(mixture.whole(), scales.origins[at], &squares, 0.01 * quantity.resolution());
        let p_violation = match limits.0.is_finite() || limits.1.is_finite() {
            true => solved.probability(ledger.get(VIOLATIONS, 0).map_or(0.0, |row| row[at]), squares[5]),
            false => Estimate::default(),
        };
        Summary { quantity, limits, mean, deviation, p_violation }
    };
    let p_unsolved = Errors { weight, squared, run_length }.probability(unsolved, unsolved_squared);
    (mixtures(ledger, scales).enumerate().map(summary).collect(), p_unsolved)
}
