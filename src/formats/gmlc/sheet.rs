//! A table that knows which of its columns were read, so that the others can be named.

use std::cell::RefCell;
use std::collections::HashSet;

use crate::formats::table::{REMARKS, Table};

/// How the names begin of the columns that cannot matter: labels, and data of commitment, emissions and dynamics.
const PASSED_OVER: [&str; 19] = [
    "sub_area",
    "length",
    "gen_id",
    "unit_group",
    "category",
    "min_down_time",
    "min_up_time",
    "ramp_rate",
    "start_",
    "non_fuel_",
    "fuel_sulfur",
    "emissions_",
    "damping_ratio",
    "inertia",
    "base_mva",
    "transformer_x",
    "unit_x",
    "output_pct_",
    "hr_",
];

pub struct Sheet {
    pub table: Table,
    asked: RefCell<HashSet<usize>>,
}

impl Sheet {
    pub fn new(table: Table) -> Self {
        Self { table, asked: RefCell::default() }
    }

    /// The position of a column, which counts as read from now on.
    pub fn column(&self, name: &str) -> Option<usize> {
        // `Base KV` is `BaseKV`.
        let is_same = |own: &&str| own.bytes().filter(|c| *c != b'_').eq(name.bytes().filter(|c| *c != b'_'));
        self.table
            .column(self.table.columns().find(is_same)?)
            .inspect(|&column| self.asked.borrow_mut().extend([column]))
    }

    /// The columns that were not read and may matter, of those in which some row has a value.
    pub fn left_out(&self) -> impl Iterator<Item = &str> {
        self.table.columns().filter(|name| {
            let unread = self.table.column(name).filter(|column| !self.asked.borrow().contains(column));
            let is_blank = |text: &str| ["", "NA"].contains(&text) || text.parse() == Ok(0.0);
            // The forced outage rate follows from the times to failure and to repair.
            *name != "for"
                && !REMARKS.contains(name)
                && !PASSED_OVER.iter().any(|start| name.starts_with(start))
                && unread
                    .is_some_and(|column| self.table.rows().iter().any(|row| !is_blank(row.text(column))))
        })
    }
}
