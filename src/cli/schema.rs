//! `gridrisk schema`.

use super::Console;
use crate::report::Report;
use crate::{Registry, Result};

/// Print the JSON Schema of study files, with which editors complete and check them
#[derive(clap::Args)]
#[command(after_help = "Example:  gridrisk schema > study.schema.json")]
pub struct Arguments {}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let json = registry.schema();
        console.print(&Report { text: format!("{json:#}\n"), json })
    }
}
