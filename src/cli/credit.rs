//! `gridrisk credit`.

use std::path::{Path, PathBuf};

use super::Console;
use super::arguments::{StudyArguments, ThreadArguments, words};
use super::watch::Terminal;
use crate::report::Lock;
use crate::runs::Task;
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
    /// The folder for the checkpoint [default: results/<the study file's stem>-credit]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Carry on from the folder's checkpoint
    #[arg(long)]
    resume: bool,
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
        let (mut study, threads) = (self.study.load(registry)?, self.threads.count());
        let out = self.out.clone().unwrap_or_else(|| self.study.default_folder("-credit"));
        let made: Vec<&Path> = out.ancestors().take_while(|folder| !folder.exists()).collect();
        let lock = match Lock::take(&out) {
            Err(error) if self.out.is_some() || self.resume => return Err(error),
            // Nobody asked for that folder, so the search goes on without it.
            taken => taken
                .inspect_err(|error| console.say("note", format!("there will be no checkpoint: {error}")))
                .ok(),
        };
        let methods: Vec<&str> = request.methods.iter().map(|method| method.name()).collect();
        let of = if request.of.is_empty() { "all that is added".into() } else { request.of.join(" ") };
        let task =
            Task::new(format!("credit of {of}: {} by {}", methods.join(" and "), request.index), [&study]);
        let kept_in = lock.as_ref().map(|_| &*out);
        let credit = task.execute(kept_in, self.resume, &mut Terminal::new(console), |session| {
            study.credit_in(session, &request, threads)
        });
        if lock.is_some() && !made.is_empty() {
            drop(lock);
            remove_if_unused(&made);
        }
        let credit = credit?;
        console.print(&crate::report::credit::credit(&credit))?;
        credit.warnings.iter().for_each(|warning| console.say("warning", warning));
        Ok(())
    }
}

/// Removes the folders that were made for a checkpoint, the innermost first, unless that is still there.
fn remove_if_unused(made: &[&Path]) {
    if std::fs::read_dir(made[0]).is_ok_and(|entries| entries.count() == 1) {
        let _ = std::fs::remove_file(made[0].join(Lock::FILE));
        let _ = made.iter().try_for_each(std::fs::remove_dir);
    }
}
