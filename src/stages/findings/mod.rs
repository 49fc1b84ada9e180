//! What an indexing stage reports.

mod chart;
mod coverage;

use std::borrow::Cow;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use indexmap::IndexMap;

pub use chart::{Chart, Marks};
pub use coverage::Coverage;

use crate::numerics::statistics::Estimate;
use crate::{Error, Result};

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
    /// The rows after `rows`, in a table that is too large to hold.
    pub(crate) unmade: Option<Unmade>,
}

/// The most cells that a table holds, where it can make its rows as they are written.
const MAX_HELD_CELLS: usize = 100_000;

/// How many rows a table has in all, and the way to make each.
#[derive(Clone)]
pub(crate) struct Unmade(usize, Arc<dyn Fn(usize) -> Vec<Cell> + Send + Sync + RefUnwindSafe>);

impl std::fmt::Debug for Unmade {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} rows in all", self.0)
    }
}

impl PartialEq for Unmade {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0 && (0..self.0).all(|row| self.1(row) == other.1(row))
    }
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
            unmade: None,
        }
    }

    /// A table of `count` rows, which may be millions. The terminal shows none.
    pub(crate) fn streamed(
        title: &str,
        columns: &[&str],
        count: usize,
        row: impl Fn(usize) -> Vec<Cell> + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        let held = count.min(MAX_HELD_CELLS / columns.len());
        let table = Self::new(title, columns, (0..held).map(&row).collect());
        Self { shown: Vec::new(), unmade: (held < count).then(|| Unmade(count, Arc::new(row))), ..table }
    }

    /// Every row. That is more than `rows` only after a run that [streams its tables](crate::runs::Run::streams_tables).
    pub fn all_rows(&self) -> impl Iterator<Item = Cow<'_, [Cell]>> {
        let rest = self.unmade.iter().flat_map(|Unmade(count, row)| (self.rows.len()..*count).map(&**row));
        self.rows.iter().map(Cow::from).chain(rest.map(Cow::from))
    }
}

/// Why a stage could not make all its indices.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Failure {
    pub error: Error,
    /// Whether it would fail on any states, as a misspelt name does.
    pub is_certain: bool,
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
    pub(crate) failure: Option<Failure>,
    /// How many of its first indices, bus indices, area indices and tables clash with another stage's of the
    /// same name. The rest give way, since a study may have had such names before this stage did.
    pub(crate) firm: Option<[usize; 4]>,
}

impl Findings {
    /// No results yet, under this heading.
    pub fn new(title: &str) -> Self {
        Self { title: title.to_owned(), ..Self::default() }
    }

    /// What stands in for those of a stage that has failed.
    pub(crate) fn failed(error: Error, is_certain: bool) -> Self {
        Self::new("An indexing stage that failed").failing(error, is_certain)
    }

    /// These, as all that a stage could make.
    pub(crate) fn failing(self, error: Error, is_certain: bool) -> Self {
        Self { failure: Some(Failure { error, is_certain }), ..self }
    }

    /// These, unless their stage failed.
    pub(crate) fn whole(mut self) -> Result<Self> {
        self.failure.take().map_or(Ok(self), |failure| Err(failure.error))
    }

    /// Has all that is added from now on give way to other stages' names.
    pub(crate) fn yield_from_here(&mut self) {
        self.firm = Some([self.indices.len(), self.buses.len(), self.areas.len(), self.tables.len()]);
    }

    /// Drops what gives way to a name that `other` has.
    pub(crate) fn yield_to(&mut self, other: &Self) {
        fn keep<T>(own: &mut IndexMap<String, T>, firm: usize, other: &IndexMap<String, T>) {
            let later = own.split_off(firm);
            own.extend(later.into_iter().filter(|(name, _)| !other.contains_key(name)));
        }
        let Some([indices, buses, areas, tables]) = self.firm else { return };
        keep(&mut self.indices, indices, &other.indices);
        keep(&mut self.buses, buses, &other.buses);
        keep(&mut self.areas, areas, &other.areas);
        keep(&mut self.tables, tables, &other.tables);
    }

    /// Makes the tables hold all their rows.
    pub(crate) fn fill_tables(&mut self) {
        for table in self.tables.values_mut() {
            if let Some(Unmade(count, row)) = table.unmade.take() {
                table.rows.extend((table.rows.len()..count).map(&*row));
            }
        }
    }

    /// Adds a system-wide index, which the terminal shows unless its `headline` is then cleared.
    pub fn add(&mut self, name: &str, estimate: Estimate, unit: &str, meaning: &str) -> &mut Index {
        let index = Index { estimate, unit: unit.to_owned(), meaning: meaning.to_owned(), headline: true };
        self.indices.entry(name.to_owned()).insert_entry(index).into_mut()
    }
}
