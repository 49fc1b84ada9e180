//! The tables of the `loadability` stage.

use super::{Loadability, fails};
use crate::numerics::statistics::round_step;
use crate::point::LOSS_OF_LOAD_MW;
use crate::stages::indexing::{Cell, Chart, Estimates, Marks, Table};

/// The most rows of a table that the terminal shows, and about the number of default peaks.
const SHOWN_ROWS: usize = 20;
const LIKELIEST_ROWS: usize = 10;

impl Loadability {
    pub(super) fn listed_table(&self) -> Table {
        let row = |(name, _, mw): &(String, _, f64)| {
            vec![Cell::Text(name.clone()), Cell::Number(*mw), Cell::Number(mw * self.safety_factor)]
        };
        let rows = self.listed.iter().map(row).collect();
        let mut table =
            Table::new("Greatest load of single states", &["out", "loadability_mw", "capacity_mw"], rows);
        table.shown = (0..self.listed.len().min(SHOWN_ROWS)).collect();
        table
    }

    /// Each capacity, the greatest first, with its probability and that of it or less.
    pub(super) fn capacity_table(&self, estimates: &Estimates) -> Table {
        let bins = estimates.distribution("capacity");
        let probability = |bin: usize| bins[bin].1.value.unwrap_or(0.0);
        let mut at_most = 0.0;
        let row = |bin: usize| {
            let (mw, estimate) = bins[bin];
            at_most += probability(bin);
            vec![
                Cell::Number(mw),
                Cell::Number(mw / self.safety_factor),
                Cell::Estimate(estimate),
                Cell::Number(at_most),
            ]
        };
        let mut rows: Vec<Vec<Cell>> = (0..bins.len()).map(row).collect();
        rows.reverse();
        let columns = ["capacity_mw", "loadability_mw", "probability", "cumulative"];
        let mut table = Table::new("The likeliest capacities", &columns, rows);
        let mut likeliest: Vec<usize> = (0..bins.len()).collect();
        likeliest.sort_by(|&a, &b| probability(b).total_cmp(&probability(a)));
        table.shown = likeliest.into_iter().take(LIKELIEST_ROWS).map(|bin| bins.len() - 1 - bin).collect();
        table.shown.sort_unstable();
        let axis = (&["cumulative"][..], "Probability of this or less");
        table.charts.push(Chart::new("Capacity", Marks::Lines, ("capacity_mw", "Capacity (MW)"), axis));
        table
    }

    /// For each peak load: failure at that load, and over the duration curve scaled to it.
    pub(super) fn peak_table(&self, estimates: &Estimates) -> Table {
        let row = |peak: f64| {
            let at_peak =
                estimates.mean_over_bins("capacity", 1.0, |capacity| f64::from(fails(peak, capacity)));
            let mut row = vec![Cell::Number(peak), Cell::Estimate(at_peak)];
            if let Some(curve) = &self.curve {
                let hours = |capacity: f64| curve.above((capacity + LOSS_OF_LOAD_MW) / peak).0;
                let hours = estimates.mean_over_bins("capacity", curve.hours(), hours);
                row.extend([hours.mapped(0.0, 1.0 / curve.hours()), hours].map(Cell::Estimate));
            }
            row
        };
        let intact = self.safety_factor * self.listed[0].2;
        let peaks = match self.peaks_mw.is_empty() {
            true => round_steps(if intact > 0.0 { intact } else { self.load_mw }),
            false => self.peaks_mw.clone(),
        };
        let columns =
            &["peak_mw", "p_failure", "lolp_curve", "lole_curve"][..if self.curve.is_some() { 4 } else { 2 }];
        let mut table =
            Table::new("Failure against peak load", columns, peaks.into_iter().map(row).collect());
        table.shown =
            (0..table.rows.len()).rev().step_by(table.rows.len().div_ceil(SHOWN_ROWS).max(1)).rev().collect();
        let axis = (&["p_failure"][..], "Probability of failure");
        table.charts.push(Chart::new("Risk against load", Marks::Lines, ("peak_mw", "Peak load (MW)"), axis));
        table
    }
}

/// Multiples of a round step, up to the first beyond `most`.
fn round_steps(most: f64) -> Vec<f64> {
    let step = round_step(most / (SHOWN_ROWS + 4) as f64);
    (1..=(most / step) as usize + 1).map(|multiple| multiple as f64 * step).collect()
}
