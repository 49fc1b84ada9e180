//! Dates and times as people and spreadsheets write them.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// The way in which one file writes its dates.
#[derive(Debug, Clone, Copy)]
pub struct Dates {
    /// Whether 01/02/2020 is in February, if the file's other dates tell.
    day_first: Option<bool>,
}

impl Dates {
    /// Learns the order of day and month from all the file's dates.
    pub fn like<'a>(texts: impl Iterator<Item = &'a str>) -> Self {
        let mut orders = texts.filter_map(|text| match readings(text)? {
            [Some(_), None] => Some(true),
            [None, Some(_)] => Some(false),
            _ => None,
        });
        Self { day_first: orders.next().filter(|&first| orders.all(|order| order == first)) }
    }

    /// The time on the wall clock; midnight for a date alone. The error says why there is none.
    pub fn parse(self, text: &str) -> Result<DateTime, String> {
        match (readings(text), self.day_first) {
            (Some([Some(day_first), Some(month_first)]), None) if day_first != month_first => Err(format!(
                "`{text}` could be {} or {}; write it in that form",
                day_first.date(),
                month_first.date()
            )),
            (Some([_, Some(time)]), Some(false)) | (Some([Some(time), _] | [_, Some(time)]), _) => Ok(time),
            _ => Err(format!("`{text}` is not a date such as 2020-01-31, or 2020-01-31 13:00")),
        }
    }
}

/// What a text means if its day comes before its month, and if it comes after.
fn readings(text: &str) -> Option<[Option<DateTime>; 2]> {
    if let Ok(time) = text.trim_end_matches(['Z', 'z']).parse() {
        return Some([Some(time); 2]);
    }
    let end = text.find(':').map_or(Some(text.len()), |colon| text[..colon].rfind([' ', 'T']))?;
    let (date, clock) = (&text[..end], since_midnight(text[end..].trim_start_matches([' ', 'T']))?);
    let parts = date.split(['/', '.', '-', ' ', ',']).filter(|part| !part.is_empty());
    let [first, second, third]: [&str; 3] = parts.collect::<Vec<_>>().try_into().ok()?;
    let orders = match () {
        () if first.len() == 4 && first.parse::<i16>().is_ok() => [[first, second, third]; 2],
        () if month_named(first).is_some() => [[third, first, second]; 2],
        () if month_named(second).is_some() || date.contains('.') => [[third, second, first]; 2],
        () => [[third, second, first], [third, first, second]],
    };
    Some(orders.map(|[year, month, day]| {
        let year = year.parse::<i16>().ok().map(|year| if year < 100 { 2000 + year } else { year })?;
        let date = Date::new(year, month.parse().ok().or(month_named(month))?, day.parse().ok()?);
        date.ok()?.at(0, 0, 0, 0).checked_add(clock).ok()
    }))
}

fn month_named(word: &str) -> Option<i8> {
    let word = word.to_lowercase();
    (1..).zip(MONTHS).find(|(_, name)| word.len() >= 3 && name.starts_with(&word)).map(|(number, _)| number)
}

fn since_midnight(clock: &str) -> Option<SignedDuration> {
    match clock {
        "" => Some(SignedDuration::ZERO),
        "24:00" | "24:00:00" => Some(SignedDuration::from_hours(24)),
        _ => ["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p"]
            .iter()
            .find_map(|format| Time::strptime(format, clock).ok())
            .map(|time| time.duration_since(Time::midnight())),
    }
}
