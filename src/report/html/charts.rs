//! The pictures of a run: those that every study may have, and those that its tables ask for.

use indexmap::{IndexMap, IndexSet};
use maud::{Markup, html};

use super::plot::{self, Plot, Trace};
use super::stored::{Cell, Row, Run, within_range};
use super::tables::cell;
use super::{figure, gallery, with_unit};
use crate::numerics::statistics::Estimate;
use crate::stages::indexing::{Chart, Marks};

const MAX_BARS: usize = 15;
const MAX_TRACES: usize = 40;
const MAX_POINTS: usize = 9_000;
const MAX_GRID_CELLS: usize = 2_000;
/// The most bytes of the pictures among which a reader chooses.
const MAX_CHOICE_BYTES: usize = 500_000;
const BARS: &str = "The black lines are 95% intervals, or bounds.";

/// The indices that share out one whole, with the heading and the axis of their picture.
type Split = (&'static str, &'static str, &'static [(&'static str, &'static str)]);
const SPLITS: [Split; 4] = [
    (
        "Well-being",
        "Probability",
        &[
            ("p_health", "Health"),
            ("p_marginal", "Marginal"),
            ("p_emergency", "Emergency"),
            ("p_collapse", "Collapse"),
        ],
    ),
    (
        "What the risk is owed to",
        "Share of the voltage instability risk",
        &[("share_load_alone", "The load alone"), ("share_outages", "Outages")],
    ),
    (
        "What is out when the grid is unstable",
        "Share of the voltage instability risk",
        &[("cause_g", "Units"), ("cause_c", "Circuits"), ("cause_gc", "Both"), ("cause_l", "Nothing")],
    ),
    (
        "Why energy is lost",
        "Expected energy not supplied (MWh/yr)",
        &[
            ("eens_island", "Islands"),
            ("eens_deficit", "Want of capacity"),
            ("eens_remedial", "Network or collapse"),
        ],
    ),
];

/// The splits among these indices.
pub fn splits(run: &Run, has: impl Fn(&str) -> bool) -> impl Iterator<Item = Markup> {
    SPLITS.into_iter().filter(move |split| has(split.2[0].0)).map(|(title, axis, parts)| {
        let part = |&(index, name): &(&str, &str)| {
            let figure = *run.indices.get(index)?;
            // The bound on a part that was never seen would dwarf the parts that were.
            let upper = figure.upper.filter(|_| figure.value != Some(0.0));
            Some((name.to_owned(), within_range(index, &Estimate { upper, ..figure })))
        };
        let bars: Vec<_> = parts.iter().filter_map(part).collect();
        let has_events = bars.iter().any(|bar| bar.1.value > Some(0.0));
        figure(title, plot::bars(axis, &bars).filter(|_| has_events), BARS)
    })
}

/// The worst buses by one index.
pub fn ranking(run: &Run, title: &str, index: &str) -> Markup {
    let series = run.series(index);
    let bars: Vec<_> =
        run.worst_buses(index).iter().take(8).map(|&bus| (run.bus_label(bus), series[bus])).collect();
    figure(title, plot::bars(&with_unit(index, run.unit(index)), &bars), BARS)
}

pub fn convergence(run: &Run) -> Markup {
    let mut traces: IndexMap<&String, Vec<(f64, Estimate)>> = IndexMap::new();
    for reading in &run.convergence {
        traces
            .entry(&reading.index)
            .or_default()
            .push((reading.states as f64, within_range(&reading.index, &reading.estimate)));
    }
    // An exact sum only grows; it does not converge.
    let is_uncertain = |(_, figure): &(f64, Estimate)| figure.se > Some(0.0) || figure.lower != figure.upper;
    traces.retain(|_, points| points.len() > 1 && points.iter().any(is_uncertain));
    gallery(traces.into_iter().map(|(index, points)| {
        let y_label = &with_unit(index, run.unit(index));
        let plot = Plot { x_label: "States studied", y_label, is_logarithmic: true, ..Plot::default() };
        let svg = plot.draw(&[Trace { name: index.clone(), points }]);
        figure(&format!("{index} as the run went on"), svg, "The band is the 95% interval, or the bounds.")
    }))
}

pub fn pv_curves(run: &Run) -> Markup {
    gallery(run.pv_curves.iter().map(|curve| {
        let trace = |(bus, vm): (&String, &Vec<f64>)| {
            let points =
                curve.load_mw.iter().zip(vm).map(|(&mw, &vm)| (mw, Cell::Number(Some(vm)).estimate()));
            Trace { name: format!("Bus {bus}"), points: points.collect() }
        };
        let traces: Vec<Trace> = curve.vm.iter().take(MAX_TRACES).map(trace).collect();
        let plot = Plot { x_label: "Load (MW)", y_label: "Voltage (pu)", ..Plot::default() };
        let (title, remark) = match curve.state {
            0 => ("The base case".into(), String::new()),
            state => (format!("State {state}, the weakest of the worst states"), run.explain_command(state)),
        };
        figure(&title, plot.draw(&traces), &remark)
    }))
}

/// The rows by their value in a column; all in one group if there is none.
fn grouped<'a>(rows: &[&'a Row], column: Option<&String>) -> IndexMap<String, Vec<&'a Row>> {
    let mut groups: IndexMap<String, Vec<&Row>> = IndexMap::new();
    for row in rows {
        groups.entry(column.map_or(String::new(), |name| cell(row.get(name)))).or_default().push(row);
    }
    groups
}

