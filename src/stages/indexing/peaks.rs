//! The daily peaks of a load profile, for the loss-of-load expectation on them.

use crate::Result;
use crate::point::Draw;
use crate::stages::Setup;
use crate::stages::sampling::{Basis, Space};

#[derive(Debug)]
pub struct DailyPeaks {
    /// For each hour, whether it is the first of its day to have that day's highest load.
    is_peak: Vec<bool>,
    /// For each load level, the share of its hours that are such peaks.
    share_of_level: Vec<f64>,
}

impl DailyPeaks {
    /// `None` unless the states can be traced to the hours of a profile.
    pub fn new(space: &Space, setup: &mut Setup) -> Result<Option<Self>> {
        let is_traced = match setup.plan.as_ref().map(|plan| plan.basis) {
            Some(Basis::Years { .. }) => true,
            Some(Basis::Sampled | Basis::Enumerated) => setup.load.levels.is_none(),
            _ => false,
        };
        let Some(loads) = setup.hourly_loads()?.filter(|_| is_traced) else { return Ok(None) };
        let (mut is_peak, mut share_of_level) = (vec![false; loads.len()], vec![0.0; space.levels.len()]);
        let hours: Vec<usize> = (0..loads.len()).collect();
        for day in hours.chunk_by(|&a, &b| setup.calendar.day(a) == setup.calendar.day(b)) {
            let peak =
                day.iter().fold(day[0], |peak, &hour| if loads[hour] > loads[peak] { hour } else { peak });
            is_peak[peak] = true;
            // Levels are in rising order, unless they are the hours, and then the shares are not used.
            let above =
                space.levels.partition_point(|level| level.load < loads[peak]).min(space.levels.len() - 1);
            let distance = |level: usize| (space.levels[level].load - loads[peak]).abs();
            let level = if distance(above.saturating_sub(1)) < distance(above) { above - 1 } else { above };
            share_of_level[level] += 1.0 / (space.levels[level].probability * space.hours);
        }
        Ok(Some(Self { is_peak, share_of_level }))
    }

    /// The chance that a state is at its day's peak.
    pub fn share(&self, draw: &Draw) -> f64 {
        draw.hour.map_or(self.share_of_level[draw.level], |hour| f64::from(self.is_peak[hour as usize]))
    }
}
