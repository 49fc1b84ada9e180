//! The lost energy by load level.

use crate::stages::indexing::{Cell, Chart, Estimates, Level, Marks, Sample, Table};
use crate::stages::sampling::LoadLevel;

/// More levels than this are taken together, in bands of this width.
const MAX_LEVELS: usize = 40;
const BAND: f64 = 0.05;
const FIGURES: [&str; 3] = ["eens_p", "eens_q", "evars"];

/// Each level's (load, probability), from the highest.
#[derive(Debug, Clone)]
pub struct Levels(Vec<(f64, f64)>);

impl Levels {
    pub fn new(levels: &[LoadLevel]) -> Self {
        let band =
            |load: f64| if levels.len() > MAX_LEVELS { (load / BAND).round() / BAND.recip() } else { load };
        let mut all: Vec<(f64, f64)> =
            levels.iter().map(|level| (band(level.load), level.probability)).collect();
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        let bands = all.chunk_by(|a, b| a.0 == b.0);
        Self(bands.map(|same| (same[0].0, same.iter().map(|level| level.1).sum())).collect())
    }

    /// Counts one of the figures at the level nearest to `load`.
    pub fn observe(&self, name: &str, load: f64, value: f64, sample: &mut Sample) {
        if self.0.len() > 1 && FIGURES.contains(&name) {
            let distance = |level: &usize| (self.0[*level].0 - load).abs();
            let nearest = (0..self.0.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
            sample.set_by(Level::Own, name, nearest.map(|level| (level, value)));
        }
    }

    /// `None` for one level, and for sums that were begun by a release that kept none by level.
    pub fn table(&self, estimates: &Estimates, hours: f64) -> Option<Table> {
        let columns = FIGURES.map(|name| estimates.means_by(Level::Own, name, self.0.len()));
        let is_whole = FIGURES.iter().zip(&columns).all(|(name, column)| {
            let (whole, parts) =
                (estimates.value(name), column.iter().filter_map(|part| part.value).sum::<f64>());
            (whole - parts).abs() <= 1e-6 * whole.abs()
        });
        let row = |(at, &(load, probability)): (usize, &(f64, f64))| {
            let figures = columns.iter().map(|column| Cell::Estimate(column[at].mapped(0.0, hours)));
            [load, probability * hours].map(Cell::Number).into_iter().chain(figures).collect()
        };
        let names = [&["load", "hours_per_year"][..], &FIGURES].concat();
        let mut table = Table::new("By load level", &names, self.0.iter().enumerate().map(row).collect());
        let (x, y) =
            (("load", "Load, as a multiple of the file's"), (&FIGURES[..2], "Energy not supplied (MWh/yr)"));
        table.charts.push(Chart::new("Lost energy by load level", Marks::Lines, x, y));
        (self.0.len() > 1 && is_whole).then_some(table)
    }
}
