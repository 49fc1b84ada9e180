//! The tables of a net: pandas frames, each as JSON inside a JSON string.

use std::cell::Cell;
use std::fmt::Display;
use std::path::Path;

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::formats::draft::{Draft, Place, label, shorten};
use crate::{Error, Result};

#[derive(Default, Deserialize)]
struct Split {
    columns: Vec<Value>,
    index: Vec<Value>,
    data: Vec<Vec<Value>>,
}

pub struct Frame<'a> {
    path: &'a Path,
    pub name: String,
    /// Where each column is, and whether anything has asked for it.
    columns: IndexMap<String, (usize, Cell<bool>)>,
    rows: IndexMap<i64, Vec<Value>>,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    frame: &'a Frame<'a>,
    pub index: i64,
    cells: &'a [Value],
}

/// What pandapower has wrapped with its module and class.
pub fn unwrapped(value: &Value) -> &Value {
    value.get("_object").unwrap_or(value)
}

/// The JSON inside a string, or the value itself if it is no string.
pub fn decoded(value: &Value) -> serde_json::Result<Value> {
    value.as_str().map_or_else(|| Ok(value.clone()), parse)
}

/// Reads JSON as Python writes it, where a number may be `NaN` or `Infinity`. Both become null.
pub fn parse(text: &str) -> serde_json::Result<Value> {
    serde_json::from_str(text).or_else(|_| {
        let (mut plain, mut rest, mut in_string) = (String::with_capacity(text.len()), text, false);
        while let Some(first) = rest.chars().next() {
            let word = ["NaN", "-Infinity", "Infinity"]
                .into_iter()
                .find(|word| !in_string && rest.starts_with(word));
            let escaped = rest.chars().nth(1).filter(|_| first == '\\').map_or(0, char::len_utf8);
            let (taken, after) = rest.split_at(word.map_or(first.len_utf8() + escaped, str::len));
            plain += if word.is_some() { "null" } else { taken };
            (rest, in_string) = (after, in_string ^ (first == '"'));
        }
        serde_json::from_str(&plain)
    })
}

impl<'a> Frame<'a> {
    /// Takes the table `name` out of a net. One that is not there is empty.
    pub fn take(path: &'a Path, net: &mut Map<String, Value>, name: &str) -> Result<Self> {
        let refuse = |cause: &dyn Display| {
            Error::in_file(path, format!("net.{name} is not a table as to_json writes it: {cause}"))
        };
        let split: Split = match net.shift_remove(name) {
            None => Split::default(),
            Some(table) => {
                decoded(unwrapped(&table)).and_then(serde_json::from_value).map_err(|error| refuse(&error))?
            }
        };
        let count = split.data.len();
        let index = split.index.iter().filter_map(|index| index.as_f64().map(|index| index as i64));
        let rows: IndexMap<_, _> = index.zip(split.data).collect();
        if rows.len() != count {
            return Err(refuse(&"its index must give each row a number of its own"));
        }
        let columns = split
            .columns
            .iter()
            .zip(0..)
            .filter_map(|(name, at)| Some((name.as_str()?.to_owned(), (at, Cell::new(false)))));
        Ok(Self { path, name: name.to_owned(), columns: columns.collect(), rows })
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().map(|(&index, cells)| Row { frame: self, index, cells })
    }

    pub fn row(&self, index: i64) -> Option<Row<'_>> {
        self.rows.get(&index).map(|cells| Row { frame: self, index, cells })
    }

    /// The columns that nothing has asked for, though some row in service has a value there.
    pub fn unread(&self) -> impl Iterator<Item = &str> {
        let is_blank = |cell: &Value| {
            cell.is_null()
                || *cell == false
                || cell.as_f64() == Some(0.0)
                || matches!(cell.as_str(), Some("" | "nan" | "None"))
        };
        let has_value = move |at: usize| {
            self.rows().filter(Row::in_service).any(|row| !row.cells.get(at).is_none_or(is_blank))
        };
        let unread =
            self.columns.iter().filter(|(name, (_, is_read))| !is_read.get() && *name != "in_service");
        unread.filter(move |(_, (at, _))| has_value(*at)).map(|(name, _)| name.as_str())
    }

    /// The number in a cell, if there is one: for results, which may be missing or stale.
    pub fn result(&self, index: i64, column: &str) -> Option<f64> {
        self.row(index)?.optional(column).ok()?
    }
}

impl Place for Row<'_> {
    fn error(&self, cause: impl Display) -> Error {
        Error::in_file(self.frame.path, format!("net.{}, index {}: {cause}", self.frame.name, self.index))
    }

    fn whereabouts(&self) -> String {
        "in the table".into()
    }
}

impl<'a> Row<'a> {
    pub fn has(&self, column: &str) -> bool {
        self.frame.columns.contains_key(column)
    }

    pub fn cell(&self, column: &str) -> &'a Value {
        let Some((at, is_read)) = self.frame.columns.get(column) else { return &Value::Null };
        is_read.set(true);
        self.cells.get(*at).unwrap_or(&Value::Null)
    }

    pub fn text(&self, column: &str) -> &'a str {
        self.cell(column).as_str().unwrap_or_default()
    }

    pub fn name(&self) -> Option<String> {
        match self.cell("name") {
            Value::Number(number) => Some(number.to_string()),
            other => other.as_str().and_then(label),
        }
    }

    pub fn flag(&self, column: &str, default: bool) -> bool {
        let cell = self.cell(column);
        cell.as_bool().or(cell.as_f64().map(|number| number != 0.0)).unwrap_or(default)
    }

    pub fn in_service(&self) -> bool {
        self.flag("in_service", true)
    }

    pub fn optional(&self, column: &str) -> Result<Option<f64>> {
        match self.cell(column) {
            Value::Null => Ok(None),
            Value::Number(number) => Ok(number.as_f64().map(|number| number.clamp(-1e15, 1e15))),
            other => {
                Err(self
                    .error(format!("{column} is {}, but it must be a number", shorten(&other.to_string()))))
            }
        }
    }

    pub fn number(&self, column: &str, default: f64) -> Result<f64> {
        Ok(self.optional(column)?.unwrap_or(default))
    }

    pub fn required(&self, column: &str) -> Result<f64> {
        self.optional(column)?.ok_or_else(|| self.error(format!("{column} is missing")))
    }

    pub fn positive(&self, column: &str) -> Result<f64> {
        self.as_positive(column, self.required(column)?)
    }

    pub fn whole(&self, column: &str) -> Result<i64> {
        self.as_whole(column, self.required(column)?)
    }

    /// Two columns that are 0 by default.
    pub fn pair(&self, real: &str, imaginary: &str) -> Result<num_complex::Complex64> {
        Ok(num_complex::Complex64::new(self.number(real, 0.0)?, self.number(imaginary, 0.0)?))
    }

    pub fn bus(&self, draft: &Draft, column: &str) -> Result<usize> {
        draft.bus(self, self.whole(column)?)
    }
}
