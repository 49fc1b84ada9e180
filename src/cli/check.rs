//! `gridrisk check`.

use std::path::PathBuf;

use super::Console;
use super::arguments::announcing;
use crate::extend::plugin::Loading;
use crate::formats::{Source, read_network};
use crate::numerics::lanes::InstructionSet;
use crate::report::inventory;
use crate::stages::Grid;
use crate::{Registry, Result, Study};

/// Read a study or a network, run nothing, and say what was found and what was left out
#[derive(clap::Args)]
pub struct Arguments {
    /// A study (.yaml or .yml) or a network file
    file: PathBuf,
    /// Also load the study's native libraries, which runs their code with your rights
    #[arg(long)]
    load_plugins: bool,
}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let source = Source::read(&self.file)?;
        let is_study = self.file.extension().is_some_and(|extension| {
            ["yaml", "yml"].iter().any(|known| extension.eq_ignore_ascii_case(known))
        });
        let registry =
            &if self.load_plugins { announcing(registry) } else { registry.with_plugins(Loading::Skip) };
        console.print(&match is_study {
            true => inventory::study(&Study::from_source(source, &[], registry)?),
            false => inventory::network(&*Grid::new(read_network(&source)?, InstructionSet::detect()?)?),
        })
    }
}
