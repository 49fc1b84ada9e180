//! `gridrisk run`.

use std::path::{Path, PathBuf};

use super::Console;
use super::arguments::{StudyArguments, ThreadArguments};
use super::progress::ProgressLine;
use crate::engine::{Observer, Progress, Record};
use crate::report::{Report, ResultFolder, json, summary};
use crate::{Registry, Result};

/// Run a study, print a summary and write the result files
#[derive(clap::Args)]
#[command(after_help = "Example:  gridrisk run study.yaml --set load.scale=1.05 --states --out results/peak")]
pub struct Arguments {
    #[command(flatten)]
    study: StudyArguments,
    /// The folder for the results [default: results/<the study file's stem>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    threads: ThreadArguments,
    /// Also write states.csv, with a row for each state
    #[arg(long)]
    states: bool,
}

struct Watcher {
    folder: ResultFolder,
    line: ProgressLine,
}

impl Observer for Watcher {
    fn wants_states(&self) -> bool {
        self.folder.has_states()
    }

    fn states(&mut self, records: &[Record]) -> Result<()> {
        self.folder.add_states(records)
    }

    fn progress(&mut self, progress: &Progress) -> Result<()> {
        self.line.progress(progress)
    }
}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let mut study = self.study.load(registry)?;
        let out = self
            .out
            .unwrap_or_else(|| Path::new("results").join(self.study.study.file_stem().unwrap_or_default()));
        let mut watcher = Watcher {
            folder: ResultFolder::create(&out, study.grid().clone(), self.states)?,
            line: ProgressLine::new(),
        };
        let results = study.run(self.threads.count(), &mut watcher)?;
        let Watcher { folder, line } = watcher;
        drop(line);
        let stale_states = folder.has_stale_states();
        // The figures are printed even if they cannot be stored.
        let stored = folder.finish(&results);
        let ending =
            if stored.is_ok() { format!("\nResults are in {}\n", out.display()) } else { String::new() };
        console
            .print(&Report { text: summary::summary(&results) + &ending, json: json::results(&results) })?;
        results.warnings.iter().for_each(|warning| console.say("warning", warning));
        if let Some(first) = results.outcome.totals.untreatable.first() {
            console.say(
                "note",
                format!("see the first untreatable state with: {}", study.explain_command(first.number)),
            );
        }
        if stale_states {
            console.say(
                "warning",
                format!(
                    "{} is from an earlier run; this one had no --states.",
                    out.join("states.csv").display()
                ),
            );
        }
        stored
    }
}
