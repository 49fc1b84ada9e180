//! One expected year: its hours, and the units that run in each.

use std::ops::Range;
use std::sync::Arc;

use super::Calendar;
use crate::point::Grid;

/// The year that a study expects.
#[derive(Debug)]
pub(crate) struct Trajectory {
    pub grid: Arc<Grid>,
    /// The study's, with the maintenance that was made.
    pub calendar: Calendar,
    pub scale: f64,
    /// For each unit, whether it is committed in each hour; empty for one that always is.
    pub committed: Vec<Vec<bool>>,
}

/// A study has one, which its stages share.
impl PartialEq for Trajectory {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

/// The stretches of hours in which `holds` does.
pub(crate) fn spells(holds: &[bool]) -> Vec<Range<usize>> {
    let runs = holds.chunk_by(|a, b| a == b).scan(0, |end, run| {
        *end += run.len();
        Some((run[0], *end - run.len()..*end))
    });
    runs.filter_map(|(holds, hours)| holds.then_some(hours)).collect()
}

impl Trajectory {
    pub fn hours(&self) -> usize {
        self.calendar.hours()
    }

    /// The hours in which a unit is out for maintenance.
    pub fn maintained(&self, unit: usize) -> Vec<Range<usize>> {
        let is_out =
            |hour| self.grid.network.units[unit].in_service && self.available_mw(unit, hour).is_none();
        spells(&(0..self.hours()).map(is_out).collect::<Vec<_>>())
    }

    /// The hours in which a unit runs.
    pub fn running(&self, unit: usize) -> Vec<Range<usize>> {
        let runs =
            |hour| self.committed[unit].get(hour) != Some(&false) && self.available_mw(unit, hour).is_some();
        spells(&(0..self.hours()).map(runs).collect::<Vec<_>>())
    }

    pub fn available_mw(&self, unit: usize, hour: usize) -> Option<f64> {
        self.calendar.available_mw(&self.grid.network, unit, hour)
    }

    pub fn multiple(&self, hour: usize) -> f64 {
        self.scale * self.calendar.load.get(hour).unwrap_or(&1.0)
    }
}
