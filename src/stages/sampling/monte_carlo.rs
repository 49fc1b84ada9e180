//! `monte-carlo`: independent states.

use std::sync::Arc;

use rand::RngExt;
use rand_distr::StandardNormal;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Draw, Plan, Precision, Sampling, generator};
use crate::Result;
use crate::error::require;
use crate::network::{Component, FailureMode};
use crate::stages::{LoadModel, Setup};

/// The most states that a run may ask for.
pub const MAX_STATES: u64 = 1_000_000_000_000;

/// Draws each component's state and a normal load error, independently for every state.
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
        Ok(Plan { precision, ..Plan::new(self.max_samples, "max_samples") })
    }
}

#[derive(Clone)]
struct MonteCarlo {
    plan: Plan,
    seed: u64,
    load: LoadModel,
    /// For each component, the probability that it is not up.
    unavailability: Arc<[f64]>,
    modes: Arc<[Vec<FailureMode>]>,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Sampling>> {
    let modes: Arc<[Vec<FailureMode>]> = setup.outages.components().map(<[_]>::to_vec).collect();
    let unavailability = modes.iter().map(|modes| modes.iter().map(|mode| mode.probability).sum()).collect();
    setup.notes.extend(never_failing(setup));
    if setup.load.sigma > 0.25 {
        setup.notes.push("A load drawn below 0 is taken as 0, which raises the mean load a little.".into());
    }
    Ok(Box::new(MonteCarlo {
        plan: options.plan()?,
        seed: setup.seed,
        load: setup.load.clone(),
        unavailability,
        modes,
    }))
}

/// The note that counts the components with no outage data.
pub fn never_failing(setup: &Setup) -> Option<String> {
    let failing: std::collections::HashSet<Component> =
        setup.outages.components().map(|modes| modes[0].outage.component).collect();
    let steady: Vec<Component> =
        Component::all(&setup.grid.network).filter(|component| !failing.contains(component)).collect();
    let counts = steady
        .chunk_by(|a, b| a.class() == b.class())
        .map(|class| format!("{} {}", class.len(), class[0].class()));
    (!steady.is_empty()).then(|| {
        format!("Components with no outage data never fail: {}.", counts.collect::<Vec<_>>().join(", "))
    })
}

impl Sampling for MonteCarlo {
    fn plan(&self) -> Plan {
        self.plan.clone()
    }

    fn draw(&mut self, number: u64, draw: &mut Draw) -> Result<()> {
        let mut random = generator(self.seed, number);
        let error: f64 = random.sample(StandardNormal);
        draw.load = self.load.scale * (1.0 + self.load.sigma * error).max(0.0);
        for (component, &unavailability) in self.unavailability.iter().enumerate() {
            let mut chance: f64 = random.random();
            if chance < unavailability {
                let reached = |mode: &&FailureMode| {
                    chance -= mode.probability;
                    chance < 0.0
                };
                draw.out.extend(self.modes[component].iter().find(reached).map(|mode| mode.outage));
            }
        }
        Ok(())
    }
}
