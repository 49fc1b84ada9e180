//! Hourly profiles.

mod clock;

use jiff::civil::DateTime;

use super::Source;
use super::table::{REMARKS, Table};
use crate::error::unknown;
use crate::{Error, Result};

/// The lengths that a year may have, h.
const YEARS: [usize; 3] = [8736, 8760, 8784];
/// The greatest multiple of the network's load.
const MAX_MULTIPLE: f64 = 10.0;

/// A table with a row for each hour of a year.
#[derive(Debug)]
pub(crate) struct Profile {
    pub table: Table,
    /// When its first hour begins, if it has dates.
    pub start: Option<DateTime>,
    /// What is wrong with its dates, if anything. Only a study that follows the hours must refuse that.
    pub doubt: Option<Error>,
}

impl Profile {
    /// Reads the table. A column `hour` that counts the rows must do so without a break.
    pub fn read(source: &Source) -> Result<Self> {
        // From the surest sign of a header to the weakest: a unit's name can be any word, as can a title.
        let signs: [fn(&str) -> bool; 3] = [
            |name| name == "load",
            |name| {
                name == "load_mw"
                    || name.starts_with("gen:")
                    || place_of(name).is_some()
                    || name != "year" && clock::COLUMNS.contains(&name)
            },
            |name| name.chars().filter(|c| c.is_alphabetic()).count() > 2,
        ];
        let table = signs.into_iter().find_map(|sign| Table::find(source, sign).transpose());
        let table = table.unwrap_or_else(|| Table::read(source, &["load"]))?;
        clock::check_count(&table)?;
        let (start, doubt) = match clock::start(&table) {
            Ok(start) => (start, None),
            Err(doubt) => (None, Some(doubt)),
        };
        if !YEARS.contains(&table.rows().len()) {
            let cause = format!("{} hours follow, but a year has 8736, 8760 or 8784", table.rows().len());
            return Err(doubt.unwrap_or_else(|| table.header_error(cause)));
        }
        Ok(Self { table, start, doubt })
    }

    /// The same, refusing any fault in its dates.
    pub fn read_strictly(source: &Source) -> Result<Self> {
        let mut profile = Self::read(source)?;
        profile.doubt.take().map_or(Ok(profile), Err)
    }

    /// The names of the columns that neither tell the time nor hold remarks.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.table.columns().filter(|name| !clock::COLUMNS.contains(name) && !REMARKS.contains(name))
    }

    /// The error for a column that is none of the `known`.
    pub fn unknown_column(&self, name: &str, known: &[&str]) -> Error {
        self.table.header_error(unknown("column", name, known.iter().chain(&["hour", "time"])))
    }

    /// The values of a column, each from 0 to `most`. `meaning` completes "but it is …".
    pub fn values(&self, name: &str, most: f64, meaning: &str) -> Result<Vec<f64>> {
        let (table, column) = (&self.table, self.table.required_column(name)?);
        let value = |row| match table.number(row, column)? {
            Some(value) if (0.0..=most).contains(&value) => Ok(value),
            Some(value) => {
                Err(table.error(row, format!("{name} is {value}, but it is {meaning}, from 0 to {most}")))
            }
            None => Err(table.error(row, format!("{name} is empty"))),
        };
        table.rows().iter().map(value).collect()
    }

    /// The values of a column of loads, as multiples of `file_mw`. One whose name ends in `_mw` is in MW.
    pub fn multiples(&self, name: &str, file_mw: f64) -> Result<Vec<f64>> {
        if !name.ends_with("_mw") {
            return self.values(name, MAX_MULTIPLE, "a multiple of the network's load");
        }
        self.multiples_of_mw(name, file_mw)
    }

    /// The MW in a column, as multiples of `file_mw`.
    pub fn multiples_of_mw(&self, name: &str, file_mw: f64) -> Result<Vec<f64>> {
        if file_mw <= 0.0 {
            return Err(self.table.header_error(format!("the network has no load for `{name}` to scale")));
        }
        let meaning = format!("in MW, where the network has {file_mw}");
        Ok(self.values(name, MAX_MULTIPLE * file_mw, &meaning)?.iter().map(|mw| mw / file_mw).collect())
    }
}

/// Whether a column of loads is for one area or one bus, such as `area:2`, `Bus 7` or `bus:7 MW`: which
/// of the two, and its number.
pub(crate) fn place_of(column: &str) -> Option<(&'static str, i64)> {
    let column = column.strip_suffix("_mw").unwrap_or(column);
    ["area", "bus"].into_iter().find_map(|kind| {
        Some((kind, column.strip_prefix(kind)?.trim_start_matches([':', '_']).parse().ok()?))
    })
}

/// Reads the column `load` of a year of hours. A column `hour`, if there is one, must count up by 1.
pub fn read(source: &Source) -> Result<Vec<f64>> {
    let profile = Profile::read(source)?;
    match profile.columns().find(|column| place_of(column).is_some()) {
        Some(column) => Err(profile.table.header_error(format!(
            "this stage takes one column `load` for the whole system, and not `{column}`"
        ))),
        None => profile.multiples("load", 1.0),
    }
}
