//! What the economic dispatch does in each cell and outage, beside the dispatch that no rating would hinder.

use super::quantities::{operating_cost, shed_mw};
use crate::network::{Component, Network, Outage};
use crate::point::Point;
use crate::stages::indexing::ledger::Ledger;
use crate::stages::indexing::{Cell, Table};

/// The book of the ledger. A row has the [`FIGURES`], the congested branches, and then (unit, MW) for the moves.
const BOOK: u8 = 6;
/// The probability, the load, the cost, what that is above the unhindered, the MW raised, the MW shed; and
/// the number of congested branches.
const FIGURES: usize = 7;
const NAMED: usize = 6;
/// A branch loaded to this share of its rating is congested.
const CONGESTED: f64 = 0.9995;
const LEAST_MOVE_MW: f64 = 0.05;

/// One cell, as its rows need it.
pub struct Actions {
    /// The number of its first row, which is that with nothing out. One for each outage follows.
    pub first_row: usize,
    pub probability: f64,
    pub unhindered: Point,
}

impl Actions {
    /// Keeps the row of the point with `outage` out, counted from 1, whose probability is `share` of the cell's.
    pub fn keep(&self, outage: usize, share: f64, point: &Point, ledger: &mut Ledger) {
        let (pg, unhindered) = (&point.schedule.pg, &self.unhindered.schedule.pg);
        let mut moves: Vec<(usize, f64)> =
            pg.iter().zip(unhindered).map(|(now, before)| now - before).enumerate().collect();
        moves.retain(|moved| moved.1.abs() >= LEAST_MOVE_MW);
        moves.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let branches =
            (0..point.network().branches.len()).filter(|&branch| point.is_loaded_past(branch, CONGESTED));
        let congested: Vec<f64> = branches.map(|branch| branch as f64).collect();
        let (cost, shed) = (operating_cost(point), shed_mw(point));
        let load = (0..point.flow.v.len()).map(|bus| point.served_mw(bus)).sum::<f64>() + shed;
        let raised = moves.iter().fold(0.0, |sum, moved| sum + moved.1.max(0.0));
        let extra =
            Some(cost - operating_cost(&self.unhindered)).filter(|extra| extra.abs() > 1e-6 * cost.abs());
        let figures = [
            self.probability * share,
            load,
            cost,
            extra.unwrap_or(0.0),
            raised,
            shed,
            congested.len() as f64,
        ];
        let moves = moves.into_iter().take(NAMED).flat_map(|(unit, mw)| [unit as f64, mw]);
        let row: Vec<f64> = figures.into_iter().chain(congested).chain(moves).collect();
        ledger.add(BOOK, self.first_row + outage, &row);
    }
}

/// The rows, with those first that add most to the expected cost or loss.
pub fn table(ledger: &Ledger, outages: &[Outage], network: &Network) -> Table {
    let mut rows: Vec<(usize, &[f64])> = ledger.rows(BOOK).collect();
    let weight = |row: &[f64], figure: usize| row[0] * row[figure];
    rows.sort_by(|(_, a), (_, b)| {
        weight(b, 5).total_cmp(&weight(a, 5)).then(weight(b, 3).total_cmp(&weight(a, 3)))
    });
    let cells = |(number, row): (usize, &[f64])| {
        let out = (number % (outages.len() + 1))
            .checked_sub(1)
            .map_or("none".into(), |at| outages[at].name(network));
        let (congested, moves) = row[FIGURES..].split_at(row[FIGURES - 1] as usize);
        let congested = congested.iter().map(|&branch| Component::Branch(branch as usize).name(network));
        let moves = moves
            .chunks(2)
            .map(|moved| format!("{} by {:+.1}", Component::Unit(moved[0] as usize).name(network), moved[1]));
        let texts = [congested.collect::<Vec<_>>().join(" "), moves.collect::<Vec<_>>().join(", ")];
        let figures = row[..FIGURES - 1].iter().copied().map(Cell::Number);
        std::iter::once(Cell::Text(out)).chain(figures).chain(texts.map(Cell::Text)).collect()
    };
    let columns = [
        "out",
        "probability",
        "load_mw",
        "cost",
        "extra_cost",
        "raised_mw",
        "shed_mw",
        "congested",
        "greatest_moves_mw",
    ];
    Table {
        shown_columns: 8,
        ..Table::new("The actions that weigh most", &columns, rows.into_iter().map(cells).collect())
    }
}
