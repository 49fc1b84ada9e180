//! `monte-carlo`: independent states.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::dice::Dice;
use super::{Basis, Plan, Precision, Sampling, Space, generator};
use crate::Result;
use crate::error::require;
use crate::point::{Change, Draw};
use crate::stages::Setup;

/// The most states that a run may ask for.
pub const MAX_STATES: u64 = 1_000_000_000_000;

/// Draws each component's state, a load level and a normal load error, independently for every state.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// The most states to draw.
    pub max_samples: u64,
    /// Stop when each watched index has a standard error of at most this fraction of its value.
    pub cov: Option<f64>,
    /// The indices that `cov` watches; by default the first of the first indexing stage.
    pub watch: Vec<String>,
    /// The fewest states to draw before `cov` may stop the run.
    pub min_samples: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self { max_samples: 100_000, cov: None, watch: Vec::new(), min_samples: 1000 }
    }
}

impl Options {
    /// The plan that these options describe.
    pub fn plan(&self) -> Result<Plan> {
        require((1..=MAX_STATES).contains(&self.max_samples), "max_samples", "from 1 to 10^12")?;
        require(
            self.cov.is_none_or(|cov| cov > 0.0 && cov < 1.0),
            "cov",
            "a fraction between 0 and 1, such as 0.05 for 5%",
        )?;
        let precision =
            self.cov.map(|cov| Precision { cov, watch: self.watch.clone(), min_states: self.min_samples });
        Ok(Plan { precision, basis: Basis::Sampled, ..Plan::new(self.max_samples, "max_samples") })
    }
}

#[derive(Clone)]
struct MonteCarlo {
    plan: Plan,
    seed: u64,
    space: Arc<Space>,
    dice: Arc<Dice>,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Sampling>> {
    let space = Space::for_sampler(setup)?;
    if space.sigma > 0.25 {
        setup.notes.push("A load drawn below 0 is taken as 0, which raises the mean load a little.".into());
    }
    let dice = Arc::new(Dice::fair(&space));
    Ok(Box::new(MonteCarlo { plan: options.plan()?, seed: setup.seed, dice, space: Arc::new(space) }))
}

impl Sampling for MonteCarlo {
    fn plan(&self) -> Plan {
        self.plan.clone()
    }

    fn draw(&mut self, number: u64, draw: &mut Draw) -> Result<()> {
        let deviations = self.dice.roll(&mut generator(self.seed, number), draw);
        draw.load_error = self.space.load_error(deviations);
        self.space.complete(draw);
        Ok(())
    }

    fn change(&mut self, change: &Change) -> bool {
        Arc::make_mut(&mut self.space).change(change);
        true
    }
}
