//! `gridrisk credit`.

use super::Console;
use crate::{Error, Result};

#[derive(clap::Args)]
#[command(hide = true)]
pub struct Arguments {}

impl Arguments {
    pub fn execute(self, _registry: &crate::Registry, _console: &Console) -> Result<()> {
        Err(Error::input("`credit` is not built yet"))
    }
}
