//! A run's results in the terminal.

use super::text::{self, count, estimate, table};
use crate::Results;
use crate::network::Network;
use crate::numerics::statistics::Estimate;
use crate::stages::indexing::{Cell, Findings, Ranking, Series, Table};

const RANKED_BUSES: usize = 5;
const MAX_AREAS: usize = 12;
const MAX_COLUMNS: usize = 4;

/// The headline indices, the worst buses, and what the model leaves out.
pub fn summary(results: &Results) -> String {
    let (outcome, run) = (&results.outcome, &results.run);
    let ending = match (&outcome.convergence, outcome.stopped_by) {
        (Some(convergence), "cov") => format!(
            "the error of {} fell to {}% of its value",
            convergence.index,
            text::significant(100.0 * convergence.cov.unwrap_or(0.0), 2)
        ),
        (_, other) => format!("stopped by {other}"),
    };
    let errors =
        outcome.totals.coverage.left_out().map_or("Errors are standard errors.".into(), |left_out| {
            format!(
                "The states left out have a probability of {}, so figures are given as bounds.",
                text::significant(left_out, 4)
            )
        });
    let states = match outcome.totals.coverage.states {
        1 => "1 state".into(),
        states => format!("{} states", count(states)),
    };
    let years = match outcome.totals.coverage.years {
        0 => String::new(),
        1 => " (1 year)".into(),
        years => format!(" ({} years)", count(years)),
    };
    let mut text = format!(
        "{}\n{states}{years} in {:.2} s; {ending}. {errors}\n",
        text::printable(&results.name),
        run.seconds
    );
    for findings in &outcome.findings {
        text += &stage(findings, &results.grid.network);
    }
    text + &text::list("Left out or assumed", &results.notes)
}

fn stage(findings: &Findings, network: &Network) -> String {
    let shown = findings.indices.iter().filter(|(_, index)| index.headline);
    let rows = shown.map(|(name, index)| {
        vec![name.clone(), estimate(&index.estimate), index.unit.clone(), index.meaning.clone()]
    });
    let mut text = match findings.indices.is_empty() {
        true => String::new(),
        false => format!("\n{}\n{}", text::printable(&findings.title), table(&["", ">", "", ""], rows)),
    };
    if let Some(ranking) = &findings.ranking {
        let bus_label = |bus: usize| {
            let bus = &network.buses[bus];
            bus.name.as_ref().map_or(bus.id.to_string(), |name| format!("{} {name}", bus.id))
        };
        text += &breakdown(
            &ranking.title,
            "bus",
            &led_by(&ranking.by, &findings.buses),
            &ranked(findings, ranking),
            bus_label,
        );
    }
    let (areas, _) = network.areas();
    let shows_something = |area: &usize| {
        findings.areas.values().any(|series| series.estimates[*area].value.is_some_and(|value| value != 0.0))
    };
    if (2..=MAX_AREAS).contains(&areas.len()) {
        let shown: Vec<usize> = (0..areas.len()).filter(shows_something).collect();
        let first = findings.ranking.as_ref().map_or("", |ranking| &ranking.by);
        text += &breakdown("By area", "area", &led_by(first, &findings.areas), &shown, |area| {
            areas[area].to_string()
        });
    }
    findings.tables.iter().fold(text, |text, (stem, rows)| text + &excerpt(stem, rows))
}

fn excerpt(stem: &str, all: &Table) -> String {
    let Some(first) = all.shown.first().map(|&row| &all.rows[row]) else { return String::new() };
    let heading = |(name, cell): (&String, &Cell)| {
        if matches!(cell, Cell::Text(_)) { name.clone() } else { format!(">{name}") }
    };
    let cell = |cell: &Cell| match cell {
        Cell::Text(words) => words.clone(),
        Cell::Number(value) => text::significant(*value, 6),
        Cell::Estimate(figure) => estimate(figure),
    };
    let headings: Vec<String> = all.columns.iter().zip(first).take(all.shown_columns).map(heading).collect();
    let rest = if all.shown.len() < all.rows.len() {
        format!("; {stem}.csv has all {} rows", all.rows.len())
    } else {
        String::new()
    };
    format!(
        "\n{}{rest}\n{}",
        all.title,
        table(
            &headings,
            all.shown.iter().map(|&row| all.rows[row].iter().take(all.shown_columns).map(cell).collect())
        )
    )
}

fn ranked(findings: &Findings, ranking: &Ranking) -> Vec<usize> {
    let estimates = findings.buses.get(&ranking.by).map_or(&[][..], |series| &series.estimates);
    worst_first(estimates, ranking.low_is_worse).into_iter().take(RANKED_BUSES).collect()
}

/// The positions that a series singles out, the worst first.
pub(super) fn worst_first(estimates: &[Estimate], low_is_worse: bool) -> Vec<usize> {
    let badness =
        |value: f64| if low_is_worse { Some(-value) } else { Some(value).filter(|value| *value != 0.0) };
    let known =
        estimates.iter().enumerate().filter_map(|(at, estimate)| Some((at, badness(estimate.value?)?)));
    let mut ranked: Vec<(usize, f64)> = known.collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    ranked.into_iter().map(|(at, _)| at).collect()
}

/// The series that a table has room for: the first few, and among them the one that ranks its rows.
fn led_by<'a>(ranked_by: &str, all: &'a indexmap::IndexMap<String, Series>) -> Vec<(&'a String, &'a Series)> {
    let mut series: Vec<_> = all.iter().collect();
    if all.last().is_some_and(|(last, _)| last == ranked_by)
        || all.get_index_of(ranked_by) >= Some(MAX_COLUMNS)
    {
        series.sort_by_key(|(name, _)| *name != ranked_by);
    }
    series
}

fn breakdown(
    title: &str,
    key: &str,
    all: &[(&String, &Series)],
    positions: &[usize],
    label: impl Fn(usize) -> String,
) -> String {
    if positions.is_empty() {
        return String::new();
    }
    let has_figures = |series: &Series| positions.iter().any(|&at| series.estimates[at].value.is_some());
    let all: Vec<(&String, &Series)> =
        all.iter().copied().filter(|(_, series)| has_figures(series)).take(MAX_COLUMNS).collect();
    let heading = |&(name, series): &(&String, &Series)| {
        if series.unit.is_empty() { format!(">{name}") } else { format!(">{name} ({})", series.unit) }
    };
    let headings: Vec<String> = std::iter::once(key.to_owned()).chain(all.iter().map(heading)).collect();
    let row = |&at: &usize| {
        std::iter::once(label(at))
            .chain(all.iter().map(|(_, series)| estimate(&series.estimates[at])))
            .collect()
    };
    format!("\n{title}\n{}", table(&headings, positions.iter().map(row)))
}
