//! `gridrisk stages`.

use super::Console;
use crate::report::catalog::catalog;
use crate::{Registry, Result};

/// List every stage implementation, with its options and defaults
#[derive(clap::Args)]
#[command(after_help = "Example:  gridrisk stages --json")]
pub struct Arguments {}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        console.print(&catalog(&registry.describe()))
    }
}
