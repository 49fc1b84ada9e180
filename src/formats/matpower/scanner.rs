//! The words, numbers, strings and comments of MATLAB.

use std::fmt::Display;
use std::path::Path;

use crate::formats::draft::shorten;
use crate::{Error, Result};

#[derive(Clone, Copy)]
pub struct Scanner<'a> {
    pub path: &'a Path,
    pub text: &'a str,
    pub rest: &'a str,
    pub line: usize,
}

impl<'a> Scanner<'a> {
    pub fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.line += taken.matches('\n').count();
        self.rest = rest;
        taken
    }

    pub fn take_until(&mut self, stop: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(stop).unwrap_or(self.rest.len()))
    }

    pub fn eat(&mut self, expected: char) -> bool {
        let found = self.rest.starts_with(expected);
        if found {
            self.take(expected.len_utf8());
        }
        found
    }

    /// Passes over blanks, comments, continuations and the characters in `also`.
    pub fn skip(&mut self, also: &[char]) {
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

    /// A name, with the fields after it, as in `mpc.bus`.
    pub fn word(&mut self) -> &'a str {
        let is_part = |&(at, c): &(usize, char)| {
            c.is_ascii_alphanumeric()
                || c == '_'
                || (c == '.' && self.rest[at + 1..].starts_with(char::is_alphabetic))
        };
        self.take(self.rest.char_indices().find(|next| !is_part(next)).map_or(self.rest.len(), |(at, _)| at))
    }

    /// A number without a sign, if one is next.
    pub fn number(&mut self) -> Option<f64> {
        let bytes = self.rest.as_bytes();
        let digits =
            |from: usize| from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        let mut end = digits(0);
        // In `1./x` the point belongs to the operator, and in `1...` to the continuation.
        if bytes.get(end) == Some(&b'.') && !bytes.get(end + 1).is_some_and(|next| b"*/^.".contains(next)) {
            end = digits(end + 1);
        }
        if bytes.get(end).is_some_and(|letter| b"eEdD".contains(letter)) {
            end = digits(end + 1 + usize::from(bytes.get(end + 1).is_some_and(|sign| b"+-".contains(sign))));
        }
        let token = &self.rest[..end];
        let number = token.parse().or_else(|_| token.replace(['d', 'D'], "e").parse()).ok()?;
        self.rest = &self.rest[end..];
        Some(number)
    }

    pub fn string(&mut self) -> Result<String> {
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

    pub fn error(&self, cause: impl Display) -> Error {
        Error::at_line(self.path, self.line, cause)
    }

    /// Refuses the code on a line, since passing over it might leave the data wrong.
    pub fn refuse(&self, line: usize, cause: impl Display) -> Error {
        let code = shorten(self.text.lines().nth(line - 1).unwrap_or_default().trim());
        let advice = "MATPOWER's savecase writes a case out as plain numbers";
        Error::at_line(self.path, line, format!("`{code}` is not run: {cause}. {advice}"))
    }
}
