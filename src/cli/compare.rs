//! `gridrisk compare`.

use super::Console;
use super::arguments::{StudyArguments, ThreadArguments, announcing};
use super::progress::ProgressLine;
use crate::report::comparison::{comparison, remarks};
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
    #[command(flatten)]
    threads: ThreadArguments,
}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let mut variants =
            Comparison::load(&self.study.study, &self.study.overrides()?, &self.vary, &announcing(registry))?;
        let compared = variants.run(self.threads.count(), &mut ProgressLine::new())?;
        console.print(&comparison(&compared))?;
        for warning in remarks(&compared.variants, |variant| &variant.results.warnings) {
            console.say("warning", warning);
        }
        Ok(())
    }
}
