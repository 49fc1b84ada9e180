//! `gridrisk compare`.

use std::path::PathBuf;

use super::Console;
use super::arguments::{StudyArguments, ThreadArguments, announcing};
use super::watch::Terminal;
use crate::report::comparison::{ComparisonFolder, comparison, remarks};
use crate::runs::Task;
use crate::study::{Comparison, Variation};
use crate::{Registry, Result};

/// Run a study on the same states under several values of a key, and show the differences
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  gridrisk compare study.yaml --vary load.scale=1,1.02\n  gridrisk compare study.yaml --vary 'stages.stability=d-prime,{use: l-index, threshold: 0.3},cpf'"
)]
pub struct Arguments {
    #[command(flatten)]
    study: StudyArguments,
    /// A key and its values, each in YAML; the first is the baseline. Repeat it for every combination
    #[arg(long, value_name = "KEY=A,B,C", required = true)]
    vary: Vec<Variation>,
    /// The folder for the report and the checkpoint [default: results/<the study file's stem>-compare]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    threads: ThreadArguments,
    /// Carry on from the folder's checkpoint
    #[arg(long)]
    resume: bool,
}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let mut variants =
            Comparison::load(&self.study.study, &self.study.overrides()?, &self.vary, &announcing(registry))?;
        let out = self.out.clone().unwrap_or_else(|| self.study.default_folder("-compare"));
        let folder = match ComparisonFolder::create(&out) {
            Err(error) if self.out.is_some() || self.resume => return Err(error),
            // Nobody asked for that folder, so the comparison goes on without it.
            made => made
                .inspect_err(|error| {
                    console.say("warning", format!("there will be no report and no checkpoint: {error}"))
                })
                .ok(),
        };
        let task =
            Task::new(format!("compare of {} variants", variants.studies().count()), variants.studies());
        let (kept_in, threads) = (folder.as_ref().map(|_| &*out), self.threads.count());
        let compared = task.execute(kept_in, self.resume, &mut Terminal::new(console), |session| {
            variants.run_in(session, threads)
        })?;
        let mut report = comparison(&compared);
        let stored = folder.map(|folder| folder.finish(&report)).transpose();
        if let Ok(Some(())) = stored {
            report.text += &format!("\nThe report is {}\n", out.join("report.html").display());
        }
        console.print(&report)?;
        for warning in remarks(&compared.variants, |variant| &variant.results.warnings) {
            console.say("warning", warning);
        }
        stored.map(drop)
    }
}
