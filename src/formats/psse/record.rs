//! The lines of a RAW file, as records of free-format fields.

use std::fmt::Display;
use std::iter::{Peekable, Zip};
use std::ops::RangeFrom;
use std::path::Path;
use std::str::Lines;

use crate::formats::draft::{Draft, Place};
use crate::{Error, Result};

/// The longest name in which a quote followed by a blank is taken as an apostrophe.
const LONGEST_NAME: usize = 18;

pub struct Record<'a> {
    path: &'a Path,
    line: usize,
    section: &'static str,
    fields: Vec<&'a str>,
}

impl Place for Record<'_> {
    fn error(&self, cause: impl Display) -> Error {
        Error::at_line(self.path, self.line, format!("{} data: {cause}", self.section))
    }

    fn whereabouts(&self) -> String {
        format!("on line {}", self.line)
    }
}

impl<'a> Record<'a> {
    /// A field without its quotes and padding; empty if it is left out.
    pub fn text(&self, at: usize) -> &'a str {
        self.fields.get(at).map_or("", |field| field.trim())
    }

    pub fn width(&self) -> usize {
        self.fields.len()
    }

    /// A machine's or a circuit's id.
    pub fn id(&self, at: usize) -> Option<String> {
        Some(if self.text(at).is_empty() { "1" } else { self.text(at) }.to_owned())
    }

    pub fn optional(&self, at: usize, name: &str) -> Result<Option<f64>> {
        Some(self.text(at)).filter(|text| !text.is_empty()).map(|text| self.parse(name, text)).transpose()
    }

    pub fn number(&self, at: usize, name: &str, default: f64) -> Result<f64> {
        Ok(self.optional(at, name)?.unwrap_or(default))
    }

    pub fn required(&self, at: usize, name: &str) -> Result<f64> {
        self.optional(at, name)?.ok_or_else(|| self.error(format!("{name} is missing, and has no default")))
    }

    pub fn whole(&self, at: usize, name: &str, default: i64) -> Result<i64> {
        self.as_whole(name, self.number(at, name, default as f64)?)
    }

    /// Two neighbouring numbers that are 0 by default.
    pub fn pair(&self, at: usize, [real, imaginary]: [&str; 2]) -> Result<num_complex::Complex64> {
        Ok(num_complex::Complex64::new(self.number(at, real, 0.0)?, self.number(at + 1, imaginary, 0.0)?))
    }

    /// A code from 1 to `greatest`, which is 1 by default.
    pub fn code(&self, at: usize, name: &str, greatest: i64) -> Result<i64> {
        match self.whole(at, name, 1)? {
            code if (1..=greatest).contains(&code) => Ok(code),
            code => Err(self.error(format!("{name} is {code}, but it must be from 1 to {greatest}"))),
        }
    }

    /// The bus that a field names. A minus sign only marks a metered end or a side.
    pub fn bus(&self, draft: &Draft, at: usize, name: &str) -> Result<usize> {
        draft.bus(self, self.as_whole(name, self.required(at, name)?)?.abs())
    }

    /// The same, or `otherwise` where the field is 0 or left out.
    pub fn bus_or(&self, draft: &Draft, at: usize, name: &str, otherwise: usize) -> Result<usize> {
        if self.whole(at, name, 0)? == 0 { Ok(otherwise) } else { self.bus(draft, at, name) }
    }
}

/// Where the text that opens with `quote` closes. A name may hold a quote of its own.
fn closing(text: &str, quote: char) -> Option<usize> {
    let ends_field =
        |at: &usize| text[at + 1..].chars().next().is_none_or(|c| c.is_whitespace() || ",/".contains(c));
    let mut candidates = text.match_indices(quote).map(|(at, _)| at).filter(ends_field);
    let first = candidates.next()?;
    let inner = candidates.next().filter(|&next| {
        next <= LONGEST_NAME
            && !text[first..next].contains([',', '/'])
            && text[first + 1..next].matches(quote).count() == 0
            && !text[..first].ends_with(' ')
            && text[next + 1..].matches(quote).count().is_multiple_of(2)
    });
    Some(inner.unwrap_or(first))
}

