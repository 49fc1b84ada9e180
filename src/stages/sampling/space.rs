//! The states that a study's outage and load models allow.

use std::collections::HashSet;

use super::{Draw, LoadLevel};
use crate::Result;
use crate::network::{Component, OutageModel};
use crate::stages::Setup;

/// A state is a set of failure modes, a load level and a forecast error.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Space {
    /// The failure modes.
    pub outages: OutageModel,
    /// The load levels.
    pub levels: Vec<LoadLevel>,
    /// The standard deviation of the forecast error.
    pub sigma: f64,
    /// The hours in a year: those of the profile, if there is one.
    pub hours: f64,
}

impl Space {
    /// The space of a study.
    pub fn new(setup: &mut Setup) -> Result<Self> {
        let (levels, hours) = setup.load.chain(&mut setup.inputs)?;
        Ok(Self { outages: setup.outages.clone(), levels, sigma: setup.load.sigma, hours })
    }

    /// The same, noting the components that cannot fail in it.
    pub fn for_sampler(setup: &mut Setup) -> Result<Self> {
        let failing: HashSet<Component> =
            setup.outages.modes().iter().flat_map(|mode| &mode.out).map(|outage| outage.component).collect();
        let steady: Vec<Component> =
            Component::all(&setup.grid.network).filter(|component| !failing.contains(component)).collect();
        let counts = steady
            .chunk_by(|a, b| a.class() == b.class())
            .map(|class| format!("{} {}", class.len(), class[0].class()));
        if !steady.is_empty() {
            setup.notes.push(format!(
                "Components with no outage data never fail: {}.",
                counts.collect::<Vec<_>>().join(", ")
            ));
        }
        Self::new(setup)
    }

    /// The mean load, as a multiple of the network file's.
    pub fn mean_load(&self) -> f64 {
        self.levels.iter().map(|level| level.load * level.probability).sum()
    }

    /// Works out a draw's `out` and `load` from its `modes`, `level` and `load_error`.
    pub fn complete(&self, draw: &mut Draw) {
        draw.load = self.levels[draw.level].load * draw.load_error;
        draw.out.clear();
        draw.out.extend(draw.modes.iter().flat_map(|&mode| &self.outages.modes()[mode].out));
        // A common mode may overlap another outage; what leaves the least capacity holds.
        draw.out.sort_by(|a, b| {
            a.component
                .cmp(&b.component)
                .then(a.derated_mw.unwrap_or(0.0).total_cmp(&b.derated_mw.unwrap_or(0.0)))
        });
        draw.out.dedup_by_key(|outage| outage.component);
    }
}
