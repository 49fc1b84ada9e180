//! `gridrisk explain`.

use super::Console;
use super::arguments::{StudyArguments, words};
use crate::network::Outage;
use crate::point::Draw;
use crate::report::explain::explain;
use crate::{Error, Registry, Result};

/// Follow one state through the stages; with no options, the base case
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  gridrisk explain study.yaml --state 17\n  gridrisk explain study.yaml --outage gen:23 branch:5 --load 1.05"
)]
pub struct Arguments {
    #[command(flatten)]
    study: StudyArguments,
    /// The number of a sampled state, as in states.csv
    #[arg(long, value_name = "N", conflicts_with_all = ["outage", "load"])]
    state: Option<u64>,
    /// The components that are out: gen:ROW, gen:ROW@MW (derated), branch:ROW or shunt:BUS
    #[arg(long, value_name = "ID", num_args = 1..)]
    outage: Vec<String>,
    /// The load, as a multiple of the network file's [default: the study's load.scale]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    load: Option<f64>,
}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let mut study = self.study.load(registry)?;
        let draw = match self.state {
            Some(number) => study.with_engine(|engine| engine.draw(number))?,
            None => {
                let out = Outage::parse_all(words(&self.outage), &study.grid().network)
                    .map_err(|cause| Error::option("--outage", cause))?;
                let load = self.load.unwrap_or(study.setup().load.scale);
                crate::error::require((0.0..=1000.0).contains(&load), "--load", "a multiple from 0 to 1000")?;
                Draw::new(out, load)
            }
        };
        let mut state = study.with_engine(|engine| engine.evaluate(self.state.unwrap_or(0), &draw))?;
        let details = study.details(&state.point)?;
        console.print(&explain(&state, details.as_ref(), &study.stage_names()))?;
        // An indexing script that failed on this state fails again, under the account of the state.
        study.with_engine(|engine| engine.observe(&draw, &mut state))
    }
}
