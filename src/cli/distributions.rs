//! `gridrisk distributions`.

use super::Console;
use crate::{Error, Result};

#[derive(clap::Args)]
#[command(hide = true)]
pub struct Arguments {}

impl Arguments {
    pub fn execute(self, _registry: &crate::Registry, _console: &Console) -> Result<()> {
        Err(Error::input("`distributions` is not built yet"))
    }
}
