//! One row of a case's matrix, read by column name, with errors that say where.

use std::path::Path;

use super::matrix::MatrixRow;
use super::run::{Fields, Value};
use crate::formats::draft::Place;
use crate::{Error, Result};

pub struct Record<'a> {
    path: &'a Path,
    matrix: &'static str,
    columns: &'static [&'static str],
    number: usize,
    row: &'a MatrixRow,
}

impl Place for Record<'_> {
    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::at_line(self.path, self.row.line, format!("mpc.{} row {}: {cause}", self.matrix, self.number))
    }

    fn whereabouts(&self) -> String {
        format!("on line {}", self.row.line)
    }
}

impl<'a> Record<'a> {
    /// The rows of the field `matrix`, if the file has it. All must be as wide as `columns`.
    pub fn all(
        path: &'a Path,
        fields: &'a Fields,
        matrix: &'static str,
        columns: &'static [&'static str],
    ) -> Result<Option<Vec<Self>>> {
        let rows = match fields.get(matrix) {
            None => return Ok(None),
            Some((_, Value::Matrix(matrix))) => &matrix.rows,
            Some((line, _)) => {
                return Err(Error::at_line(path, *line, format!("mpc.{matrix} must hold numbers")));
            }
        };
        let records: Vec<Self> =
            rows.iter().zip(1..).map(|(row, number)| Self { path, matrix, columns, number, row }).collect();
        for record in &records {
            let (width, first) = (record.width(), records[0].width());
            if width < columns.len() {
                return Err(record.error(format!(
                    "{width} numbers, but {} are needed: {}",
                    columns.len(),
                    columns.join(" ")
                )));
            }
            // A row of another width has lost or gained a value, which shifts the rest. Only cost
            // rows state their own length.
            if width != first && matrix != "gencost" {
                return Err(record.error(format!("{width} numbers, but the first row has {first}")));
            }
        }
        Ok(Some(records))
    }

    pub fn width(&self) -> usize {
        self.row.values.len()
    }

    fn checked(&self, column: &str, holds: impl Fn(f64) -> bool, rule: &str) -> Result<f64> {
        let position =
            self.columns.iter().position(|name| *name == column).expect("the reader names its own columns");
        match self.row.values[position] {
            value if holds(value) => Ok(value),
            value => Err(self.error(format!("{column} is {value}, but it must be {rule}"))),
        }
    }

    /// A number that may be infinite.
    pub fn limit(&self, column: &str) -> Result<f64> {
        self.checked(column, |value| !value.is_nan(), "a number")
    }

    pub fn finite(&self, column: &str) -> Result<f64> {
        self.checked(column, |value| value.abs() < 1e15, "a finite number")
    }

    pub fn positive(&self, column: &str) -> Result<f64> {
        self.checked(column, |value| value.is_finite() && value > 0.0, "a positive number")
    }

    pub fn whole(&self, column: &str) -> Result<i64> {
        self.checked(column, |value| value.fract() == 0.0 && value.abs() < 9e15, "a whole number")
            .map(|value| value as i64)
    }

    /// Two limits with some value between them, in whichever order the file has them.
    pub fn range(&self, lower: &str, upper: &str) -> Result<(f64, f64)> {
        match (self.limit(lower)?, self.limit(upper)?) {
            (low, high) if low < f64::INFINITY && high > f64::NEG_INFINITY => Ok((low, high)),
            (low, high) => Err(self.error(format!(
                "{lower} is {low} and {upper} is {high}, which leaves no value between them"
            ))),
        }
    }

    /// The numbers after the named columns.
    pub fn unnamed(&self) -> &[f64] {
        &self.row.values[self.columns.len()..]
    }

    /// The `count` numbers after the named columns.
    pub fn tail(&self, count: usize) -> Result<&[f64]> {
        let tail = self.unnamed();
        match tail.get(..count) {
            None => {
                Err(self.error(format!("n calls for {count} more numbers, but there are {}", tail.len())))
            }
            Some(values) => match values.iter().find(|value| !value.is_finite()) {
                Some(value) => Err(self.error(format!("a cost is {value}, but it must be a finite number"))),
                None => Ok(values),
            },
        }
    }
}
