//! How a table is best looked at. The report draws it; a stage only names the columns.

use serde::{Deserialize, Serialize};

/// What marks a chart is made of.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Marks {
    /// A line for each `y` column, and for each value of the `split` column.
    Lines,
    /// A bar for each row. A numeric `x` is the middle of its bar; a text is its label.
    Bars,
    /// A cell at each (`x`, `y`), coloured by this column.
    Map {
        /// The column that gives the colour.
        value: String,
        /// What the colour is, with its unit.
        label: String,
    },
}

/// One picture of a [`Table`](crate::stages::indexing::Table).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Chart {
    /// Its heading.
    pub title: String,
    /// Its marks.
    pub marks: Marks,
    /// The column along the horizontal axis.
    pub x: String,
    /// What that axis is, with its unit.
    pub x_label: String,
    /// The columns along the vertical axis.
    pub y: Vec<String>,
    /// What that axis is, with its unit.
    pub y_label: String,
    /// A column whose values part the rows into lines of one picture.
    pub split: Option<String>,
    /// A column whose values part the rows into pictures, among which the reader chooses.
    pub choice: Option<String>,
    /// Named places on the horizontal axis, such as a limit.
    pub rules: Vec<(String, f64)>,
}

impl Chart {
    /// A chart of the columns `y` against `x`. Each comes with its axis label.
    pub fn new(title: &str, marks: Marks, (x, x_label): (&str, &str), (y, y_label): (&[&str], &str)) -> Self {
        Self {
            title: title.to_owned(),
            marks,
            x: x.to_owned(),
            x_label: x_label.to_owned(),
            y: y.iter().map(|&column| column.to_owned()).collect(),
            y_label: y_label.to_owned(),
            split: None,
            choice: None,
            rules: Vec::new(),
        }
    }
}
