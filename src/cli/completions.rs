//! `gridrisk completions`.

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, Console};
use crate::Result;
use crate::report::Report;

/// Print a script that completes commands and options in a shell
#[derive(clap::Args)]
#[command(after_help = "Examples:
  source <(gridrisk completions bash)
  gridrisk completions fish > ~/.config/fish/completions/gridrisk.fish")]
pub struct Arguments {
    /// The shell
    shell: Shell,
}

impl Arguments {
    pub fn execute(self, console: &Console) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "gridrisk", &mut script);
        let text = String::from_utf8_lossy(&script).into_owned();
        console.print(&Report { json: text.as_str().into(), text })
    }
}
