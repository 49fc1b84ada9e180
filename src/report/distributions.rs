//! A probabilistic power flow in the terminal: every quantity, and the histograms that are asked for.

use super::text::{self, estimate, significant, table};
use crate::network::{Component, Network};
use crate::stages::indexing::{Cell, Table};
use crate::{Error, Result, Results};

/// The length of the longest bar.
const BAR: f64 = 50.0;
const TITLES: [(&str, &str); 11] = [
    ("vm", "Voltages"),
    ("mva", "Branch flows, at the more loaded end"),
    ("p_from", "Real flows, into the from end"),
    ("q_from", "Reactive flows, into the from end"),
    ("current", "Branch currents, at the more loaded end"),
    ("pg", "Real outputs"),
    ("qg", "Reactive outputs"),
    ("losses", "Losses"),
    ("cost", "Operating cost"),
    ("shed", "Load shed"),
    ("atc", "Available transfer capability"),
];

/// The words by which the histograms know what a user has named.
pub fn places(names: &[String], network: &Network) -> Result<Vec<String>> {
    let place = |name: &String| match name.to_lowercase().as_str() {
        system @ ("atc" | "losses" | "cost" | "shed") => Ok(system.to_owned()),
        other => match other.strip_prefix("bus:").map(|id| network.bus_numbered(id)) {
            Some(Some(bus)) => Ok(format!("bus:{}", network.buses[bus].id)),
            Some(None) => Err(format!("the network has no {name}")),
            None if !name.contains(':') => Err(format!(
                "`{name}` is none of bus:NUMBER, branch:ROW, gen:ROW, atc, cost, shed and losses"
            )),
            None => Component::parse(name, network).map(|component| component.name(network)),
        },
    };
    names
        .iter()
        .map(|name| place(name).map_err(|cause| Error::input(format!("--histogram: {cause}"))))
        .collect()
}

/// A table for each kind of quantity, then the indices, then the histograms at `places`.
pub fn text(results: &Results, places: &[String]) -> Result<String> {
    let named = |wanted: &str| results.tables().find(|(name, _)| *name == wanted).map(|(_, table)| table);
    let mut text = format!("{}\n", text::printable(&results.name));
    text.extend(
        named("distributions").iter().flat_map(|all| TITLES.map(|(kind, title)| of_kind(all, kind, title))),
    );
    for findings in &results.outcome.findings {
        let rows = findings.indices.iter().filter(|(_, index)| index.headline);
        let rows = rows.map(|(name, index)| {
            vec![name.clone(), estimate(&index.estimate), index.unit.clone(), index.meaning.clone()]
        });
        text += &format!("\n{}\n{}", findings.title, table(&["", ">", "", ""], rows));
    }
    for place in places {
        let rows = named("histograms").into_iter().flat_map(Table::all_rows);
        let bars = rows.filter(|bar| words(&bar[0]).split(' ').any(|word| word == place));
        let bars: Vec<Vec<Cell>> = bars.map(|bar| bar.into_owned()).collect();
        let drawn: String = bars.chunk_by(|a, b| a[0] == b[0]).map(histogram).collect();
        if drawn.is_empty() {
            let cause = "it is out of service, or `bins` is 0, or for atc no --transfer is given";
            return Err(Error::input(format!("--histogram: {place} has none: {cause}")));
        }
        text += &drawn;
    }
    Ok(text + &text::list("Left out or assumed", &results.notes))
}

fn words(cell: &Cell) -> String {
    match cell {
        Cell::Text(words) => words.clone(),
        Cell::Number(value) => significant(*value, 5),
        Cell::Estimate(figure) if figure.se == Some(0.0) && figure.upper.is_none() => {
            significant(figure.value.unwrap_or(f64::NAN), 5)
        }
        Cell::Estimate(figure) => estimate(figure),
    }
}

fn of_kind(all: &Table, kind: &str, title: &str) -> String {
    let rows: Vec<&Vec<Cell>> = all.rows.iter().filter(|row| words(&row[0]) == kind).collect();
    let Some(first) = rows.first() else { return String::new() };
    let has_figures = |&column: &usize| rows.iter().any(|row| words(&row[column]) != "-");
    let columns: Vec<usize> = std::iter::once(1).chain((3..all.columns.len()).filter(has_figures)).collect();
    let headings: Vec<String> = columns
        .iter()
        .map(|&column| if column == 1 { String::new() } else { format!(">{}", all.columns[column]) })
        .collect();
    let cells = rows.iter().map(|row| columns.iter().map(|&column| words(&row[column])).collect());
    format!("\n{title}, {}\n{}", words(&first[2]), table(&headings, cells))
}

fn histogram(bars: &[Vec<Cell>]) -> String {
    let probability =
        |bar: &Vec<Cell>| if let Some(Cell::Number(probability)) = bar.last() { *probability } else { 0.0 };
    let most = bars.iter().map(probability).fold(0.0, f64::max);
    let row = |bar: &Vec<Cell>| {
        let length = (BAR * probability(bar) / most).round() as usize;
        vec![words(&bar[1]), words(&bar[2]), text::fixed(probability(bar), 4), "#".repeat(length)]
    };
    format!(
        "\nHistogram of {}\n{}",
        words(&bars[0][0]),
        table(&[">from", ">to", ">probability", ""], bars.iter().map(row))
    )
}
