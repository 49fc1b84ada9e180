//! A maintenance schedule that levels the reserve.

use super::UnitOptions;
use crate::network::Component;
use crate::point::calendar::Trajectory;

const WEEK: usize = 168;

/// The weeks a year that the IEEE RTS gives a unit of this size.
fn usual_weeks(mw: f64) -> u32 {
    2 + [50.0, 100.0, 200.0, 350.0].iter().filter(|&&size| mw > size).count() as u32
}

impl Trajectory {
    /// Takes the units in falling order of MW times weeks, and puts each where the least weekly reserve
    /// is greatest. Those with maintenance or a profile of their own are left alone. Returns its notes.
    pub(super) fn level_reserve(&mut self, options: &[UnitOptions]) -> Vec<String> {
        let (grid, mut indispensable) = (self.grid.clone(), Vec::new());
        for (units, load) in self.islands() {
            let capacity = |hour| units.iter().filter_map(|&unit| self.available_mw(unit, hour)).sum::<f64>();
            let hourly: Vec<f64> =
                load.iter().enumerate().map(|(hour, load)| capacity(hour) - load).collect();
            let least = |reserves: &[f64]| reserves.iter().copied().fold(f64::INFINITY, f64::min);
            let mut weekly: Vec<f64> = hourly.chunks_exact(WEEK).map(least).collect();

            let job = |&unit: &usize| {
                let mw = grid.network.units[unit].p_max;
                (unit, mw, options[unit].maintenance_weeks.unwrap_or(usual_weeks(mw)) as usize)
            };
            let mut jobs: Vec<_> =
                units.iter().filter(|&&unit| self.calendar.is_steady(unit)).map(job).collect();
            jobs.retain(|job| job.2 > 0);
            jobs.sort_by(|a, b| (b.1 * b.2 as f64).total_cmp(&(a.1 * a.2 as f64)));
            for (unit, mw, weeks) in jobs {
                let windows = weekly.windows(weeks).map(least).enumerate();
                match windows.min_by(|a, b| b.1.total_cmp(&a.1)) {
                    Some((first, reserve)) if reserve >= mw => {
                        weekly[first..first + weeks].iter_mut().for_each(|reserve| *reserve -= mw);
                        self.calendar
                            .add_maintenance(Component::Unit(unit), first * WEEK..(first + weeks) * WEEK);
                    }
                    _ => indispensable.push(Component::Unit(unit).name(&grid.network)),
                }
            }
        }
        let more = if indispensable.len() > 8 {
            format!(" and {} more", indispensable.drain(8..).count())
        } else {
            String::new()
        };
        let skipped = format!(
            "Units that the load can spare in no week get no maintenance: {}{more}.",
            indispensable.join(", ")
        );
        let made = "The trajectory's maintenance is placed by levelling the weekly reserve.".to_owned();
        std::iter::once(made).chain((!indispensable.is_empty()).then_some(skipped)).collect()
    }
}
