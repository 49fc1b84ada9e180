//! `gridrisk convert`.

use super::Console;
use crate::{Error, Result};

#[derive(clap::Args)]
#[command(hide = true)]
pub struct Arguments {}

impl Arguments {
    pub fn execute(self, _console: &Console) -> Result<()> {
        Err(Error::input("`convert` is not built yet"))
    }
}
