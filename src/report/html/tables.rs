//! Tables that a reader can sort.

use indexmap::IndexSet;
use maud::{Markup, html};

use super::stored::{Cell, Figures, Layout, Row, Run, State, names};
use super::with_unit;
use crate::report::text::{count, estimate, fixed, significant};

/// The most cells of the bus table, and of any other. The CSV files have every row.
const MAX_BUS_CELLS: usize = 30_000;
const MAX_CELLS: usize = 6_000;

/// As in the terminal, a column whose heading starts with `>` holds numbers.
pub fn table<S: AsRef<str>>(headings: &[S], rows: impl IntoIterator<Item = Vec<String>>) -> Markup {
    let is_number: Vec<bool> = headings.iter().map(|heading| heading.as_ref().starts_with('>')).collect();
    html! {
        div.scroll { table.sortable {
            thead { tr {
                @for (heading, &is_number) in headings.iter().zip(&is_number) {
                    th class=[(!is_number).then_some("t")] scope="col" {
                        button type="button" { (&heading.as_ref()[usize::from(is_number)..]) }
                    }
                }
            } }
            tbody { @for row in rows { tr {
                @for (cell, is_number) in row.iter().zip(&is_number) { td class=[(!is_number).then_some("t")] { (cell) } }
            } } }
        } }
    }
}

fn rest(shown: usize, all: usize, which: &str, stem: &str) -> Markup {
    html! {
        @if shown < all {
            p.remark { "These are the " (which) " " (count(shown as u64)) " rows; " (stem) ".csv has all " (count(all as u64)) "." }
        }
    }
}

fn index_headings<'a>(run: &'a Run, indices: &'a [&str]) -> impl Iterator<Item = String> {
    indices.iter().map(|name| format!(">{}", with_unit(name, run.unit(name))))
}

fn figures_at<'a>(
    figures: &'a Figures,
    position: usize,
    indices: &'a [&str],
) -> impl Iterator<Item = String> {
    indices.iter().map(move |name| figures[position].get(*name).map_or("-".into(), estimate))
}

/// Every index at every bus, the worst bus first.
pub fn buses(run: &Run) -> Markup {
    let indices = names(&run.buses);
    if indices.is_empty() {
        return html! {};
    }
    // The rankings take turns, so that a table that is cut short keeps the worst by each.
    let mut places: Vec<(usize, usize)> = (0..run.buses.len()).map(|bus| (usize::MAX, bus)).collect();
    for ranking in run.rankings() {
        for (place, bus) in run.worst_buses(&ranking.by).into_iter().enumerate() {
            places[bus].0 = places[bus].0.min(place);
        }
    }
    places.sort_unstable();
    places.truncate(MAX_BUS_CELLS / (indices.len() + 2));
    let headings: Vec<String> =
        ["bus".into(), ">area".into()].into_iter().chain(index_headings(run, &indices)).collect();
    let row = |&(_, bus): &(usize, usize)| {
        let area = run.network.as_ref().and_then(|network| network.area.get(bus));
        let keys = [run.bus_label(bus), area.map_or("-".into(), i64::to_string)];
        keys.into_iter().chain(figures_at(&run.buses, bus, &indices)).collect()
    };
    html! { (table(&headings, places.iter().map(row))) (rest(places.len(), run.buses.len(), "worst", "buses")) }
}

pub fn areas(run: &Run) -> Markup {
    let indices = names(&run.areas);
    if indices.is_empty() || run.areas.len() < 2 {
        return html! {};
    }
    let headings: Vec<String> = std::iter::once("area".into()).chain(index_headings(run, &indices)).collect();
    let shown = run.areas.len().min(MAX_CELLS / headings.len());
    let row = |(position, area): (usize, &String)| {
        std::iter::once(area.clone()).chain(figures_at(&run.areas, position, &indices)).collect()
    };
    let rows = run.areas.keys().enumerate().take(shown).map(row);
    html! { (table(&headings, rows)) (rest(shown, run.areas.len(), "first", "areas")) }
}

pub fn cell(cell: Option<&Cell>) -> String {
    match cell {
        Some(Cell::Text(words)) => words.clone(),
        Some(Cell::Number(Some(value))) => significant(*value, 6),
        Some(Cell::Estimate(figure)) => estimate(figure),
        Some(Cell::Number(None)) | None => "-".into(),
    }
}

/// A table of an indexing stage.
pub fn of_stage(stem: &str, layout: &Layout, rows: &[Row]) -> Markup {
    let Some(first) = rows.first() else { return html! {} };
    let heading = |name: &String| match first.get(name) {
        Some(Cell::Text(_)) => name.clone(),
        _ => format!(">{name}"),
    };
    let headings: Vec<String> = layout.columns.iter().map(heading).collect();
    let order: IndexSet<usize> = layout.first_rows.iter().copied().chain(0..rows.len()).collect();
    let shown = rows.len().min(MAX_CELLS / headings.len().max(1));
    let cells = |row: &Row| layout.columns.iter().map(|name| cell(row.get(name))).collect();
    html! {
        h3 { (layout.title) }
        (table(&headings, order.iter().filter_map(|&row| rows.get(row)).take(shown).map(cells)))
        (rest(shown, layout.rows.unwrap_or(rows.len()), "most telling", stem))
    }
}

/// The worst states and the untreatable ones, each with the command that explains it.
pub fn states(run: &Run) -> Markup {
    let item = |state: &State| {
        let out = if state.out.is_empty() { "Nothing out".into() } else { state.out.join(", ") };
        let margin = state.margin.map(|margin| format!("margin {}", significant(margin, 4)));
        let facts = [
            state.failure.as_ref().map(|failure| format!("untreatable: {failure}")),
            Some(state.class.clone()).filter(|class| !class.is_empty()),
            state.shed_mw.filter(|mw| *mw >= 0.05).map(|mw| format!("{} MW lost", fixed(mw, 1))),
            margin.map(|margin| {
                state.critical_bus.map_or(margin.clone(), |bus| format!("{margin} at bus {bus}"))
            }),
            Some(format!("load × {}", significant(state.load, 4))),
        ];
        html! {
            li {
                strong { (facts.into_iter().flatten().collect::<Vec<_>>().join(" · ")) }
                div title=(state.what) { (out) }
                code { (run.explain_command(state.state)) }
            }
        }
    };
    let all: Vec<&State> = run.worst_states.iter().chain(run.untreatable_states.iter().take(10)).collect();
    html! { @if !all.is_empty() { ol.states { @for state in all { (item(state)) } } } }
}
