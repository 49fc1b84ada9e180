//! The `maintenance` key of a study: planned outages, as a list or a table.

use std::collections::BTreeSet;
use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::formats::dates::Dates;
use crate::formats::table::{Row, Table};
use crate::network::Component;
use crate::point::calendar::Calendar;
use crate::stages::Setup;
use crate::{Error, Result};

const COLUMNS: [&str; 3] = ["component", "from", "to"];

/// Some hours of the year, from 0; or why there are none.
type Hours = std::result::Result<Range<usize>, String>;

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "must be a file, or a list such as [{component: \"gen:3\", from: 1, to: 336}]")]
pub enum Maintenance {
    File(String),
    Listed(Vec<Planned>),
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Planned {
    /// What is out, such as `gen:3`.
    component: String,
    /// Its first hour of the year, from 1, or its first date.
    from: Time,
    /// Its last hour or date.
    to: Time,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Time {
    /// An hour of the year, from 1.
    Hour(u64),
    Date(String),
}

impl Maintenance {
    /// Reads it into the calendar, which must have its profiles already.
    pub fn read(&self, calendar: &mut Calendar, setup: &mut Setup) -> Result<()> {
        match self {
            Self::File(file) => read_table(file, calendar, setup),
            Self::Listed(listed) => add_all(listed, false, calendar, setup)
                .map_err(|(position, cause)| Error::option(position, cause)),
        }
    }
}

fn read_table(file: &str, calendar: &mut Calendar, setup: &mut Setup) -> Result<()> {
    let source = setup.inputs.read(file).map_err(|error| Error::option("", error))?;
    let table = Table::read(&source, &["component"])?;
    let [component, from, to] = COLUMNS.map(|name| table.required_column(name));
    let (component, from, to) = (component?, from?, to?);
    let time = |row: &Row, column: usize| match table.number(row, column) {
        Ok(Some(hour)) if hour >= 0.0 && hour.fract() == 0.0 => Time::Hour(hour as u64),
        _ => Time::Date(row.text(column).to_owned()),
    };
    let planned = |row: &Row| Planned {
        component: row.text(component).into(),
        from: time(row, from),
        to: time(row, to),
    };
    let listed: Vec<Planned> = table.rows().iter().map(planned).collect();
    let unused: Vec<&str> = table.columns().filter(|name| !COLUMNS.contains(name)).collect();
    if !unused.is_empty() {
        setup.notes.push(format!("The maintenance table's columns {} are not used.", unused.join(", ")));
    }
    // A workbook has no dates, only times at midnight, and so have the files that are saved from one.
    let dates = Dates::like(written(&listed));
    let is_midnight = |text| dates.parse(text).is_ok_and(|time| time == time.start_of_day());
    let whole_days = written(&listed).all(is_midnight);
    if whole_days && !source.is_workbook() && written(&listed).any(|text| text.contains(':')) {
        setup
            .notes
            .push("The maintenance table's times are all 00:00, so each stands for its whole day.".into());
    }
    add_all(&listed, whole_days, calendar, setup)
        .map_err(|(position, cause)| table.error(&table.rows()[position], cause))
}

/// The ends that are given as dates.
fn written(listed: &[Planned]) -> impl Iterator<Item = &str> {
    listed.iter().flat_map(|planned| [&planned.from, &planned.to]).filter_map(|time| match time {
        Time::Date(text) => Some(text.as_str()),
        Time::Hour(_) => None,
    })
}

/// The error has the position of the entry at fault.
fn add_all(
    listed: &[Planned],
    whole_days: bool,
    calendar: &mut Calendar,
    setup: &mut Setup,
) -> std::result::Result<(), (usize, String)> {
    let dates = Dates::like(written(listed));
    for (position, planned) in listed.iter().enumerate() {
        let blame = |cause| (position, cause);
        let parts = Component::parse_parts(&planned.component, &setup.grid.network).map_err(blame)?;
        let hours = planned.hours(dates, whole_days, calendar).map_err(blame)?;
        parts.into_iter().for_each(|component| calendar.add_maintenance(component, hours.clone()));
    }
    // Profiles with dates have refused any other year than their own.
    let years: BTreeSet<i16> =
        written(listed).filter_map(|text| Some(dates.parse(text).ok()?.year())).collect();
    if years.len() > 1 && !calendar.is_dated() {
        let years: Vec<String> = years.iter().map(i16::to_string).collect();
        setup.notes.push(format!(
            "Maintenance is dated in {}, but all of it falls in the one year that is studied.",
            years.join(" and ")
        ));
    }
    Ok(())
}

impl Planned {
    fn hours(&self, dates: Dates, whole_days: bool, calendar: &Calendar) -> Hours {
        let [from, to] = [&self.from, &self.to].map(|time| time.hours(dates, whole_days, calendar));
        let hours = from?.start..to?.end;
        let years: Vec<i16> = written(std::slice::from_ref(self))
            .filter_map(|text| Some(dates.parse(text).ok()?.year()))
            .collect();
        let cause = match () {
            () if !calendar.is_dated() && years.first() != years.last() => {
                "`from` and `to` are in different years"
            }
            () if hours.is_empty() => "`to` is before `from`",
            () => return Ok(hours),
        };
        Err(format!("{cause}; maintenance over the end of the year takes two entries"))
    }
}

impl Time {
    /// The hours that it spans: one, or those of a whole day.
    fn hours(&self, dates: Dates, whole_days: bool, calendar: &Calendar) -> Hours {
        let last = calendar.hours();
        let text = match self {
            Self::Hour(hour) if (1..=last as u64).contains(hour) => {
                return Ok(*hour as usize - 1..*hour as usize);
            }
            Self::Hour(hour) => {
                // A spreadsheet counts days from 1900.
                let hint = if (36_500..73_000).contains(hour) {
                    "; if it is a date, write it as 2020-01-31"
                } else {
                    ""
                };
                return Err(format!("there is no hour {hour}: this year's run from 1 to {last}{hint}"));
            }
            Self::Date(text) if text.is_empty() => return Err("`from` or `to` is empty".into()),
            Self::Date(text) => text,
        };
        let (time, start) = (dates.parse(text)?, calendar.time(0));
        let time = if calendar.is_dated() { Ok(time) } else { time.with().year(start.year()).build() };
        let first = time.map(|time| time.duration_since(start).as_hours());
        let length = if text.contains(':') && !whole_days { 1 } else { 24 };
        match first {
            Ok(first) if first + length > 0 && first < last as i64 => {
                Ok(first.max(0) as usize..last.min((first + length) as usize))
            }
            _ => Err(format!(
                "{text} is not in this year, which runs from {} to {}",
                calendar.time_in_words(0),
                calendar.time_in_words(last - 1)
            )),
        }
    }
}
