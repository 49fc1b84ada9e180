//! A record with the later cards that change it.

use crate::Result;
use crate::formats::card::{Card, Field};

/// What a card does, by the letter or the digit in its operation column.
#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    Add,
    Remove,
    Change,
}

impl Operation {
    pub fn of(card: &Card, column: usize) -> Self {
        match card.letter(column) {
            ' ' | 'A' | '0' => Self::Add,
            'E' | '1' => Self::Remove,
            _ => Self::Change,
        }
    }
}

/// A field that a change leaves blank keeps its value.
#[derive(Clone)]
pub struct Revised<'a>(Vec<Card<'a>>);

impl<'a> Revised<'a> {
    /// Applies a card to the `records`, of which those with the same `key` are the ones it may change or
    /// remove. Returns what goes with the record that it added or changed.
    pub fn apply<'r, K: PartialEq, T: Default>(
        records: &'r mut Vec<(K, Self, T)>,
        key: K,
        card: Card<'a>,
        column: usize,
    ) -> Option<&'r mut T> {
        let operation = Operation::of(&card, column);
        if operation == Operation::Remove {
            records.retain(|record| record.0 != key);
            return None;
        }
        let earlier =
            (operation == Operation::Change).then(|| records.iter().rposition(|record| record.0 == key));
        let at = earlier.flatten().unwrap_or_else(|| {
            records.push((key, Self(Vec::new()), T::default()));
            records.len() - 1
        });
        records[at].1.0.push(card);
        Some(&mut records[at].2)
    }

    /// The last card that fills some columns; the first, if none does.
    pub fn card(&self, Field(_, first, last): Field) -> &Card<'a> {
        self.0.iter().rev().find(|card| !card.columns(first, last).trim().is_empty()).unwrap_or(&self.0[0])
    }

    pub fn optional(&self, field: Field) -> Result<Option<f64>> {
        self.card(field).optional(field)
    }

    pub fn letter(&self, column: usize) -> char {
        self.card(Field("", column, column)).letter(column)
    }
}
