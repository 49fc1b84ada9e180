//! The lines of a RAW file, as records of free-format fields.

use std::collections::HashMap;
use std::fmt::Display;
use std::iter::{Peekable, Zip};
use std::ops::RangeFrom;
use std::path::Path;
use std::rc::Rc;
use std::str::Lines;

use super::layout::Layout;
use crate::formats::draft::{Draft, Place};
use crate::{Error, Result};

/// The longest name in which a quote followed by a blank is taken as an apostrophe.
const LONGEST_NAME: usize = 18;

pub struct Record<'a> {
    path: &'a Path,
    line: usize,
    section: &'static str,
    names: Rc<[&'static str]>,
    /// Its fields, with their quotes.
    fields: Vec<&'a str>,
    pub line_text: &'a str,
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
    fn position(&self, name: &str) -> usize {
        self.names.iter().position(|own| *own == name).unwrap_or(usize::MAX)
    }

    /// A field without its quotes and padding; empty if it is left out, or if the revision has none such.
    pub fn text(&self, name: &str) -> &'a str {
        self.text_at(self.position(name))
    }

    fn text_at(&self, at: usize) -> &'a str {
        self.fields
            .get(at)
            .map_or("", |field| if is_quoted(field) { field[1..field.len() - 1].trim() } else { field })
    }

    pub fn width(&self) -> usize {
        self.fields.len()
    }

    /// Where the numbers after the named fields begin, past a name that may stand before them.
    pub fn unnamed(&self) -> usize {
        self.names.len()
            + usize::from(self.fields.get(self.names.len()).is_some_and(|field| is_quoted(field)))
    }

    /// A machine's or a circuit's id.
    pub fn id(&self, name: &str) -> Option<String> {
        Some(if self.text(name).is_empty() { "1" } else { self.text(name) }.to_owned())
    }

    pub fn optional_at(&self, at: usize, name: &str) -> Result<Option<f64>> {
        Some(self.text_at(at)).filter(|text| !text.is_empty()).map(|text| self.parse(name, text)).transpose()
    }

    pub fn whole_at(&self, at: usize, name: &str, default: i64) -> Result<i64> {
        self.optional_at(at, name)?.map_or(Ok(default), |number| self.as_whole(name, number))
    }

    pub fn optional(&self, name: &str) -> Result<Option<f64>> {
        self.optional_at(self.position(name), name)
    }

    pub fn number(&self, name: &str, default: f64) -> Result<f64> {
        Ok(self.optional(name)?.unwrap_or(default))
    }

    pub fn required(&self, name: &str) -> Result<f64> {
        self.optional(name)?.ok_or_else(|| self.error(format!("{name} is missing, and has no default")))
    }

    pub fn whole(&self, name: &str, default: i64) -> Result<i64> {
        self.whole_at(self.position(name), name, default)
    }

    /// Two numbers that are 0 by default.
    pub fn pair(&self, [real, imaginary]: [&str; 2]) -> Result<num_complex::Complex64> {
        Ok(num_complex::Complex64::new(self.number(real, 0.0)?, self.number(imaginary, 0.0)?))
    }

    /// The ratings after the first.
    pub fn other_ratings(&self) -> Result<Vec<f64>> {
        let others = self.names.iter().enumerate().filter(|(_, name)| name.starts_with("RATE")).skip(1);
        others.filter_map(|(at, name)| self.optional_at(at, name).transpose()).collect()
    }

    /// A code from 1 to `greatest`, which is 1 by default.
    pub fn code(&self, name: &str, greatest: i64) -> Result<i64> {
        match self.whole(name, 1)? {
            code if (1..=greatest).contains(&code) => Ok(code),
            code => Err(self.error(format!("{name} is {code}, but it must be from 1 to {greatest}"))),
        }
    }

    /// The number of the bus that a field names. A minus sign only marks a metered end or a side.
    pub fn bus_id(&self, name: &str) -> Result<i64> {
        Ok(self.as_whole(name, self.required(name)?)?.abs())
    }

    pub fn bus(&self, draft: &Draft, name: &str) -> Result<usize> {
        draft.bus(self, self.bus_id(name)?)
    }

    /// The same, or `otherwise` where the field is 0 or left out.
    pub fn bus_or(&self, draft: &Draft, name: &str, otherwise: usize) -> Result<usize> {
        if self.whole(name, 0)? == 0 { Ok(otherwise) } else { self.bus(draft, name) }
    }
}

pub fn is_quoted(field: &str) -> bool {
    field.starts_with(['\'', '"'])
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
pub fn split(line: &str) -> Option<Vec<&str>> {
    let (mut fields, mut rest) = (Vec::new(), line.trim_start());
    while let Some(first) = rest.chars().next().filter(|&first| first != '/') {
        let (field, after) = if first == '\'' || first == '"' {
            let end = closing(&rest[1..], first)? + 1;
            rest.split_at(end + 1)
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
    revision: i64,
    /// The fields of the layouts that have been met, in that revision.
    names: HashMap<(usize, usize), Rc<[&'static str]>>,
    /// Whether a `Q` has ended the data.
    pub has_quit: bool,
}

impl<'a> Records<'a> {
    pub fn new(path: &'a Path, text: &'a str) -> Self {
        let (lines, names) = (text.lines().zip(1..).peekable(), HashMap::new());
        Self { path, lines, section: "case", last_line: 1, revision: 0, names, has_quit: false }
    }

    pub fn set_revision(&mut self, revision: i64) {
        self.revision = revision;
        self.names.clear();
    }

    /// The lines that are still to be read.
    pub fn lines(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.lines.clone().map(|(text, _)| text)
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
    pub fn more(&mut self, layout: Layout) -> Result<Record<'a>> {
        self.skip(|_| false);
        let (text, line) = self.lines.next().ok_or_else(|| self.cut_short())?;
        self.last_line = line;
        let names =
            self.names.entry(layout.key()).or_insert_with(|| layout.names(self.revision).collect()).clone();
        let mut record = Record {
            path: self.path,
            line,
            section: self.section,
            names,
            fields: Vec::new(),
            line_text: text,
        };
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
        layout: Layout,
        mut read: impl FnMut(&Record<'a>, &mut Self) -> Result<()>,
    ) -> Result<bool> {
        self.section = name;
        loop {
            self.skip(|text| text.is_empty() || text.starts_with('/'));
            if self.has_quit || self.lines.peek().is_none() {
                return Ok(self.has_quit);
            }
            let record = self.more(layout)?;
            // Some programs write an area, a zone or an owner numbered 0, with its name.
            let is_named = || {
                ["area", "zone", "owner"].contains(&name)
                    && record.fields.iter().any(|field| is_quoted(field))
            };
            match record.fields.first().copied().unwrap_or_default() {
                "0" if !is_named() => return Ok(true),
                "Q" | "q" => self.has_quit = true,
                _ => read(&record, self)?,
            }
        }
    }
}

/// Whether a line ends a section, and is no record that begins with a 0.
pub fn is_terminator(line: &str) -> bool {
    let rest = line.trim_start().strip_prefix('0').map(|rest| rest.trim_start_matches([' ', '\t', ',']));
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(|c: char| c == '/' || c.is_alphabetic()))
}

/// Whether a text begins as a RAW file does: with a 0, and the MVA base.
pub fn has_header(text: &str) -> bool {
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with("@!"));
    first
        .and_then(split)
        .is_some_and(|fields| matches!(fields[..], ["0", base, ..] if base.parse::<f64>().is_ok()))
}
