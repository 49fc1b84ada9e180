//! What a stage is given when it is built.

use std::sync::Arc;

use super::{Grid, LoadModel};
use crate::formats::Inputs;
use crate::network::OutageModel;

/// The study that a stage is being built for.
#[derive(Debug)]
#[non_exhaustive]
pub struct Setup {
    /// The grid.
    pub grid: Arc<Grid>,
    /// How its components fail.
    pub outages: OutageModel,
    /// How its load varies.
    pub load: LoadModel,
    /// The seed of all random numbers.
    pub seed: u64,
    /// Opens the files that a stage's options name.
    pub inputs: Inputs,
    /// What is left out or assumed. A stage adds its own; the terminal and the results show them all.
    pub notes: Vec<String>,
}

impl Setup {
    /// A study of `grid` in which nothing fails and the load is the file's.
    pub fn new(grid: Arc<Grid>, inputs: Inputs) -> Self {
        let notes = grid.network.notes.clone();
        Self { grid, outages: OutageModel::default(), load: LoadModel::default(), seed: 1, inputs, notes }
    }
}