fn estimate(row: &Row, column: &str) -> Estimate {
    row.get(column).map(Cell::estimate).unwrap_or_default()
}

/// A chart that a stage asked for.
pub fn of_table(chart: &Chart, rows: &[Row]) -> Markup {
    let groups = grouped(&rows.iter().collect::<Vec<_>>(), chart.choice.as_ref());
    let Some(column) = &chart.choice else {
        return groups.first().map_or(html! {}, |(_, rows)| draw(chart, &chart.title, rows));
    };
    let (mut pictures, mut bytes) = (Vec::new(), 0);
    for (name, rows) in &groups {
        let picture = draw(chart, &format!("{}: {name}", chart.title), rows);
        bytes += picture.0.len();
        pictures.push((name, picture));
        if bytes > MAX_CHOICE_BYTES {
            break;
        }
    }
    html! {
        @if !pictures.is_empty() { div.choice {
            label { (column) " " select { @for (name, _) in &pictures { option { (name) } } } }
            @for (at, (_, picture)) in pictures.iter().enumerate() { div.chosen hidden[at > 0] { (picture) } }
            @if pictures.len() < groups.len() {
                p.remark { "The first " (pictures.len()) " are drawn; the CSV file has all." }
            }
        } }
    }
}

fn draw(chart: &Chart, title: &str, rows: &[&Row]) -> Markup {
    let is_named = matches!(rows[0].get(&chart.x), Some(Cell::Text(_)));
    let Some(first_y) = chart.y.first() else { return html! {} };
    match &chart.marks {
        Marks::Map { value, label } => {
            let (mut columns, mut lines) = (IndexSet::new(), IndexSet::new());
            let mut place = |row: &&Row| {
                let x = columns.insert_full(cell(row.get(&chart.x))).0 as i32;
                Some((x, lines.insert_full(cell(row.get(first_y))).0 as i32, estimate(row, value).value?))
            };
            let cells: Vec<_> = rows.iter().take(MAX_GRID_CELLS).filter_map(&mut place).collect();
            let axes = [chart.x_label.as_str(), &chart.y_label, label];
            let svg = plot::grid(axes, &Vec::from_iter(columns), &Vec::from_iter(lines), &cells);
            figure(
                title,
                svg,
                if rows.len() > MAX_GRID_CELLS { "Only the first rows are drawn." } else { "" },
            )
        }
        _ if is_named => {
            let bar = |row: &&Row| (cell(row.get(&chart.x)), estimate(row, first_y));
            let bars: Vec<_> = rows.iter().take(MAX_BARS).map(bar).collect();
            let cut = format!("The first {MAX_BARS} of {} rows.", rows.len());
            figure(title, plot::bars(&chart.y_label, &bars), if rows.len() > MAX_BARS { &cut } else { "" })
        }
        marks => {
            let groups = grouped(rows, chart.split.as_ref());
            let pairs = groups.iter().flat_map(|group| chart.y.iter().map(move |y| (group, y)));
            let trace = |((name, rows), y): ((&String, &Vec<&Row>), &String)| {
                let points =
                    rows.iter().filter_map(|row| Some((estimate(row, &chart.x).value?, estimate(row, y))));
                let name =
                    if chart.y.len() > 1 || name.is_empty() { format!("{name} {y}") } else { name.clone() };
                let points = points.step_by(rows.len().div_ceil(MAX_POINTS)).collect();
                Trace { name: name.trim().to_owned(), points }
            };
            let traces: Vec<Trace> = pairs.take(MAX_TRACES).map(trace).collect();
            let (x_label, y_label, rules) = (&chart.x_label, &chart.y_label, &chart.rules);
            let plot =
                Plot { x_label, y_label, rules, has_bars: *marks == Marks::Bars, is_logarithmic: false };
            let is_cut = groups.len() * chart.y.len() > MAX_TRACES
                || groups.values().any(|rows| rows.len() > MAX_POINTS);
            figure(
                title,
                plot.draw(&traces),
                if is_cut { "Part of the rows is drawn; the CSV file has all." } else { "" },
            )
        }
    }
}
