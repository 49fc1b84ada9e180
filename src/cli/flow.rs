//! `gridrisk flow`.

use super::Console;
use super::arguments::CaseArguments;
use crate::report::point;
use crate::{Registry, Result};

/// Solve one power flow, at the network file's own MW schedule
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gridrisk flow case118.m --outage branch:7 --load 1.1
  gridrisk flow winter.raw --outage branch:101-102/1 --taps --switched-shunts")]
pub struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let mut request = self.case.request();
        if ["dc", "copper-plate"].iter().any(|name| request.power_flow["use"] == *name) {
            // These have no reactive limits or remote control to switch off.
            request.power_flow.retain(|_, value| *value != false);
        }
        let case = request.solve(registry)?;
        self.case.conclude(&case, &point::flow(&case), console)
    }
}
