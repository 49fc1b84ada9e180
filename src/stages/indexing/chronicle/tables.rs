//! The tables of a chronological run: when load is lost, the largest events, and the stores' energy.

use super::PERIODS;
use crate::network::{Component, Network};
use crate::point::calendar::Calendar;
use crate::stages::indexing::{Cell, Chart, Entry, Estimates, Findings, Level, Marks, Sample, Table};
use crate::stages::sampling::StoreYear;

const LOLE_LABEL: &str = "Hours of lost load a year";

type Energy = fn(&StoreYear) -> f64;

const ENERGIES: [(&str, Energy); 4] = [
    ("initial_mwh", |store| store.initial_mwh),
    ("charged_mwh", |store| store.charged_mwh),
    ("discharged_mwh", |store| store.discharged_mwh),
    ("final_mwh", |store| store.final_mwh),
];

pub fn add_periods(estimates: &Estimates, findings: &mut Findings) {
    let table = |period: &str, title: &str, keys: &[&str], labels: Vec<Vec<usize>>| {
        let [lole, eens] = ["lole", "eens"]
            .map(|name| estimates.means_by(Level::Own, &format!("{name} {period}"), labels.len()));
        let row = |(at, label): (usize, &Vec<usize>)| {
            let label = label.iter().map(|&number| Cell::Number(number as f64));
            label.chain([lole[at], eens[at]].map(Cell::Estimate)).collect()
        };
        let columns = [keys, &["lole", "eens"]].concat();
        let mut table = Table::new(title, &columns, labels.iter().enumerate().map(row).collect());
        table.shown.clear();
        table
    };
    let [month, hour, both] = PERIODS;
    let (by_month, by_hour) = ((month, "Month"), (hour, "Hour of the day"));

    let mut months = table(month, "Risk by month", &[month], (1..=12).map(|month| vec![month]).collect());
    months.shown.extend((0..12).filter(|_| estimates.value("lolp") > 0.0));
    months.charts.push(Chart::new(&months.title, Marks::Bars, by_month, (&["lole"], LOLE_LABEL)));
    let mut hours = table(hour, "Risk by hour of the day", &[hour], (0..24).map(|hour| vec![hour]).collect());
    hours.charts.push(Chart::new(&hours.title, Marks::Bars, by_hour, (&["lole"], LOLE_LABEL)));
    let cells = (0..12 * 24).map(|at| vec![at / 24 + 1, at % 24]).collect();
    let mut map = table(both, "Risk by month and hour of the day", &[month, hour], cells);
    let marks = Marks::Map { value: "lole".into(), label: LOLE_LABEL.into() };
    map.charts.push(Chart::new(&map.title, marks, by_hour, (&[month], by_month.1)));
    findings.tables.extend(
        [(month, months), (hour, hours), (both, map)].map(|(name, table)| (format!("by_{name}"), table)),
    );
}

pub fn events(estimates: &Estimates, calendar: &Calendar, most: usize) -> Table {
    let row = |entry: &Entry| {
        let &[year, hour, hours, peak_mw, state] = entry.numbers.as_slice() else { return None };
        let figures = [hours, entry.size, peak_mw, state, hour + 1.0].map(Cell::Number);
        let start = [Cell::Number(year), Cell::Text(calendar.time_in_words(hour as usize))];
        Some(start.into_iter().chain(figures).chain([Cell::Text(entry.text.clone())]).collect())
    };
    let rows: Vec<Vec<Cell>> = estimates.list("events").into_iter().filter_map(row).collect();
    let count = (estimates.value("lolf") * estimates.coverage().years as f64).round();
    let title = match count > most as f64 {
        true => format!("The {most} largest of {count} events"),
        false => "The events, largest first".to_owned(),
    };
    let mut table =
        Table::new(&title, &["year", "start", "hours", "mwh", "peak_mw", "state", "start_hour", "out"], rows);
    table.shown.truncate(5);
    table.shown_columns = 5;
    table
}

pub fn observe_stores(stores: &[StoreYear], sample: &mut Sample) {
    for (name, energy) in ENERGIES.into_iter().filter(|_| !stores.is_empty()) {
        sample.set_by(Level::Own, name, stores.iter().map(energy).enumerate());
    }
}

pub fn add_stores(estimates: &Estimates, calendar: &Calendar, network: &Network, findings: &mut Findings) {
    let stores = &calendar.stores;
    let means = ENERGIES.map(|(name, _)| estimates.means_by(Level::Own, name, stores.len()));
    let row = |at: usize| {
        let unit = stores[at].unit;
        let name = network.units[unit].name.clone().unwrap_or_else(|| Component::Unit(unit).name(network));
        std::iter::once(Cell::Text(name)).chain(means.iter().map(|means| Cell::Estimate(means[at]))).collect()
    };
    if !stores.is_empty() {
        let columns = [&["store"][..], &ENERGIES.map(|energy| energy.0)].concat();
        let table =
            Table::new("The energy of the stores in a year", &columns, (0..stores.len()).map(row).collect());
        findings.tables.insert("storage".into(), table);
    }
}
