//! `results.json`, as far as the page needs it. What earlier releases did not store has a default.

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::Value;

use crate::engine::Reading;
use crate::numerics::statistics::Estimate;
use crate::stages::indexing::Chart;
use crate::study::PvCurve;

/// Figures by bus or by area, and then by index.
pub type Figures = IndexMap<String, IndexMap<String, Estimate>>;
pub type Row = IndexMap<String, Cell>;

#[derive(Deserialize)]
pub struct Run {
    #[serde(default)]
    pub name: String,
    pub states: u64,
    pub stopped_by: String,
    pub probability_left_out: Option<f64>,
    #[serde(default)]
    pub warnings: Vec<String>,
    #[serde(default)]
    pub notes: Vec<String>,
    pub indices: IndexMap<String, Estimate>,
    #[serde(default)]
    pub units: IndexMap<String, String>,
    #[serde(default)]
    pub areas: Figures,
    pub buses: Figures,
    #[serde(default)]
    pub tables: IndexMap<String, Vec<Row>>,
    #[serde(default)]
    pub untreatable_states: Vec<State>,
    #[serde(default)]
    pub worst_states: Vec<State>,
    #[serde(default)]
    pub convergence: Vec<Reading>,
    #[serde(default)]
    pub pv_curves: Vec<PvCurve>,
    #[serde(default)]
    pub sections: Vec<Section>,
    pub network: Option<Outline>,
    pub run: Making,
}

#[derive(Deserialize)]
#[serde(untagged)]
pub enum Cell {
    Text(String),
    Number(Option<f64>),
    Estimate(Estimate),
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct State {
    pub state: u64,
    pub out: Vec<String>,
    pub what: String,
    pub load: f64,
    pub class: String,
    pub margin: Option<f64>,
    pub critical_bus: Option<u64>,
    pub shed_mw: Option<f64>,
    pub failure: Option<String>,
}

#[derive(Deserialize)]
pub struct Section {
    pub title: String,
    pub indices: IndexMap<String, About>,
    pub tables: IndexMap<String, Layout>,
    pub ranking: Option<Ranking>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct About {
    pub meaning: String,
    pub headline: bool,
    pub unit: String,
}

#[derive(Deserialize)]
pub struct Layout {
    pub title: String,
    pub columns: Vec<String>,
    pub charts: Vec<Chart>,
    /// The most telling rows.
    #[serde(default)]
    pub first_rows: Vec<usize>,
    /// How many rows there are in all, if only some have been read.
    pub rows: Option<usize>,
}

#[derive(Deserialize)]
pub struct Ranking {
    pub title: String,
    pub by: String,
    pub low_is_worse: bool,
}

#[derive(Deserialize)]
pub struct Outline {
    pub load_mw: f64,
    pub capacity_mw: f64,
    pub units: u64,
    pub name: Option<Vec<Option<String>>>,
    pub position: Option<Vec<Option<(f64, f64)>>>,
    pub area: Vec<i64>,
    pub zone: Vec<i64>,
    pub from: Vec<u64>,
    pub to: Vec<u64>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Making {
    pub version: String,
    pub study: Value,
    pub explain: Option<String>,
    pub inputs: IndexMap<String, String>,
}

impl Cell {
    pub fn estimate(&self) -> Estimate {
        match *self {
            Self::Text(_) => Estimate::default(),
            Self::Number(value) => Estimate { value, ..Estimate::default() },
            Self::Estimate(estimate) => estimate,
        }
    }
}

impl Run {
    /// Gives results that were stored without sections one that holds everything.
    pub fn completed(mut self) -> Self {
        if self.sections.is_empty() {
            let indices =
                self.indices.keys().map(|name| (name.clone(), About { headline: true, ..About::default() }));
            let tables = self.tables.iter().map(|(stem, rows)| {
                let columns = rows.first().into_iter().flat_map(|row| row.keys().cloned()).collect();
                (
                    stem.clone(),
                    Layout {
                        title: stem.clone(),
                        columns,
                        first_rows: Vec::new(),
                        rows: None,
                        charts: Vec::new(),
                    },
                )
            });
            let ranking = names(&self.buses).first().map(|&by| Ranking {
                title: "Weakest buses".into(),
                by: by.to_owned(),
                low_is_worse: self.is_low_worse(by),
            });
            let all = Section {
                title: "Indices".into(),
                indices: indices.collect(),
                tables: tables.collect(),
                ranking,
            };
            self.sections.push(all);
        }
        self
    }

