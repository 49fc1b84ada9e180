//! The rows of the CSV files.

use super::json::names;
use crate::Results;
use crate::engine::Record;
use crate::network::Network;
use crate::numerics::statistics::Estimate;
use crate::stages::indexing::{Cell, Series, Table};

pub type Rows = Vec<Vec<String>>;

pub const STATE_COLUMNS: [&str; 10] = [
    "state",
    "out",
    "load",
    "weight",
    "class",
    "margin",
    "critical_bus",
    "shed_island_mw",
    "shed_deficit_mw",
    "shed_remedial_mw",
];

/// The shortest digits that read back as the same number; empty for one that does not exist.
pub fn number(value: impl Into<Option<f64>>) -> String {
    match value.into().filter(|value| value.is_finite()) {
        Some(value) if value != 0.0 && !(1e-6..1e15).contains(&value.abs()) => format!("{value:e}"),
        Some(value) => (value + 0.0).to_string(),
        None => String::new(),
    }
}

/// A user's text, kept from being taken for a formula by a spreadsheet.
pub fn text(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text.to_owned() }
}

pub fn state(record: &Record, network: &Network) -> [String; 10] {
    [
        record.number.to_string(),
        names(&record.out, network).join(" "),
        number(record.load),
        number(record.weight),
        record.class.name().to_owned(),
        number(record.margin),
        record.critical_bus.map_or(String::new(), |bus| network.buses[bus].id.to_string()),
        number(record.shed.island),
        number(record.shed.deficit),
        number(record.failure.is_none().then_some(record.shed.remedial)),
    ]
}

pub fn indices(results: &Results) -> Rows {
    let header = ["index", "value", "se", "lower", "upper", "unit", "meaning"].map(str::to_owned).to_vec();
    let rows = results.indices().map(|(name, index)| {
        let Estimate { value, se, lower, upper } = index.estimate;
        vec![
            text(name),
            number(value),
            number(se),
            number(lower),
            number(upper),
            text(&index.unit),
            text(&index.meaning),
        ]
    });
    std::iter::once(header).chain(rows).collect()
}

pub fn buses(results: &Results) -> Rows {
    let keys = results.grid.network.buses.iter().map(|bus| {
        vec![bus.id.to_string(), text(bus.name.as_deref().unwrap_or_default()), bus.area.to_string()]
    });
    with_series(&["bus", "name", "area"], keys, results.bus_indices())
}

pub fn areas(results: &Results) -> Rows {
    with_series(
        &["area"],
        results.grid.network.areas().0.iter().map(|area| vec![area.to_string()]),
        results.area_indices(),
    )
}

/// The header, and then each row as it is asked for.
pub fn table(table: &Table) -> impl Iterator<Item = Vec<String>> {
    let mut parts: Vec<&[Part]> = vec![&PLAIN; table.columns.len()];
    for row in table.all_rows() {
        for (parts, cell) in parts.iter_mut().zip(&*row) {
            match cell {
                Cell::Estimate(Estimate { lower: Some(_), .. }) => *parts = &BOUNDED,
                Cell::Estimate(_) if parts.len() == PLAIN.len() => *parts = &SAMPLED,
                _ => {}
            }
        }
    }
    let columns = table.columns.iter().zip(&parts);
    let header =
        columns.flat_map(|(name, parts)| parts.iter().map(move |part| text(&format!("{name}{}", part.0))));
    let header: Vec<String> = header.collect();
    let cell = |cell: &Cell, part: &Part| match cell {
        Cell::Estimate(estimate) => number(part.1(estimate)),
        _ if !part.0.is_empty() => String::new(),
        Cell::Text(words) => text(words),
        Cell::Number(value) => number(*value),
    };
    std::iter::once(header).chain(table.all_rows().map(move |row| {
        row.iter().zip(&parts).flat_map(|(own, parts)| parts.iter().map(|part| cell(own, part))).collect()
    }))
}

fn with_series<'a>(
    headings: &[&str],
    keys: impl Iterator<Item = Vec<String>>,
    all: impl Iterator<Item = (&'a String, &'a Series)>,
) -> Rows {
    let mut rows: Rows =
        std::iter::once(headings.iter().map(|heading| (*heading).to_owned()).collect()).chain(keys).collect();
    all.for_each(|(name, series)| add_estimates(&mut rows, name, &series.estimates));
    rows
}

/// One column of a figure: the end of its name, and what it holds.
type Part = (&'static str, fn(&Estimate) -> Option<f64>);

const PLAIN: [Part; 1] = [("", |figure| figure.value)];
const SAMPLED: [Part; 2] = [PLAIN[0], ("_se", |figure| figure.se)];
const BOUNDED: [Part; 3] = [PLAIN[0], ("_lower", |figure| figure.lower), ("_upper", |figure| figure.upper)];

/// A column for the values and one for their errors, or two for their bounds.
fn add_estimates(rows: &mut Rows, name: &str, estimates: &[Estimate]) {
    let parts: &[Part] =
        if estimates.iter().any(|figure| figure.lower.is_some()) { &BOUNDED } else { &SAMPLED };
    for (suffix, part) in parts {
        let cells = std::iter::once(text(&format!("{name}{suffix}")))
            .chain(estimates.iter().map(|figure| number(part(figure))));
        rows.iter_mut().zip(cells).for_each(|(row, cell)| row.push(cell));
    }
}
