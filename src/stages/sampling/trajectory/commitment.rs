//! Which units run in each hour: from a file, or by a priority list.

use super::{Options, UnitOptions, spells, unit_named};
use crate::error::unknown;
use crate::formats::Inputs;
use crate::formats::profile::Profile;
use crate::point::calendar::Trajectory;
use crate::{Error, Result};

impl Trajectory {
    pub(super) fn read_commitment(&mut self, file: &str, inputs: &mut Inputs) -> Result<()> {
        let source = inputs.read(file).map_err(|error| match file.contains('.') {
            true => Error::option("commitment", error),
            false => {
                Error::option("commitment", unknown("value", file, ["priority-list", "all", "a CSV file"]))
            }
        })?;
        let profile = Profile::read_strictly(&source)?;
        self.calendar.follow(&profile)?;
        let table = &profile.table;
        if profile.columns().next().is_none() {
            return Err(table.header_error("no column names a unit, as `gen:3` does"));
        }
        for column in profile.columns() {
            let name = if column.contains(':') {
                column.to_owned()
            } else {
                format!("gen:{}", column.trim_start_matches("gen_"))
            };
            let unit = unit_named(&name, &self.grid.network)
                .map_err(|cause| table.header_error(format!("unknown column `{column}`: {cause}")))?;
            if !self.committed[unit].is_empty() {
                return Err(
                    table.header_error(format!("the column `{column}` is for a unit that already has one"))
                );
            }
            let position = table.required_column(column)?;
            let is_on =
                table.rows().iter().map(|row| match row.text(position).to_lowercase().as_str() {
                    "1" | "1.0" | "1,0" | "on" | "true" => Ok(true),
                    "0" | "0.0" | "0,0" | "off" | "false" => Ok(false),
                    other => Err(table
                        .error(row, format!("{column} is `{other}`, but it must be 1 for on or 0 for off"))),
                });
            self.committed[unit] = is_on.collect::<Result<_>>()?;
        }
        Ok(())
    }

    /// Takes the units from the cheapest up. Each runs where those before it leave the load and the
    /// reserve uncovered, and for as much longer as its least times ask. Returns a note if any hour is short.
    pub(super) fn commit_by_priority(&mut self, options: &Options, own: &[UnitOptions]) -> Option<String> {
        let (grid, mut is_short) = (self.grid.clone(), vec![false; self.hours()]);
        let price = |unit: usize| match own[unit].must_run {
            Some(true) => f64::NEG_INFINITY,
            _ => own[unit].price.unwrap_or(grid.network.units[unit].price()),
        };
        let size = |unit: usize| grid.network.units[unit].p_max;
        for (mut units, load) in self.islands() {
            let mut uncovered: Vec<f64> =
                load.iter().map(|mw| mw * (1.0 + options.reserve) + options.reserve_mw).collect();
            units.sort_by(|&a, &b| price(a).total_cmp(&price(b)).then(size(b).total_cmp(&size(a))));
            for unit in units {
                let available: Vec<Option<f64>> =
                    (0..self.hours()).map(|hour| self.available_mw(unit, hour)).collect();
                let is_wanted = |hour: usize| {
                    available[hour].is_some() && (own[unit].must_run == Some(true) || uncovered[hour] > 0.0)
                };
                let mut is_on: Vec<bool> = (0..self.hours()).map(is_wanted).collect();
                let [up, down] =
                    [own[unit].min_up, own[unit].min_down].map(|hours| hours.unwrap_or(0) as usize);
                for hours in spells(&available.iter().map(Option::is_some).collect::<Vec<_>>()) {
                    keep_least_times(&mut is_on[hours], up, down);
                }
                for hour in (0..is_on.len()).filter(|&hour| is_on[hour]) {
                    uncovered[hour] -= available[hour].unwrap_or(0.0);
                }
                self.committed[unit] = is_on;
            }
            is_short.iter_mut().zip(uncovered).for_each(|(is_short, mw)| *is_short |= mw > 1e-6);
        }
        let short = is_short.iter().filter(|&&is_short| is_short).count();
        (short > 0).then(|| {
            format!(
                "In {short} hours all the available units together fall short of the load and its reserve."
            )
        })
    }
}

/// Lengthens short runs, and bridges short stops, within hours in which a unit is available throughout.
fn keep_least_times(is_on: &mut [bool], up: usize, down: usize) {
    // Where the run that was last settled begins and ends.
    let mut last: Option<(usize, usize)> = None;
    for wanted in spells(is_on) {
        let start_after = |start: usize| match last {
            Some((earlier, end)) if start <= end || start - end < down => earlier,
            _ => start,
        };
        // A run that the end of the availability would cut short begins sooner.
        let start = start_after(start_after(wanted.start).min(is_on.len().saturating_sub(up)));
        let end = wanted.end.max(start + up).min(is_on.len());
        is_on[start..end].fill(true);
        last = Some((start, end));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn every_wanted_hour_runs_and_every_least_time_is_kept(
            wanted in prop::collection::vec(prop::bool::weighted(0.15), 1..80),
            up in 0..12usize,
            down in 0..12usize,
        ) {
            let mut is_on = wanted.clone();
            keep_least_times(&mut is_on, up, down);
            let runs = spells(&is_on);
            prop_assert!(wanted.iter().zip(&is_on).all(|(&wanted, &is_on)| is_on || !wanted));
            prop_assert!(runs.iter().all(|run| run.len() >= up.min(is_on.len()) && wanted[run.clone()].contains(&true)));
            prop_assert!(runs.windows(2).all(|pair| pair[1].start - pair[0].end >= down));
        }
    }
}