/// The fields of a line, separated by commas, blanks or both, up to a `/`; `None` if a quote is left open.
fn split(line: &str) -> Option<Vec<&str>> {
    let (mut fields, mut rest) = (Vec::new(), line.trim_start());
    while let Some(first) = rest.chars().next().filter(|&first| first != '/') {
        let (field, after) = if first == '\'' || first == '"' {
            let end = closing(&rest[1..], first)? + 1;
            (&rest[1..end], &rest[end + 1..])
        } else {
            rest.split_at(
                rest.find(|c: char| c.is_whitespace() || c == ',' || c == '/').unwrap_or(rest.len()),
            )
        };
        fields.push(field);
        rest = after.trim_start();
        rest = rest.strip_prefix(',').unwrap_or(rest).trim_start();
    }
    Some(fields)
}

pub struct Records<'a> {
    path: &'a Path,
    lines: Peekable<Zip<Lines<'a>, RangeFrom<usize>>>,
    section: &'static str,
    last_line: usize,
    /// Whether a `Q` has ended the data.
    pub has_quit: bool,
}

impl<'a> Records<'a> {
    pub fn new(path: &'a Path, text: &'a str) -> Self {
        Self { path, lines: text.lines().zip(1..).peekable(), section: "case", last_line: 1, has_quit: false }
    }

    /// Passes over the comment lines, and those that `also` picks.
    pub fn skip(&mut self, also: impl Fn(&str) -> bool) {
        while self
            .lines
            .next_if(|(text, _)| text.trim_start().starts_with("@!") || also(text.trim()))
            .is_some()
        {}
    }

    /// Passes over one line of any kind, if `wanted` picks it.
    pub fn skip_one(&mut self, wanted: impl Fn(&str) -> bool) {
        self.lines.next_if(|(text, _)| wanted(text));
    }

    /// The next line of a record that has several.
    pub fn more(&mut self) -> Result<Record<'a>> {
        self.skip(|_| false);
        let (text, line) = self.lines.next().ok_or_else(|| self.cut_short())?;
        self.last_line = line;
        let mut record = Record { path: self.path, line, section: self.section, fields: Vec::new() };
        record.fields = split(text).ok_or_else(|| record.error("a quotation mark is never closed"))?;
        Ok(record)
    }

    pub fn cut_short(&self) -> Error {
        let cause = format!("the file ends inside its {} data; is it cut short?", self.section);
        Error::at_line(self.path, self.last_line, cause)
    }

    /// Hands `read` the first line of each record of a section. Returns whether the file went on to end it.
    pub fn section(
        &mut self,
        name: &'static str,
        mut read: impl FnMut(&Record<'a>, &mut Self) -> Result<()>,
    ) -> Result<bool> {
        self.section = name;
        loop {
            self.skip(|text| text.is_empty() || text.starts_with('/'));
            if self.has_quit || self.lines.peek().is_none() {
                return Ok(self.has_quit);
            }
            let is_quoted =
                self.lines.peek().is_some_and(|(text, _)| text.trim_start().starts_with(['\'', '"']));
            let record = self.more()?;
            match record.text(0) {
                "0" if !is_quoted => return Ok(true),
                "Q" | "q" if !is_quoted => self.has_quit = true,
                _ => read(&record, self)?,
            }
        }
    }
}

/// Whether a line ends a section.
pub fn is_terminator(line: &str) -> bool {
    split(line).is_some_and(|fields| fields.first() == Some(&"0"))
}

/// Whether a text begins as a RAW file does: with a 0, and the MVA base.
pub fn has_header(text: &str) -> bool {
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with("@!"));
    first
        .and_then(split)
        .is_some_and(|fields| matches!(fields[..], ["0", base, ..] if base.parse::<f64>().is_ok()))
}
