//! What an indexing stage reports.

use indexmap::IndexMap;

use super::Chart;
use crate::numerics::statistics::Estimate;

/// One system-wide index.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Index {
    /// Its figure.
    pub estimate: Estimate,
    /// Its unit; empty for a probability or a share.
    pub unit: String,
    /// What it is, in a few words.
    pub meaning: String,
    /// Whether the terminal shows it. The result files hold every index.
    pub headline: bool,
}

/// One index at every bus, or in every area.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Series {
    /// Its figures, by position.
    pub estimates: Vec<Estimate>,
    /// Its unit; empty for a probability or a share.
    pub unit: String,
}

impl Series {
    /// A series in this unit.
    pub fn new(estimates: Vec<Estimate>, unit: &str) -> Self {
        Self { estimates, unit: unit.to_owned() }
    }
}

/// Which buses deserve attention first.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Ranking {
    /// What the first buses are, such as "Weakest buses".
    pub title: String,
    /// The bus index to sort by.
    pub by: String,
    /// Whether a low value is the worse. If not, buses at 0 are not ranked.
    pub low_is_worse: bool,
}

impl Ranking {
    /// A ranking in which a low value is the worse.
    pub fn lowest(title: &str, by: &str) -> Self {
        Self { title: title.to_owned(), by: by.to_owned(), low_is_worse: true }
    }

    /// A ranking in which a high value is the worse.
    pub fn highest(title: &str, by: &str) -> Self {
        Self { low_is_worse: false, ..Self::lowest(title, by) }
    }
}

/// One cell of a [`Table`].
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum Cell {
    /// A name or a remark.
    Text(String),
    /// An exact number.
    Number(f64),
    /// A figure with its error or its bounds.
    Estimate(Estimate),
}

/// Results of any other shape. Each table has a CSV file of its own, and a place in `results.json`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// The heading in the terminal.
    pub title: String,
    /// The names of the columns, with their units in them, such as `load_mw`.
    pub columns: Vec<String>,
    /// The rows. All the cells of a column are of one kind.
    pub rows: Vec<Vec<Cell>>,
    /// The positions of the rows that the terminal shows.
    pub shown: Vec<usize>,
    /// How many of the columns it shows.
    pub shown_columns: usize,
    /// The pictures that the report draws of it.
    pub charts: Vec<Chart>,
}

impl Table {
    /// A table of which the terminal shows the first ten rows.
    pub fn new(title: &str, columns: &[&str], rows: Vec<Vec<Cell>>) -> Self {
        let shown_columns = columns.len();
        let columns = columns.iter().map(|&column| column.to_owned()).collect();
        Self {
            title: title.to_owned(),
            columns,
            shown_columns,
            shown: (0..rows.len().min(10)).collect(),
            rows,
            charts: Vec::new(),
        }
    }
}

/// The results of one indexing stage.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Findings {
    /// The heading in the terminal.
    pub title: String,
    /// The system-wide indices. The stopping rule watches the first by default.
    pub indices: IndexMap<String, Index>,
    /// The indices by bus.
    pub buses: IndexMap<String, Series>,
    /// The indices by area.
    pub areas: IndexMap<String, Series>,
    /// How to pick the buses that the terminal shows.
    pub ranking: Option<Ranking>,
    /// The tables, by the stem of their files.
    pub tables: IndexMap<String, Table>,
    /// Indices that no state has given yet, but one may. The stopping rule can wait for them.
    pub awaited: Vec<String>,
    /// What a reader must know before trusting these figures.
    pub warnings: Vec<String>,
}

impl Findings {
    /// No results yet, under this heading.
    pub fn new(title: &str) -> Self {
        Self { title: title.to_owned(), ..Self::default() }
    }

    /// Adds a system-wide index, which the terminal shows unless its `headline` is then cleared.
    pub fn add(&mut self, name: &str, estimate: Estimate, unit: &str, meaning: &str) -> &mut Index {
        let index = Index { estimate, unit: unit.to_owned(), meaning: meaning.to_owned(), headline: true };
        self.indices.entry(name.to_owned()).insert_entry(index).into_mut()
    }
}
