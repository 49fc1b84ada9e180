//! `gridrisk credit`.

use super::Console;
use super::arguments::{StudyArguments, ThreadArguments, words};
use super::progress::ProgressLine;
use crate::study::credit::{Method, Request};
use crate::{Registry, Result};

/// Find what units or stores are worth: their ELCC and EFC, with a confidence interval
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  gridrisk credit study.yaml --of gen:23\n  gridrisk credit study.yaml --set 'storage.battery={bus: 3, mw: 50, mwh: 200}' --method elcc --index lole"
)]
pub struct Arguments {
    #[command(flatten)]
    study: StudyArguments,
    /// The units and stores to value together, by name or as gen:ROW [default: the study's `units` and `storage`]
    #[arg(long, value_name = "ID", num_args = 1..)]
    of: Vec<String>,
    /// The index of risk that is held equal
    #[arg(long, value_name = "NAME", default_value = "eens")]
    index: String,
    /// Find only one of the two measures
    #[arg(long, value_parser = ["elcc", "efc"], ignore_case = true)]
    method: Option<String>,
    #[command(flatten)]
    threads: ThreadArguments,
}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let mut request = Request {
            of: words(&self.of).map(str::to_owned).collect(),
            index: self.index,
            ..Request::default()
        };
        let is_asked = |method: &Method| {
            self.method.as_ref().is_none_or(|name| name.eq_ignore_ascii_case(method.name()))
        };
        request.methods.retain(is_asked);
        let credit =
            self.study.load(registry)?.credit(&request, self.threads.count(), &mut ProgressLine::new())?;
        console.print(&crate::report::credit::credit(&credit))?;
        credit.warnings.iter().for_each(|warning| console.say("warning", warning));
        Ok(())
    }
}
