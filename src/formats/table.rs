//! Tables as people save them: any common separator, decimal commas, title lines, empty rows.

use std::path::PathBuf;

use super::Source;
use crate::{Error, Result};

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// How far down the header is looked for.
const MAX_TITLE_ROWS: usize = 20;

/// The names of columns that are for people to read.
pub(super) const REMARKS: [&str; 7] =
    ["remark", "remarks", "comment", "comments", "note", "notes", "description"];

/// A table whose columns are found by name, whatever their case, spacing or order.
#[derive(Debug)]
pub struct Table {
    path: PathBuf,
    header: Row,
    rows: Vec<Row>,
    /// Whether some number in the table shows that its decimal mark is a comma, or a point.
    decimal_comma: bool,
    decimal_point: bool,
    /// Whether semicolons separate its cells, as they do where a point sets thousands apart.
    has_semicolons: bool,
}

/// One row of a [`Table`].
#[derive(Debug, Clone)]
pub struct Row {
    /// Its line in the file, from 1.
    pub line: usize,
    cells: Vec<String>,
}

impl Row {
    /// The text in a column; empty when the row ends before it.
    pub fn text(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

impl Table {
    /// Reads the table whose header is the first row to name one of the columns in `keys`. Of a workbook's
    /// sheets, just one may have such a row.
    pub fn read(source: &Source, keys: &[&str]) -> Result<Self> {
        Self::find(source, |name| keys.contains(&name))?.ok_or_else(|| {
            let keys = keys.join("` or `");
            Error::in_file(
                &source.path,
                format!("no header row: the first {MAX_TITLE_ROWS} rows have no column `{keys}`"),
            )
        })
    }

    /// The table whose header is the first row with a name that `is_key`, if there is such a row.
    pub(crate) fn find(source: &Source, is_key: impl Fn(&str) -> bool) -> Result<Option<Self>> {
        let is_header = |row: &Row| row.cells.iter().any(|cell| is_key(&column_name(cell)));
        let header_in =
            |text: &str, separator: u8| split(text, separator).take(MAX_TITLE_ROWS).find(is_header);
        if source.is_workbook() {
            let sheets =
                source.sheets.iter().filter_map(|(name, text)| Some((name, text, header_in(text, b'\t')?)));
            return match sheets.collect::<Vec<_>>().as_slice() {
                [] => Ok(None),
                [(name, text, header)] => {
                    let path = format!("{}#{name}", source.path.display()).into();
                    Self::under(header.clone(), text, b'\t', path).map(Some)
                }
                [(first, ..), (second, ..), ..] => Err(Error::in_file(
                    &source.path,
                    format!(
                        "the sheets `{first}` and `{second}` both hold such a table; choose one by adding #{first} to the file's name"
                    ),
                )),
            };
        }
        let found = SEPARATORS
            .iter()
            .rev()
            .filter_map(|&separator| Some((separator, header_in(&source.text, separator)?)));
        let Some((separator, header)) = found.max_by_key(|(_, header)| header.cells.len()) else {
            return Ok(None);
        };
        // With one column there is nothing to separate, so a comma is a decimal mark.
        let separator = if header.cells.len() == 1 { b';' } else { separator };
        Self::under(header, &source.text, separator, source.path.clone()).map(Some)
    }

    fn under(mut header: Row, text: &str, separator: u8, path: PathBuf) -> Result<Self> {
        header.cells = header.cells.iter().map(|cell| column_name(cell)).collect();
        let repeats_header =
            |row: &Row| row.cells.iter().map(|cell| column_name(cell)).eq(header.cells.iter().cloned());
        let rows: Vec<Row> =
            split(text, separator).filter(|row| row.line > header.line && !repeats_header(row)).collect();
        let shows =
            |mark: char| rows.iter().flat_map(|row| &row.cells).any(|cell| is_decimal_mark(cell, mark));
        let (decimal_comma, decimal_point) = (shows(','), shows('.'));
        let has_semicolons = separator == b';' && header.cells.len() > 1;
        let table = Self { path, header, rows, decimal_comma, decimal_point, has_semicolons };
        table.check_shape()?;
        Ok(table)
    }

    fn check_shape(&self) -> Result<()> {
        let names = &self.header.cells;
        let mut seen = std::collections::HashSet::new();
        if let Some(twice) = self.columns().find(|name| !seen.insert(*name) && !REMARKS.contains(name)) {
            return Err(self.header_error(format!("the column `{twice}` appears twice")));
        }
        let width = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        for row in &self.rows {
            if row.cells.iter().skip(width).any(|cell| !cell.is_empty()) {
                let cause = format!(
                    "more cells than the header's {width}; if a number has a decimal comma, quote it or use a point"
                );
                return Err(self.error(row, cause));
            }
            if row.cells.iter().any(|cell| cell.ends_with('\0')) {
                return Err(self.error(row, "a quotation mark is never closed"));
            }
        }
        Ok(())
    }

    /// The names of the columns: lower case, with `_` between words.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.header.cells.iter().map(String::as_str).filter(|name| !name.is_empty())
    }

    /// The position of the column `name`.
    pub fn column(&self, name: &str) -> Option<usize> {
        self.header.cells.iter().position(|cell| cell == name)
    }

    /// The position of a column that must be there.
    pub fn required_column(&self, name: &str) -> Result<usize> {
        self.column(name).ok_or_else(|| {
            let found = self.columns().collect::<Vec<_>>().join(", ");
            self.header_error(format!("no column `{name}`; the columns are: {found}"))
        })
    }

    /// The rows under the header that hold anything.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The finite number in a cell, or `None` when the cell is empty. `2%` is 0.02.
    pub fn number(&self, row: &Row, column: usize) -> Result<Option<f64>> {
        let text = row.text(column);
        if text.is_empty() {
            return Ok(None);
        }
        let refuse =
            |cause: &str| self.error(row, format!("{} is `{text}`, {cause}", self.header.cells[column]));
        let (digits, divisor) =
            text.strip_suffix('%').map_or((text, 1.0), |digits| (digits.trim_end(), 100.0));
        let comma_is_decimal = is_decimal_mark(digits, ',') || (self.decimal_comma && !self.decimal_point);
        let point_may_group = digits.contains('.')
            && !is_decimal_mark(digits, '.')
            && (self.decimal_comma || self.has_semicolons)
            && !self.decimal_point;
        match digits.replace(',', ".").replace('\u{2212}', "-").parse::<f64>() {
            Ok(_) if (digits.contains(',') && !comma_is_decimal) || point_may_group => Err(refuse(&format!(
                "where the mark could separate thousands or decimals; write {} or {}0",
                digits.replace([',', '.'], ""),
                digits.replace(',', ".")
            ))),
            Ok(number) if number.is_finite() => Ok(Some(number / divisor)),
            _ => grouped_number(digits)
                .map(|number| Some(number / divisor))
                .ok_or_else(|| refuse("which is not a finite number")),
        }
    }

    /// An error on the line of `row`.
    pub fn error(&self, row: &Row, cause: impl std::fmt::Display) -> Error {
        Error::at_line(&self.path, row.line, cause)
    }

    /// An error on the header's line.
    pub fn header_error(&self, cause: impl std::fmt::Display) -> Error {
        self.error(&self.header, cause)
    }
}

/// The rows that are neither empty nor `#` comments.
fn split(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    // The text holds no NUL, so this last row ends up inside a cell only if a quote is left open.
    let with_sentinel = std::io::Read::chain(text.as_bytes(), &b"\n\0"[..]);
    let reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(with_sentinel);
    let rows = reader.into_records().flatten().map(|record| {
        let (line, byte) =
            record.position().map_or((1, 0), |position| (position.line() as usize, position.byte() as usize));
        let blank_lines = text.bytes().skip(byte).take_while(|&byte| byte == b'\n').count();
        let cells = record.iter().map(|cell| cell.trim().trim_matches('"').trim().to_owned());
        Row { line: line + blank_lines, cells: cells.collect() }
    });
    rows.filter(|row| {
        row.cells != ["\0"] && row.cells.iter().any(|cell| !cell.is_empty()) && !row.text(0).starts_with('#')
    })
}

fn column_name(cell: &str) -> String {
    let words =
        cell.split(|c: char| c.is_whitespace() || c == '_' || c == '-').filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_lowercase()
}

/// A number with its thousands set apart, as in `1,250.5` or `1 250`. It must not be readable as a plain one.
fn grouped_number(cell: &str) -> Option<f64> {
    let unsigned = cell.strip_prefix(['-', '\u{2212}']);
    let (sign, cell) = unsigned.map_or((1.0, cell), |unsigned| (-1.0, unsigned));
    let mark = cell.chars().find(|c| !c.is_ascii_digit()).filter(|mark| ",. \u{202f}'".contains(*mark))?;
    let (whole, fraction) = cell.split_once(|c| c != mark && ",.".contains(c)).unwrap_or((cell, ""));
    let groups: Vec<&str> = whole.split(mark).collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3)
        && groups.iter().chain([&fraction]).all(|part| part.bytes().all(|byte| byte.is_ascii_digit()));
    let number: f64 = format!("{}.{fraction}", groups.concat()).parse().ok()?;
    (is_grouped && number.is_finite()).then_some(sign * number)
}

/// Whether `cell` is a number in which `mark` cannot be a thousands separator, as it can in `1,234`.
pub(crate) fn is_decimal_mark(cell: &str, mark: char) -> bool {
    cell.split_once(mark).is_some_and(|(whole, fraction)| {
        let digits = whole.trim_start_matches(['-', '+']);
        let may_group = fraction.len() == 3 && (1..=3).contains(&digits.len()) && !digits.starts_with('0');
        !may_group && format!("{whole}.{fraction}").parse::<f64>().is_ok()
    })
}
