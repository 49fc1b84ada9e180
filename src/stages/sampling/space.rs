//! The states that a study's outage and load models allow.

use std::collections::HashSet;
use std::sync::Arc;

use super::LoadLevel;
use crate::Result;
use crate::network::{Component, OutageModel};
use crate::point::calendar::Calendar;
use crate::point::{Change, Draw, Grid};
use crate::stages::Setup;

/// A state is a set of failure modes, a load level and a forecast error. Where hours differ in more
/// than the system's load, each hour is a level, unless the study makes fewer.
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
    pub(crate) grid: Arc<Grid>,
    pub(crate) calendar: Arc<Calendar>,
}

impl Space {
    /// The space of a study.
    pub fn new(setup: &mut Setup) -> Result<Self> {
        let (loads, calendar) = (setup.hourly_loads()?, setup.calendar.clone());
        let (levels, hours) = if calendar.is_detailed() {
            let loads = loads.unwrap_or_else(|| vec![setup.load.scale; calendar.hours()]);
            let clustered =
                calendar.clusters.as_ref().map(|clusters| LoadLevel::of_hours(&loads, &clusters.of_hour));
            (clustered.unwrap_or_else(|| LoadLevel::hourly(&loads)), loads.len() as f64)
        } else {
            setup.load.chain_of(loads.as_deref())?
        };
        let (outages, grid) = (setup.outages.clone(), setup.grid.clone());
        Ok(Self { outages, levels, sigma: setup.load.sigma, hours, grid, calendar })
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

    /// The forecast error, as a factor, that is this many standard deviations from none.
    pub(super) fn load_error(&self, deviations: f64) -> f64 {
        (1.0 + self.sigma * deviations).max(0.0)
    }

    /// Works out the rest of a draw from its `modes`, `level` and `load_error`.
    pub fn complete(&self, draw: &mut Draw) {
        draw.load = self.levels[draw.level].load * draw.load_error;
        self.complete_in(self.calendar.is_detailed().then(|| self.calendar.hour_of_level(draw.level)), draw);
    }

    /// The same for a draw that has its load, in an hour of the caller's choosing.
    pub(super) fn complete_in(&self, hour: Option<usize>, draw: &mut Draw) {
        draw.out.clear();
        draw.out.extend(draw.modes.iter().flat_map(|&mode| &self.outages.modes()[mode].out));
        self.calendar.complete(&self.grid.network, hour, draw);
    }

    /// Puts `change` in the place of any earlier one.
    pub(super) fn change(&mut self, change: &Change) {
        Arc::make_mut(&mut self.calendar).change = change.clone();
    }
}
