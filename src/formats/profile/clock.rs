//! The columns of a profile that tell the time, and the check that no hour is missing or repeated.

use jiff::civil::{Date, DateTime};
use jiff::{SignedDuration, Timestamp};

use crate::Result;
use crate::formats::dates::Dates;
use crate::formats::table::{Row, Table};

pub const COLUMNS: [&str; 9] =
    ["hour", "period", "year", "month", "day", "date", "time", "timestamp", "datetime"];

/// When a row's hour begins: by the wall clock, and in seconds that never go back for daylight saving.
type Moment = (DateTime, i64);

fn fault(is_later: bool) -> &'static str {
    if is_later { "leaves a gap" } else { "is repeated or out of order" }
}

fn hour_column(table: &Table) -> Option<usize> {
    table.column("hour").or(table.column("period"))
}

fn whole(table: &Table, row: &Row, column: usize) -> Result<i64> {
    match table.number(row, column)? {
        Some(number) if number.fract() == 0.0 && number.abs() < 1e4 => Ok(number as i64),
        _ => Err(table.error(row, format!("`{}` is not a part of a date", row.text(column)))),
    }
}

fn has_days(table: &Table) -> bool {
    table.column("date").is_some() || ["month", "day"].iter().all(|name| table.column(name).is_some())
}

/// Whether the hours start again each day.
fn counts_within_days(table: &Table) -> bool {
    let is_small = |column: usize| {
        table.rows().iter().all(|row| row.text(column).parse::<f64>().is_ok_and(|hour| hour <= 25.0))
    };
    has_days(table) && hour_column(table).is_some_and(is_small)
}

/// Refuses a column `hour` that runs through the year with a break.
pub fn check_count(table: &Table) -> Result<()> {
    let Some(column) = table.column("hour").filter(|_| !counts_within_days(table)) else { return Ok(()) };
    let mut previous: Option<f64> = None;
    for row in table.rows() {
        let hour = table.number(row, column)?.ok_or_else(|| table.error(row, "hour is empty"))?;
        if let Some(previous) = previous.replace(hour).filter(|previous| hour != previous + 1.0) {
            let fault = fault(hour > previous);
            return Err(table.error(row, format!("hour {hour} {fault}: it follows hour {previous}")));
        }
    }
    Ok(())
}

/// When the first hour begins, if the table has dates. Each row must be one hour after the last.
pub fn start(table: &Table) -> Result<Option<DateTime>> {
    let Some(first) = table.rows().first() else { return Ok(None) };
    let stamps =
        ["timestamp", "datetime", "time", "date"].map(|name| table.column(name)).into_iter().flatten();
    let dates = Dates::like(stamps.clone().flat_map(|at| table.rows().iter().map(move |row| row.text(at))));
    let parse = |row: &Row, text: &str| parse(table, row, text, dates);
    let stamp = stamps.clone().next();
    if let Some(hour) = hour_column(table).filter(|_| counts_within_days(table)) {
        // The hours of a day are counted from 0 or from 1.
        let from =
            i64::from(table.rows().iter().all(|row| whole(table, row, hour).is_ok_and(|hour| hour > 0)));
        return follow(table, |row| {
            let hours = SignedDuration::from_hours(whole(table, row, hour)? - from);
            Ok(on_wall(day(table, row, dates)?.at(0, 0, 0, 0).saturating_add(hours)))
        });
    }
    match (stamp, table.column("date"), table.column("time")) {
        (_, Some(date), Some(time))
            if stamp == Some(time)
                && first.text(time).len() <= 11
                && !first.text(time).contains(['-', '/']) =>
        {
            follow(table, |row| parse(row, &format!("{} {}", row.text(date), row.text(time))))
        }
        (Some(date), ..) if stamp == table.column("date") && table.column("hour").is_some() => {
            Ok(Some(parse(first, first.text(date))?.0))
        }
        (Some(stamp), ..) => follow(table, |row| parse(row, row.text(stamp))),
        (None, ..) if has_days(table) => Ok(Some(day(table, first, dates)?.at(0, 0, 0, 0))),
        (None, ..) => Ok(None),
    }
}

fn follow(table: &Table, moment: impl Fn(&Row) -> Result<Moment>) -> Result<Option<DateTime>> {
    let (mut first, mut previous) = (None, None::<Moment>);
    for row in table.rows() {
        let now = moment(row)?;
        first.get_or_insert(now.0);
        if let Some(before) = previous.replace(now).filter(|before| now.1 != before.1 + 3600) {
            let fault = match now.1 - before.1 {
                1..3600 => "is less than an hour on",
                seconds => fault(seconds > 0),
            };
            let [now, before] = [now, before].map(|moment| moment.0.strftime("%Y-%m-%d %H:%M").to_string());
            return Err(table.error(row, format!("{now} {fault}: it follows {before}")));
        }
    }
    Ok(first)
}

fn on_wall(time: DateTime) -> Moment {
    (time, time.duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0)).as_secs())
}

fn parse(table: &Table, row: &Row, text: &str, dates: Dates) -> Result<Moment> {
    let wall = dates.parse(text).map_err(|cause| table.error(row, cause))?;
    Ok(text.parse::<Timestamp>().map_or(on_wall(wall), |instant| (wall, instant.as_second())))
}

fn day(table: &Table, row: &Row, dates: Dates) -> Result<Date> {
    if let Some(date) = table.column("date") {
        return Ok(parse(table, row, row.text(date), dates)?.0.date());
    }
    let part = |name: &str| table.column(name).map(|column| whole(table, row, column)).transpose();
    let year = part("year")?.unwrap_or(if table.rows().len() > 8760 { 2024 } else { 2001 });
    let [month, day] = [part("month")?, part("day")?].map(Option::unwrap_or_default);
    let date = || Date::new(year as i16, month.try_into().ok()?, day.try_into().ok()?).ok();
    date().ok_or_else(|| table.error(row, format!("there is no day {day} of month {month} in {year}")))
}
