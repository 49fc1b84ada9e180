//! Rows of plain sums, for results that are not means over the states.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The bits of a key that number a row; those above them number its book.
const ROW_BITS: u32 = 56;

/// Numbered rows in numbered books. Rows of one number add up, cell by cell, whatever the states' weights.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub(crate) struct Ledger(BTreeMap<u64, Vec<f64>>);

fn key(book: u8, row: usize) -> u64 {
    u64::from(book) << ROW_BITS | row as u64
}

impl Ledger {
    /// A row of at least `length` cells to add to. New cells are 0.
    pub fn row(&mut self, book: u8, row: usize, length: usize) -> &mut [f64] {
        self.cells(key(book, row), length)
    }

    pub fn add(&mut self, book: u8, row: usize, values: &[f64]) {
        add_to(self.row(book, row, values.len()), values);
    }

    /// The rows of a book that have been written, in order.
    pub fn rows(&self, book: u8) -> impl Iterator<Item = (usize, &[f64])> + Clone {
        let rows = self.0.range(key(book, 0)..key(book + 1, 0));
        rows.map(move |(at, cells)| ((at - key(book, 0)) as usize, cells.as_slice()))
    }

    pub fn get(&self, book: u8, row: usize) -> Option<&[f64]> {
        self.0.get(&key(book, row)).map(Vec::as_slice)
    }

    pub fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|(&key, values)| add_to(self.cells(key, values.len()), values));
    }

    fn cells(&mut self, key: u64, length: usize) -> &mut [f64] {
        let cells = self.0.entry(key).or_default();
        cells.resize(cells.len().max(length), 0.0);
        cells
    }
}

fn add_to(cells: &mut [f64], values: &[f64]) {
    cells.iter_mut().zip(values).for_each(|(cell, value)| *cell += value);
}
