//! `gridrisk report`.

use std::path::PathBuf;

use serde_json::json;

use super::Console;
use crate::Result;
use crate::report::{Report, html};

/// Make report.html again from stored results
#[derive(clap::Args)]
#[command(after_help = "Example:  gridrisk report results/study")]
pub struct Arguments {
    /// The folder of a run or of a comparison
    dir: PathBuf,
}

impl Arguments {
    pub fn execute(self, console: &Console) -> Result<()> {
        let page = html::rebuild(&self.dir)?;
        console.print(&Report {
            text: format!("Wrote {}\n", page.display()),
            json: json!({"report": page.to_string_lossy()}),
        })
    }
}
