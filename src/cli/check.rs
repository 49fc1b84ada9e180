//! `gridrisk check`.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::Console;
use super::arguments::announcing;
use crate::extend::plugin::Loading;
use crate::formats::{Format, Source};
use crate::numerics::lanes::InstructionSet;
use crate::point::Grid;
use crate::report::{Report, health, inventory};
use crate::study::Override;
use crate::{Registry, Result, Study};

/// Read a study or a network, say what was found and what was left out, and try its base case
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gridrisk check study.yaml --set load.scale=1.1
  gridrisk check winter.raw --json")]
pub struct Arguments {
    /// A study (.yaml or .yml) or a network: MATPOWER, PSS/E RAW, ANAREDE PWF, IEEE CDF or pandapower JSON
    file: PathBuf,
    /// Override a key of the study, or of a network's default study; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<Override>,
    /// Only read: solve nothing, and run no script
    #[arg(long)]
    read_only: bool,
    /// Also load the study's native libraries, which runs their code with your rights
    #[arg(long)]
    load_plugins: bool,
}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let source = Source::read(&self.file)?;
        let registry =
            &if self.load_plugins { announcing(registry) } else { registry.with_plugins(Loading::Skip) };
        let (mut report, study) = if is_study(&self.file) {
            let study = Study::from_source(source, &self.set, registry)?;
            (inventory::study(&study), Some(study))
        } else {
            let format = Format::of(&source)?;
            let grid = Grid::new(format.read(&source)?, InstructionSet::detect()?)?;
            (
                inventory::network_file(&grid, format),
                (!self.read_only).then(|| self.default_study(registry)).transpose()?,
            )
        };
        if let Some(mut study) = study.filter(|_| !self.read_only) {
            let Report { text, json } = health::base_case(&mut study);
            report.text += &text;
            report.json["base_case"] = json;
        }
        console.print(&report)
    }

    fn default_study(&self, registry: &Registry) -> Result<Study> {
        let text = json!({"version": 1, "network": self.file.to_string_lossy()}).to_string();
        Study::from_source(Source::from_bytes("the default study", text.as_bytes())?, &self.set, registry)
    }
}

/// Whether a file is a study, by its extension.
pub fn is_study(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| ["yaml", "yml"].iter().any(|known| extension.eq_ignore_ascii_case(known)))
}
