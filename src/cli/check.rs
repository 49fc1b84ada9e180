//! `gridrisk check`.

use std::path::{Path, PathBuf};

use super::Console;
use super::arguments::announcing;
use crate::extend::plugin::Loading;
use crate::formats::{Format, Source};
use crate::numerics::lanes::InstructionSet;
use crate::report::inventory;
use crate::stages::Grid;
use crate::{Registry, Result, Study};

/// Read a study or a network, run nothing, and say what was found and what was left out
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  gridrisk check study.yaml\n  gridrisk check winter.raw --json")]
pub struct Arguments {
    /// A study (.yaml or .yml) or a network: MATPOWER, PSS/E RAW, ANAREDE PWF, IEEE CDF or pandapower JSON
    file: PathBuf,
    /// Also load the study's native libraries, which runs their code with your rights
    #[arg(long)]
    load_plugins: bool,
}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let source = Source::read(&self.file)?;
        let registry =
            &if self.load_plugins { announcing(registry) } else { registry.with_plugins(Loading::Skip) };
        console.print(&match is_study(&self.file) {
            true => inventory::study(&Study::from_source(source, &[], registry)?),
            false => {
                let format = Format::of(&source)?;
                inventory::network_file(
                    &*Grid::new(format.read(&source)?, InstructionSet::detect()?)?,
                    format,
                )
            }
        })
    }
}

/// Whether a file is a study, by its extension.
pub fn is_study(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| ["yaml", "yml"].iter().any(|known| extension.eq_ignore_ascii_case(known)))
}
