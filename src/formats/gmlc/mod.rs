//! The tables of the RTS-GMLC (Barrows and others, 2020). A study names `bus.csv`, and the rest lie beside it.

mod dc_branch;
mod network;
mod series;
mod sheet;

use std::path::Path;

pub(crate) use series::Target;

use super::table::{Row, Table};
use super::{Inputs, Source};
use crate::error::unknown;
use crate::network::{Network, Outage, Reliability};
use crate::{Error, Result};
use sheet::Sheet;

/// A store as the tables have it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Storage {
    /// The position of its unit, whose Pmax is taken as 0.
    pub unit: usize,
    pub discharge_mw: f64,
    pub charge_mw: f64,
    pub efficiency: f64,
    pub mwh: f64,
    pub initial_mwh: f64,
}

/// What the tables hold, but for the time series.
#[derive(Debug)]
pub(crate) struct System {
    pub network: Network,
    pub outages: Vec<(Vec<Outage>, Reliability)>,
    pub storage: Vec<Storage>,
}

/// The folder of the tables.
pub(crate) struct Folder<'a> {
    inputs: &'a mut Inputs,
    /// Its name as the study has it, up to and with the last separator.
    prefix: String,
}

/// Whether a file is the table of buses.
pub fn is_bus_table(source: &Source) -> bool {
    let is_csv = source.path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv"));
    is_csv && Table::read(source, &["bus_type"]).is_ok_and(|table| table.column("bus_id").is_some())
}

/// Reads the network, given its `bus.csv`.
pub fn read_network(source: &Source) -> Result<Network> {
    let mut inputs = Inputs::new(source.path.parent().unwrap_or(Path::new("")));
    Ok(Folder::beside("", &mut inputs).system(source, false)?.network)
}

impl<'a> Folder<'a> {
    /// The folder of the file that the study calls `name`.
    pub fn beside(name: &str, inputs: &'a mut Inputs) -> Self {
        Self { inputs, prefix: name[..name.rfind(['/', '\\']).map_or(0, |at| at + 1)].to_owned() }
    }

    /// Reads the network, its outage data and its storage, and its DC line if that is wanted.
    pub fn system(&mut self, buses: &Source, with_dc_line: bool) -> Result<System> {
        network::read(&Sheet::new(Table::read(buses, &["bus_type"])?), self, with_dc_line)
    }

    fn has(&self, name: &str) -> bool {
        self.inputs.resolve(&format!("{}{name}", self.prefix)).is_file()
    }

    fn source(&mut self, name: &str) -> Result<Source> {
        self.inputs.read(&format!("{}{name}", self.prefix))
    }

    fn table(&mut self, name: &str, key: &str) -> Result<Sheet> {
        Table::read(&self.source(name)?, &[key]).map(Sheet::new)
    }
}

/// One row, read by the names of its columns.
#[derive(Clone, Copy)]
struct Record<'a>(&'a Sheet, &'a Row);

fn records(sheet: &Sheet) -> impl Iterator<Item = Record<'_>> {
    sheet.table.rows().iter().map(move |row| Record(sheet, row))
}

impl<'a> Record<'a> {
    fn text(self, column: &str) -> Result<&'a str> {
        Ok(self.1.text(self.0.column(column).map_or_else(|| self.0.table.required_column(column), Ok)?))
    }

    fn says(self, column: &str, word: &str) -> bool {
        self.text(column).is_ok_and(|text| text.eq_ignore_ascii_case(word))
    }

    /// Which of the `known` words a cell has.
    fn choice(self, column: &str, known: &[&'static str]) -> Result<&'static str> {
        let text = self.text(column)?;
        let found = known.iter().find(|word| word.eq_ignore_ascii_case(text));
        found.copied().ok_or_else(|| self.error(unknown(&column.replace('_', " "), text, known)))
    }

    /// A number that may be left out, as `NA` or with its whole column.
    fn optional(self, column: &str) -> Result<Option<f64>> {
        let column = self.0.column(column).filter(|&column| !self.1.text(column).eq_ignore_ascii_case("NA"));
        column.map_or(Ok(None), |column| self.0.table.number(self.1, column))
    }

    fn number(self, column: &str) -> Result<f64> {
        self.text(column)?;
        match self.optional(column)? {
            Some(number) if number.abs() <= 1e9 => Ok(number),
            Some(number) => Err(self.error(format!("{column} is {number}, which is too large to be meant"))),
            None => Err(self.error(format!("{column} is empty"))),
        }
    }

    fn size(self, column: &str) -> Result<f64> {
        match self.number(column)? {
            number if number >= 0.0 => Ok(number),
            number => Err(self.error(format!("{column} is {number}, but it cannot be negative"))),
        }
    }

    fn whole(self, column: &str) -> Result<u64> {
        match self.size(column)? {
            number if number.fract() == 0.0 => Ok(number as u64),
            number => Err(self.error(format!("{column} is {number}, but it must be a whole number"))),
        }
    }

    fn error(self, cause: impl std::fmt::Display) -> Error {
        self.0.table.error(self.1, cause)
    }
}
