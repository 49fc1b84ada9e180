//! Hourly profiles.

use super::Source;
use super::table::Table;
use crate::Result;

/// The lengths that a year may have, h.
const YEARS: [usize; 3] = [8736, 8760, 8784];

/// Reads the column `load` of a year of hours. A column `hour`, if there is one, must count up by 1.
pub fn read(source: &Source) -> Result<Vec<f64>> {
    let table = Table::read(source, &["load"])?;
    let (load, hour) = (table.required_column("load")?, table.column("hour"));
    let mut loads = Vec::new();
    let mut previous: Option<f64> = None;
    for row in table.rows() {
        if let Some(column) = hour {
            let hour = table.number(row, column)?.ok_or_else(|| table.error(row, "hour is empty"))?;
            if let Some(previous) = previous.replace(hour).filter(|previous| hour != previous + 1.0) {
                let fault = if hour > previous { "leaves a gap" } else { "is repeated or out of order" };
                return Err(table.error(row, format!("hour {hour} {fault}: it follows hour {previous}")));
            }
        }
        match table.number(row, load)? {
            Some(load) if (0.0..=10.0).contains(&load) => loads.push(load),
            Some(load) => {
                return Err(table.error(
                    row,
                    format!("load is {load}, but it is a multiple of the network's load, from 0 to 10"),
                ));
            }
            None => return Err(table.error(row, "load is empty")),
        }
    }
    if !YEARS.contains(&loads.len()) {
        return Err(
            table.header_error(format!("{} hours follow, but a year has 8736, 8760 or 8784", loads.len()))
        );
    }
    Ok(loads)
}
