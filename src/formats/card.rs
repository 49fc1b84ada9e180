//! A line whose fields stand in fixed columns, as on a punched card.

use std::fmt::Display;
use std::path::Path;

use super::draft::{Draft, Place};
use crate::{Error, Result};

/// A field's name, and its first and last columns, counted from 1.
#[derive(Clone, Copy)]
pub(super) struct Field(pub &'static str, pub usize, pub usize);

#[derive(Clone, Copy)]
pub(super) struct Card<'a> {
    pub path: &'a Path,
    pub line: usize,
    pub text: &'a str,
}

impl Place for Card<'_> {
    fn error(&self, cause: impl Display) -> Error {
        Error::at_line(self.path, self.line, cause)
    }

    fn whereabouts(&self) -> String {
        format!("on line {}", self.line)
    }
}

impl<'a> Card<'a> {
    /// The lines of a text that hold anything.
    pub fn all(path: &'a Path, text: &'a str) -> impl Iterator<Item = Self> {
        let cards = text.lines().zip(1..).map(move |(text, line)| Self { path, line, text });
        cards.filter(|card| !card.text.trim().is_empty())
    }

    /// What stands in the columns from `first` to `last`, blanks included.
    pub fn columns(&self, first: usize, last: usize) -> &'a str {
        let at = |column: usize| self.text.char_indices().nth(column).map_or(self.text.len(), |(at, _)| at);
        &self.text[at(first - 1)..at(last)]
    }

    /// The letter in one column, in upper case.
    pub fn letter(&self, column: usize) -> char {
        self.text.chars().nth(column - 1).unwrap_or(' ').to_ascii_uppercase()
    }

    pub fn optional(&self, Field(name, first, last): Field) -> Result<Option<f64>> {
        let text = self.columns(first, last).trim();
        if text.is_empty() {
            return Ok(None);
        }
        let number = text.parse().ok().filter(|number: &f64| number.abs() < 1e15);
        number.map_or_else(|| self.parse(&format!("{name} (columns {first} to {last})"), text), Ok).map(Some)
    }

    /// A number that is 0 when blank.
    pub fn number(&self, field: Field) -> Result<f64> {
        Ok(self.optional(field)?.unwrap_or(0.0))
    }

    pub fn whole(&self, field: Field) -> Result<i64> {
        self.as_whole(field.0, self.number(field)?)
    }

    /// A number whose last `decimals` columns are decimals, unless it shows its own point.
    pub fn scaled(&self, field: Field, decimals: i32) -> Result<Option<f64>> {
        let Field(_, first, last) = field;
        let text = self.columns(first, last).trim_end();
        let blanks = (last + 1 - first - text.chars().count()) as i32;
        let divisor = if text.contains(['.', 'e', 'E']) { 1.0 } else { 10f64.powi(decimals - blanks) };
        Ok(self.optional(field)?.map(|number| number / divisor))
    }

    pub fn bus(&self, draft: &Draft, field: Field) -> Result<usize> {
        draft.bus(self, self.whole(field)?)
    }

    /// The bus that a field names, whatever its sign; `otherwise` if it is blank or 0.
    pub fn bus_or(&self, draft: &Draft, field: Field, otherwise: usize) -> Result<usize> {
        match self.whole(field)? {
            0 => Ok(otherwise),
            id => draft.bus(self, id.abs()),
        }
    }
}
