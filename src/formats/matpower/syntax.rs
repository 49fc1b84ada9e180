//! The part of MATLAB's syntax that case files use: literals assigned to the fields of one struct.

use std::path::Path;

use indexmap::IndexMap;

use crate::{Error, Result};

/// One row of a matrix, and the line on which it starts.
#[derive(Debug)]
pub struct MatrixRow {
    pub line: usize,
    pub values: Vec<f64>,
}

/// The right side of an assignment. A number is a matrix of one row.
#[derive(Debug)]
pub enum Value {
    Matrix(Vec<MatrixRow>),
    Text(String),
    /// The strings of a cell array, row by row.
    Cells(Vec<String>),
}

/// The fields that a file assigns, each with the line of its assignment.
pub type Fields = IndexMap<String, (usize, Value)>;

/// Reads every statement. Anything but a literal assignment is refused, since it may change the data.
pub fn parse(path: &Path, text: &str) -> Result<Fields> {
    let mut parser = Parser { path, text, rest: text, line: 1 };
    let mut fields = Fields::new();
    let mut result = None;
    loop {
        parser.skip(&['\n', ';', ',']);
        if parser.rest.is_empty() {
            return Ok(fields);
        }
        let line = parser.line;
        match parser.word() {
            "function" if result.is_none() && fields.is_empty() => result = Some(parser.function_result()?),
            "end" | "endfunction" if result.is_some() => {}
            target => {
                let field = target.split_once('.').filter(|(name, _)| *name == result.unwrap_or("mpc"));
                parser.skip(&[]);
                let (Some((_, field)), true) = (field, parser.eat('=')) else {
                    return Err(parser.not_data(line));
                };
                let value = parser.value()?;
                parser.skip(&[]);
                if !(parser.rest.is_empty() || parser.rest.starts_with(['\n', ';', ','])) {
                    return Err(parser.not_data(parser.line));
                }
                if let Some((first, _)) = fields.insert(field.to_owned(), (line, value)) {
                    return Err(Error::at_line(
                        path,
                        line,
                        format!("{target} was already given on line {first}"),
                    ));
                }
            }
        }
    }
}

struct Parser<'a> {
    path: &'a Path,
    text: &'a str,
    rest: &'a str,
    line: usize,
}

impl<'a> Parser<'a> {
    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.line += taken.matches('\n').count();
        self.rest = rest;
        taken
    }

    fn take_until(&mut self, stop: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(stop).unwrap_or(self.rest.len()))
    }

    fn eat(&mut self, expected: char) -> bool {
        let found = self.rest.starts_with(expected);
        if found {
            self.take(expected.len_utf8());
        }
        found
    }

    /// Passes over blanks, comments, continuations and the characters in `also`.
    fn skip(&mut self, also: &[char]) {
        loop {
            self.take_until(|c| !(c.is_whitespace() && c != '\n' || also.contains(&c)));
            if self.rest.starts_with(['%', '#']) {
                self.skip_comment();
            } else if self.rest.starts_with("...") {
                self.take_until(|c| c == '\n');
                self.eat('\n');
            } else {
                return;
            }
        }
    }

    /// `%{` and `%}`, each alone on its line, enclose a block; blocks nest.
    fn skip_comment(&mut self) {
        let before = &self.text[..self.text.len() - self.rest.len()];
        let alone = before.chars().rev().take_while(|&c| c != '\n').all(char::is_whitespace);
        let mut depth = 0;
        loop {
            match self.take_until(|c| c == '\n').trim() {
                "%{" if alone => depth += 1,
                "%}" if depth > 0 => depth -= 1,
                _ => {}
            }
            if depth == 0 || !self.eat('\n') {
                return;
            }
        }
    }

    fn word(&mut self) -> &'a str {
        self.take_until(|c| !(c.is_ascii_alphanumeric() || c == '_' || c == '.'))
    }

    fn function_result(&mut self) -> Result<&'a str> {
        let signature = self.take_until(|c| c == '\n');
        let result = signature.split('=').next().unwrap_or_default().trim().trim_matches(['[', ']']).trim();
        if result.contains([',', ' ']) {
            return Err(self.error(
                "this is MATPOWER's format version 1; convert it with savecase(name, loadcase(name))",
            ));
        }
        Ok(result)
    }

    fn value(&mut self) -> Result<Value> {
        self.skip(&[]);
        let line = self.line;
        if self.eat('[') {
            self.matrix().map(Value::Matrix)
        } else if self.eat('{') {
            self.cells().map(Value::Cells)
        } else if self.rest.starts_with(['\'', '"']) {
            self.string().map(Value::Text)
        } else {
            Ok(Value::Matrix(vec![MatrixRow { line, values: vec![self.number()?] }]))
        }
    }

    fn matrix(&mut self) -> Result<Vec<MatrixRow>> {
        let opened = self.line;
        let mut rows = Vec::new();
        loop {
            self.skip(&['\n', ';']);
            if self.eat(']') {
                return Ok(rows);
            }
            if self.rest.is_empty() {
                return Err(Error::at_line(
                    self.path,
                    opened,
                    "this matrix has no closing ]; is the file cut short?",
                ));
            }
            let mut row = MatrixRow { line: self.line, values: Vec::new() };
            while !(self.rest.is_empty() || self.rest.starts_with(['\n', ';', ']'])) {
                row.values.push(self.number()?);
                self.skip(&[]);
                self.eat(',');
                self.skip(&[]);
            }
            rows.push(row);
        }
    }

    fn cells(&mut self) -> Result<Vec<String>> {
        let opened = self.line;
        let mut cells = Vec::new();
        loop {
            self.skip(&['\n', ';', ',']);
            if self.eat('}') {
                return Ok(cells);
            } else if self.rest.is_empty() {
                return Err(Error::at_line(
                    self.path,
                    opened,
                    "this cell array has no closing }; is the file cut short?",
                ));
            } else if self.rest.starts_with(['\'', '"']) {
                cells.push(self.string()?);
            } else {
                self.number()?;
            }
        }
    }

    fn string(&mut self) -> Result<String> {
        let quote = if self.rest.starts_with('"') { '"' } else { '\'' };
        let mut parts = Vec::new();
        // A doubled quote stands for the quote itself.
        while self.eat(quote) {
            parts.push(self.take_until(|c| c == quote || c == '\n'));
            if !self.eat(quote) {
                return Err(self.error("a quotation mark is never closed"));
            }
        }
        Ok(parts.join(&quote.to_string()))
    }

    fn number(&mut self) -> Result<f64> {
        let token = self.take_until(|c| c.is_whitespace() || matches!(c, ',' | ';' | ']' | '}' | '%' | '#'));
        let parsed = token.parse().or_else(|_| token.replace(['d', 'D'], "e").parse());
        parsed.map_err(|_| match token {
            "" => self.error("a number is missing"),
            _ => self.error(format!("`{}` is not a plain number; {RESAVE}", shorten(token))),
        })
    }

    fn not_data(&self, line: usize) -> Error {
        let statement = shorten(self.text.lines().nth(line - 1).unwrap_or_default().trim());
        Error::at_line(
            self.path,
            line,
            format!("`{statement}` is not a field of a MATPOWER case given as plain data; {RESAVE}"),
        )
    }

    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::at_line(self.path, self.line, cause)
    }
}

const RESAVE: &str = "code and expressions are not run. MATPOWER's savecase writes a case out as numbers";

fn shorten(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