    pub fn value(&self, index: &str) -> Option<f64> {
        self.indices.get(index)?.value
    }

    pub fn unit(&self, index: &str) -> &str {
        self.units.get(index).map_or("", String::as_str)
    }

    pub fn rankings(&self) -> impl Iterator<Item = &Ranking> {
        self.sections.iter().filter_map(|section| section.ranking.as_ref())
    }

    pub fn is_low_worse(&self, index: &str) -> bool {
        let ranked = self.rankings().find(|ranking| ranking.by == index);
        ranked.map_or(index.contains("margin") || index == "influence", |ranking| ranking.low_is_worse)
    }

    /// One index at each bus, by position.
    pub fn series(&self, index: &str) -> Vec<Estimate> {
        self.buses.values().map(|figures| figures.get(index).copied().unwrap_or_default()).collect()
    }

    /// The positions of the buses that an index singles out, the worst first.
    pub fn worst_buses(&self, index: &str) -> Vec<usize> {
        crate::report::summary::worst_first(&self.series(index), self.is_low_worse(index))
    }

    pub fn bus_name(&self, position: usize) -> Option<&str> {
        self.network.as_ref()?.name.as_ref()?.get(position)?.as_deref()
    }

    /// A bus's number, and its name if it has one.
    pub fn bus_label(&self, position: usize) -> String {
        let id = self.buses.get_index(position).map_or("", |(id, _)| id);
        self.bus_name(position).map_or(id.to_owned(), |name| format!("{id} {name}"))
    }

    pub fn explain_command(&self, state: u64) -> String {
        format!("{} --state {state}", self.run.explain.as_deref().unwrap_or("gridrisk explain STUDY.yaml"))
    }
}

/// The indices that have a figure somewhere.
pub fn names(figures: &Figures) -> Vec<&str> {
    let has_figure =
        |name: &&String| figures.values().any(|all| all.get(*name).is_some_and(|one| one.value.is_some()));
    figures
        .first()
        .into_iter()
        .flat_map(|(_, all)| all.keys())
        .filter(has_figure)
        .map(String::as_str)
        .collect()
}

/// A sampled figure with its 95% interval as its ends, cut to the range of the built-in index `name`.
pub fn within_range(name: &str, estimate: &Estimate) -> Estimate {
    let is = |stems: &[&str]| stems.iter().any(|stem| name.starts_with(stem));
    let most = match () {
        () if is(&["vir", "p_", "share_", "cause_", "lolp", "control_efficiency"]) => 1.0,
        () if is(&["lol", "epns", "eens"]) => f64::INFINITY,
        () => return *estimate,
    };
    let is_within =
        estimate.se > Some(0.0) && estimate.value.is_some_and(|value| (0.0..=most).contains(&value));
    match interval(estimate).filter(|_| is_within) {
        Some((lower, upper)) => {
            Estimate { lower: Some(lower.max(0.0)), upper: Some(upper.min(most)), ..*estimate }
        }
        None => *estimate,
    }
}

/// The 95% interval of a sampled figure, or the bounds of another.
pub fn interval(estimate: &Estimate) -> Option<(f64, f64)> {
    let value = estimate.value?;
    let reach = 1.96 * estimate.se.unwrap_or(0.0);
    let upper = estimate.upper.unwrap_or(value);
    let ends = estimate.lower.map_or((value - reach, upper.max(value + reach)), |lower| (lower, upper));
    Some(ends).filter(|(lower, upper)| lower < upper)
}
