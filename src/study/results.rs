//! What a run of a study gives.

use std::sync::Arc;

use indexmap::IndexMap;
use serde::Serialize;

use super::PvCurve;
use crate::engine::Outcome;
use crate::numerics::statistics::Estimate;
use crate::point::Grid;
use crate::stages::indexing::{Index, Series, Table};

/// How a run was made. It is the only part of the results that may differ between two runs.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct RunInfo {
    /// The time it took.
    pub seconds: f64,
    /// The threads it was given.
    pub threads: usize,
    /// The release that made it.
    pub version: &'static str,
    /// The instructions that the kernel ran on.
    pub instruction_set: &'static str,
    /// The study, with overrides applied and defaults filled in.
    pub study: serde_json::Value,
    /// The command that explains a state, once `--state N` is added.
    pub explain: String,
    /// The SHA-256 of each input file.
    pub inputs: IndexMap<String, String>,
}

/// The results of a study.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Results {
    /// The study's name.
    pub name: String,
    /// Its grid.
    pub grid: Arc<Grid>,
    /// The indices, and the counts behind them.
    pub outcome: Outcome,
    /// What a reader must know before trusting the figures.
    pub warnings: Vec<String>,
    /// What the model leaves out or assumes.
    pub notes: Vec<String>,
    /// The P–V curves of the base case and of the worst solvable state, if the criterion traces them.
    pub pv_curves: Vec<PvCurve>,
    /// How the run was made.
    pub run: RunInfo,
}

impl Results {
    /// The system-wide indices of all the indexing stages.
    pub fn indices(&self) -> impl Iterator<Item = (&String, &Index)> {
        self.outcome.findings.iter().flat_map(|stage| &stage.indices)
    }

    /// Their indices by bus.
    pub fn bus_indices(&self) -> impl Iterator<Item = (&String, &Series)> {
        self.outcome.findings.iter().flat_map(|stage| &stage.buses)
    }

    /// Their indices by area.
    pub fn area_indices(&self) -> impl Iterator<Item = (&String, &Series)> {
        self.outcome.findings.iter().flat_map(|stage| &stage.areas)
    }

    /// Their tables.
    pub fn tables(&self) -> impl Iterator<Item = (&String, &Table)> {
        self.outcome.findings.iter().flat_map(|stage| &stage.tables)
    }

    /// One system-wide index.
    pub fn index(&self, name: &str) -> Option<Estimate> {
        self.indices().find(|(known, _)| *known == name).map(|(_, index)| index.estimate)
    }

    /// One index at the bus numbered `id`.
    pub fn bus_index(&self, name: &str, id: u64) -> Option<Estimate> {
        let (_, series) = self.bus_indices().find(|(known, _)| *known == name)?;
        series.estimates.get(self.grid.network.bus_position(id)?).copied()
    }
}
