//! The `maintenance` key of a study: planned outages, as a list or a table.

use std::ops::Range;

use jiff::civil::DateTime;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::formats::table::Table;
use crate::network::{Component, Network};
use crate::stages::Setup;
use crate::stages::calendar::Calendar;
use crate::{Error, Result};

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
        let network = &setup.grid.network;
        let file = match self {
            Self::File(file) => file,
            Self::Listed(listed) => {
                return listed.iter().enumerate().try_for_each(|(position, planned)| {
                    planned.add_to(calendar, network).map_err(|cause| Error::option(position, cause))
                });
            }
        };
        let source = setup.inputs.read(file).map_err(|error| Error::option("", error))?;
        let table = Table::read(&source, &["component"])?;
        let (component, from, to) = (
            table.required_column("component")?,
            table.required_column("from")?,
            table.required_column("to")?,
        );
        let time = |text: &str| text.parse().map_or_else(|_| Time::Date(text.to_owned()), Time::Hour);
        table.rows().iter().try_for_each(|row| {
            let planned = Planned {
                component: row.text(component).into(),
                from: time(row.text(from)),
                to: time(row.text(to)),
            };
            planned.add_to(calendar, network).map_err(|cause| table.error(row, cause))
        })
    }
}

impl Planned {
    fn add_to(&self, calendar: &mut Calendar, network: &Network) -> std::result::Result<(), String> {
        let component = Component::parse(&self.component, network)?;
        let hours = self.from.hours(calendar)?.start..self.to.hours(calendar)?.end;
        if hours.is_empty() {
            return Err(
                "`to` is before `from`; maintenance over the end of the year takes two entries".into()
            );
        }
        calendar.add_maintenance(component, hours);
        Ok(())
    }
}

impl Time {
    /// The hours that it spans, from 0: one, or those of a whole day.
    fn hours(&self, calendar: &Calendar) -> std::result::Result<Range<usize>, String> {
        let last = calendar.hours();
        let text = match self {
            Self::Hour(hour) if (1..=last as u64).contains(hour) => {
                return Ok(*hour as usize - 1..*hour as usize);
            }
            Self::Hour(hour) => {
                return Err(format!("there is no hour {hour}: this year's run from 1 to {last}"));
            }
            Self::Date(text) => text,
        };
        let time: DateTime = text
            .parse()
            .map_err(|_| format!("`{text}` is neither an hour of the year nor a date such as 2020-03-31"))?;
        let start = calendar.time(0);
        let time = if calendar.is_dated() { Ok(time) } else { time.with().year(start.year()).build() };
        let first = time.map(|time| time.duration_since(start).as_hours());
        let length = if text.contains(':') { 1 } else { 24 };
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
