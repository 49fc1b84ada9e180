//! `gridrisk run`.

use std::path::PathBuf;

use serde_json::json;

use super::Console;
use super::arguments::{StudyArguments, ThreadArguments};
use super::watch::Terminal;
use crate::report::{Report, text};
use crate::runs::{Run, Shard};
use crate::{Error, Registry, Result, Study};

/// Run a study, print a summary and write the result files
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gridrisk run study.yaml --set load.scale=1.05 --states --out results/peak
  gridrisk run study.yaml --resume
  gridrisk run study.yaml --shard 3/8 --out parts/3")]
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
    /// Carry on from the folder's checkpoint
    #[arg(long)]
    resume: bool,
    /// Study only part K, from 1, of N; `gridrisk merge` joins the parts
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let mut study = self.study.load(registry)?;
        let out = self.out.unwrap_or_else(|| {
            let whole = self.study.default_folder("");
            let part =
                self.shard.map(|shard| whole.join(format!("shard-{}-of-{}", shard.number, shard.count)));
            part.unwrap_or(whole)
        });
        let threads = self.threads.count();
        let run = Run { out, threads, with_states: self.states, resume: self.resume, streams_tables: true };
        if let Some(shard) = self.shard {
            return run_shard(&run, shard, &mut study, console);
        }
        let mut terminal = Terminal::new(console);
        let finished = run.execute(&mut study, &mut terminal)?;
        terminal.conclude(&study, finished, &run.out)
    }
}

fn run_shard(run: &Run, shard: Shard, study: &mut Study, console: &Console) -> Result<()> {
    let share = run.execute_shard(shard, study, &mut Terminal::new(console))?;
    let text = format!(
        "{}\nShard {shard} has {} states{}, in {}\nJoin all {} with: gridrisk merge DIR… --out DIR\n",
        text::printable(study.name()),
        text::count(share.states),
        if share.partial { " so far" } else { "" },
        run.out.display(),
        shard.count
    );
    let json = json!({"shard": shard.number, "shards": shard.count, "states": share.states, "partial": share.partial});
    console.print(&Report { text, json })?;
    if share.partial { Err(Error::Interrupted) } else { Ok(()) }
}
