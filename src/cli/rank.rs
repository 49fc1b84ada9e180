//! `gridrisk rank`.

use std::path::PathBuf;

use serde_json::json;

use super::Console;
use super::arguments::{StudyArguments, announcing};
use super::progress::ProgressLine;
use crate::engine::{Observer, attend};
use crate::report::Report;
use crate::report::ranking::ranking;
use crate::stages::sampling::ranking::{Method, PerformanceIndex, Quantity};
use crate::study::name_of;
use crate::{Error, Registry, Result, Study};

/// List the single and common-mode contingencies, most severe first
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  gridrisk rank study.yaml --index voltage --capture 10\n  gridrisk rank study.yaml --severity scripts/severities/overload.rhai"
)]
pub struct Arguments {
    #[command(flatten)]
    study: StudyArguments,
    /// The performance index [default: the study's severity function if it has one, else mva]
    #[arg(long)]
    index: Option<Quantity>,
    /// How its change is found [default: exact]
    #[arg(long)]
    method: Option<Method>,
    /// The n of Σ z^2n; the higher, the more the worst quantity alone counts
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(i32).range(1..=20))]
    exponent: i32,
    /// Rank by this script's `severity(state)`
    #[arg(long, value_name = "FILE", conflicts_with_all = ["index", "method", "capture"])]
    severity: Option<PathBuf>,
    /// Also say how many of the exact top N each method has in its own
    #[arg(long, value_name = "N")]
    capture: Option<usize>,
    /// How many to print; --json has them all
    #[arg(long, value_name = "N", default_value_t = 20)]
    top: usize,
}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let mut overrides = self.study.overrides()?;
        if let Some(script) = &self.severity {
            let path = std::path::absolute(script).map_err(|error| Error::in_file(script, error))?;
            overrides.push(format!("stages.indexing={}", json!({"script": path.to_string_lossy()})).parse()?);
        }
        // The study's own sampler plays no part, and may be slow to prepare.
        overrides.push("stages.sampling={use: enumerate, depth: 0}".parse()?);
        let (study, mut line) =
            (Study::load(&self.study.study, &overrides, &announcing(registry))?, ProgressLine::new());
        let report =
            attend("ranking contingencies", move || self.rank(study), &mut move |at| line.waiting(at))?;
        console.print(&report)
    }

    fn rank(self, mut study: Study) -> Result<Report> {
        let wants_index = self.index.is_some() || self.method.is_some() || self.capture.is_some();
        let by_severity = if wants_index { None } else { study.rank_by_severity()? };
        let mut notes = study.grid().network.notes.clone();
        let ([by, method], (ranked, captures)) = match (by_severity, &self.severity) {
            (Some(ranked), _) => (["severity".into(), "exact".into()], (ranked, Vec::new())),
            (None, Some(script)) => return Err(Error::in_file(script, "has no `fn severity(state)`")),
            (None, None) => {
                notes.push("The severity is the change of the index before any remedy; buses and branches that are cut off drop out of it.".into());
                let quantity = self.index.unwrap_or(study.default_quantity());
                let (index, method) = (
                    PerformanceIndex { quantity, exponent: self.exponent },
                    self.method.unwrap_or(Method::Exact),
                );
                ([name_of(&quantity), name_of(&method)], study.rank_by_index(&index, method, self.capture)?)
            }
        };
        Ok(ranking(&study.grid().network, [&by, &method], &ranked, self.top, &captures, &notes))
    }
}
