//! `gridrisk stability`.

use super::Console;
use super::arguments::CaseArguments;
use crate::report::point;
use crate::study::Override;
use crate::{Registry, Result};

/// Apply one stability criterion to one power flow
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gridrisk stability case118.m --criterion d-prime --outage gen:5
  gridrisk stability winter.raw --criterion l-index --set threshold=0.8 --load 1.1")]
pub struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
    /// The stability stage; `gridrisk stages` lists them
    #[arg(long, value_name = "NAME", default_value = "d-prime")]
    criterion: String,
    /// Set an option of the criterion; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<Override>,
}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let mut request = self.case.request();
        request.set_criterion(&self.criterion, &self.set)?;
        let case = request.solve(registry)?;
        self.case.conclude(&case, &point::stability(&case), console)
    }
}
