//! `gridrisk merge`.

use std::path::PathBuf;

use super::Console;
use super::arguments::announcing;
use super::watch::Terminal;
use crate::runs::{Run, Shards};
use crate::{Registry, Result};

/// Join the shards of a run into the results of a single run
#[derive(clap::Args)]
#[command(after_help = "Example:  gridrisk merge parts/* --out results/study")]
pub struct Arguments {
    /// The folder of each shard, in any order
    #[arg(value_name = "DIR", required = true)]
    shards: Vec<PathBuf>,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let shards = Shards::open(&self.shards)?;
        let mut study = shards.study(&announcing(registry))?;
        let mut terminal = Terminal::new(console);
        let run = Run { streams_tables: true, ..Run::new(&self.out, 1) };
        let finished = shards.merge_as(run, &mut study, &mut terminal)?;
        terminal.conclude(&study, finished, &self.out)
    }
}
