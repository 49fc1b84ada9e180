//! What stands before the buses: the header, two title lines and the solver's settings.

use super::record::is_terminator;
use super::{Case, Record, Records, layout, revision};
use crate::Result;
use crate::formats::draft::{Draft, Place};

impl Case {
    /// Reads up to the first bus.
    pub(super) fn begin(header: &Record, records: &mut Records) -> Result<Self> {
        let mut draft = Draft::new(header.as_positive("SBASE", header.number("SBASE", 100.0)?)?);
        for _ in 0..2 {
            if records.lines().next().is_some_and(revision::is_bus_record) {
                let cause =
                    "this is a bus, but two title lines must follow the header; add them, if only blank";
                return Err(records.more(layout::UNNAMED)?.error(cause));
            }
            records.skip_one(|_| true);
        }
        let revision = Self::revision(header, records, &mut draft)?;
        records.set_revision(revision);
        if revision >= 34 {
            // The solver's settings, each under a keyword.
            records.skip(|line| line.is_empty() || line.starts_with(char::is_alphabetic));
            records.skip_one(is_terminator);
        }
        let rates_current = (header.number("XFRRAT", 0.0)? > 0.0, header.number("NXFRAT", 0.0)? > 0.0);
        Ok(Self { draft, revision, rates_current, ..Self::default() })
    }

    fn revision(header: &Record, records: &Records, draft: &mut Draft) -> Result<i64> {
        let given = Some(header.whole("REV", 0)?).filter(|revision| *revision != 0);
        if let Some(revision @ 34..=36) = given {
            return Ok(revision);
        }
        let shown = revision::shown_by(records.lines());
        let differs =
            |revision: i64| shown.filter(|&shown| revision::family(shown) != revision::family(revision));
        // A comment may name the program that first wrote a file, which another has saved since.
        let stated =
            given.or(revision::in_comment(header.line_text).filter(|&it| it >= 34 || differs(it).is_none()));
        let Some(revision) = stated else {
            let first =
                records.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('@'));
            if first.is_some_and(|line| line.starts_with("GENERAL")) {
                return Err(header
                    .error("this is revision 34 or later, but REV does not say which; add it after SBASE"));
            }
            let revision = shown.unwrap_or(33);
            draft.note(format!("The header gives no revision; by its records it is taken as {revision}."));
            return Ok(revision);
        };
        if !matches!(revision, 23..=26 | 29..=36) {
            return Err(
                header.error(format!("this is revision {revision}, but only 23 to 26 and 29 to 36 are read"))
            );
        }
        match differs(revision).filter(|_| revision < 34) {
            None => Ok(revision),
            Some(shown) => Err(header.error(format!(
                "the header says revision {revision}, but the records are laid out as in {}; correct REV",
                revision::family(shown)
            ))),
        }
    }
}
