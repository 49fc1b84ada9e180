//! `gridrisk merge`.

use std::path::PathBuf;

use super::Console;
use super::arguments::announcing;
use super::watch::Terminal;
use crate::runs::Shards;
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
        let finished = shards.merge(&mut study, &self.out, &mut terminal)?;
        terminal.conclude(&study, finished, &self.out)
    }
}
