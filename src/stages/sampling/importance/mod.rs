//! `importance`: states drawn where an index is large, and weighted to make up for it.

mod fit;
mod mixture;
mod pool;
mod report;
mod tilt;
mod tuning;

use std::sync::Arc;

use rand::RngExt;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::dice::Dice;
use super::{Evaluate, Plan, Sampling, Space, generator, monte_carlo};
use crate::Result;
use crate::error::require;
use crate::point::{Change, Draw};
use crate::stages::Setup;
use crate::stages::findings::{Coverage, Findings};
use tilt::Roll;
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
    /// The fewest states to draw before `cov` may stop the run. The tuning may ask for more.
    pub min_samples: u64,
    /// The states in each round of the tuning.
    pub tuning_samples: usize,
    /// The share of the states that is drawn untuned. No weight is above its inverse, which protects the other indices. The same share of the rest is drawn under a broad stress, for causes that the tuning missed.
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
    /// Whether the system is no longer the one that was tuned on.
    is_changed: bool,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Sampling>> {
    let &Options { max_samples, cov, min_samples, tuning_samples, defensive, .. } = options;
    let plan = monte_carlo::Options { max_samples, cov, watch: options.watch.clone(), min_samples }.plan()?;
    require((100..=100_000).contains(&tuning_samples), "tuning_samples", "from 100 to 100000")?;
    require((0.0..1.0).contains(&defensive), "defensive", "a share from 0 to below 1")?;
    let space = Arc::new(Space::for_sampler(setup)?);
    let fair = Arc::new(Dice::fair(&space));
    Ok(Box::new(Importance {
        options: options.clone(),
        plan,
        seed: setup.seed,
        space,
        fair,
        tuned: None,
        is_changed: false,
    }))
}

impl Sampling for Importance {
    fn prepare(&mut self, stages: &mut dyn Evaluate) -> Result<()> {
        let tuned = tuning::tune(&self.space, &self.options, self.seed, stages)?;
        if let Some((precision, (_, forecast))) = self.plan.precision.as_mut().zip(tuned.found.as_ref()) {
            // A run's own error is too small until its rare, heavy states have come, so it cannot be the only judge.
            let needed = forecast.variance / (precision.cov * forecast.mean).powi(2);
            precision.min_states = precision.min_states.max(tuned.states).max(needed as u64);
        }
        self.tuned = Some(Arc::new(tuned));
        Ok(())
    }

    fn plan(&self) -> Plan {
        self.plan.clone()
    }

    fn draw(&mut self, number: u64, draw: &mut Draw) -> Result<()> {
        let mut random = generator(self.seed, number);
        let tuned = self.tuned.as_ref().and_then(|tuned| Some((&tuned.found.as_ref()?.0, &tuned.bands)));
        let deviations = match tuned.and_then(|(mixture, _)| mixture.choose(random.random())) {
            Some(tilted) => tilted.roll(&mut random, draw),
            None => self.fair.roll(&mut random, draw),
        };
        if let Some((mixture, bands)) = tuned {
            // The weight is that of the mixture, whichever part the state came from.
            let roll = Roll { modes: &draw.modes, band: bands.of_level[draw.level], deviations };
            draw.weight = 1.0 / mixture.ratio(roll);
        }
        draw.load_error = self.space.load_error(deviations);
        self.space.complete(draw);
        Ok(())
    }

    fn change(&mut self, change: &Change) -> bool {
        Arc::make_mut(&mut self.space).change(change);
        self.is_changed = true;
        true
    }

    fn findings(&self, coverage: &Coverage, found: &[Findings]) -> Option<Findings> {
        let tuned = self.tuned.as_ref()?;
        let mut findings = report::findings(tuned, &self.space, coverage, found);
        if !self.is_changed {
            findings.warnings.extend(report::disagreement(tuned, coverage, found));
        }
        Some(findings)
    }
}
