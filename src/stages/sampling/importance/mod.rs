//! `importance`: states drawn where an index is large, and weighted to make up for it.

mod fit;
mod report;
mod tilt;
mod tuning;

use std::sync::Arc;

use rand::RngExt;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::dice::Dice;
use super::{Draw, Evaluate, Plan, Sampling, Space, generator, monte_carlo};
use crate::Result;
use crate::error::require;
use crate::stages::indexing::{Coverage, Findings};
use crate::stages::{Change, Setup};
use tuning::Tuned;

/// Tunes the outage and load distributions towards one index by cross-entropy, and weights each state by its likelihood ratio.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// The most states to draw after the tuning.
    pub max_samples: u64,
    /// Stop when each watched index has a standard error of at most this fraction of its value.
    pub cov: Option<f64>,
    /// The indices that `cov` watches; by default the first of the first indexing stage. The tuning is towards the first.
    pub watch: Vec<String>,
    /// The fewest states to draw before `cov` may stop the run.
    pub min_samples: u64,
    /// The states in each round of the tuning.
    pub tuning_samples: usize,
    /// The share of the states that is drawn untuned. No weight is above its inverse, which protects the other indices.
    pub defensive: f64,
}

impl Default for Options {
    fn default() -> Self {
        let monte_carlo::Options { max_samples, cov, watch, min_samples } = monte_carlo::Options::default();
        Self { max_samples, cov, watch, min_samples, tuning_samples: 2000, defensive: 0.1 }
    }
}

#[derive(Clone)]
struct Importance {
    options: Options,
    plan: Plan,
    seed: u64,
    space: Arc<Space>,
    fair: Arc<Dice>,
    tuned: Option<Arc<Tuned>>,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Sampling>> {
    let &Options { max_samples, cov, min_samples, tuning_samples, defensive, .. } = options;
    let plan = monte_carlo::Options { max_samples, cov, watch: options.watch.clone(), min_samples }.plan()?;
    require((100..=1_000_000).contains(&tuning_samples), "tuning_samples", "from 100 to 1000000")?;
    require((0.0..1.0).contains(&defensive), "defensive", "a share from 0 to below 1")?;
    let space = Arc::new(Space::for_sampler(setup)?);
    let fair = Arc::new(Dice::fair(&space));
    Ok(Box::new(Importance { options: options.clone(), plan, seed: setup.seed, space, fair, tuned: None }))
}

impl Sampling for Importance {
    fn prepare(&mut self, stages: &mut dyn Evaluate) -> Result<()> {
        self.tuned = Some(Arc::new(tuning::tune(&self.space, &self.options, self.seed, stages)?));
        Ok(())
    }

    fn plan(&self) -> Plan {
        self.plan.clone()
    }

    fn draw(&mut self, number: u64, draw: &mut Draw) -> Result<()> {
        let (mut random, share) = (generator(self.seed, number), self.options.defensive);
        let tilted = self.tuned.as_ref().and_then(|tuned| tuned.tilted.as_ref());
        let deviations = match tilted.filter(|_| random.random::<f64>() >= share) {
            Some(tilted) => tilted.roll(&mut random, draw),
            None => self.fair.roll(&mut random, draw),
        };
        if let Some(tilted) = tilted {
            // The weight is that of the mixture, whichever of the two the state came from.
            draw.weight = 1.0 / (share + (1.0 - share) * tilted.log_ratio(draw, deviations).exp());
        }
        draw.load_error = self.space.load_error(deviations);
        self.space.complete(draw);
        Ok(())
    }

    fn change(&mut self, change: &Change) -> bool {
        Arc::make_mut(&mut self.space).change(change);
        true
    }

    fn findings(&self, coverage: &Coverage, found: &[Findings]) -> Option<Findings> {
        Some(report::findings(self.tuned.as_ref()?, &self.space, coverage, found))
    }
}
