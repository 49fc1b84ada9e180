//! `merit-order`: the cheapest units first.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Dispatch, Losses};
use crate::Result;
use crate::point::Point;
use crate::point::sharing::load_to_cover;
use crate::stages::Setup;

/// Loads the cheapest units first, by average cost at full output; equal prices share by size.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// Who covers the losses: `slack`, or all units (`shared`), which a large network needs.
    pub losses: Losses,
}

#[derive(Clone)]
struct MeritOrder {
    losses: Losses,
    /// The units of each price, cheapest first.
    steps: Arc<[Vec<usize>]>,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Dispatch>> {
    let units = &setup.grid.network.units;
    if units.iter().all(|unit| unit.cost.is_none()) {
        setup.notes.push("The network has no costs, so merit-order shares the load by unit size.".into());
    }
    let mut priced: Vec<(f64, usize)> = units
        .iter()
        .zip(0..)
        .filter(|(unit, _)| unit.p_max > 0.0)
        .map(|(unit, index)| (unit.price(), index))
        .collect();
    priced.sort_by(|a, b| a.0.total_cmp(&b.0));
    // The same price on units of different sizes comes out of the division with different rounding.
    let steps = priced.chunk_by(|a, b| b.0 - a.0 <= 1e-9 * b.0.abs().max(1e-3));
    let steps = steps.map(|step| step.iter().map(|&(_, unit)| unit).collect()).collect();
    Ok(Box::new(MeritOrder { losses: options.losses, steps }))
}

impl Dispatch for MeritOrder {
    fn dispatch(&mut self, point: &mut Point) -> Result<()> {
        for island in point.topology.live_islands() {
            let mut uncovered = load_to_cover(point, island);
            let (topology, units) = (&point.topology, &point.grid.network.units);
            for step in self.steps.iter() {
                let here = || step.iter().copied().filter(|&unit| topology.island(units[unit].bus) == island);
                let capacity: f64 = here().map(|unit| topology.unit_capacity[unit]).sum();
                if capacity > 0.0 && uncovered > 0.0 {
                    let fraction = (uncovered / capacity).min(1.0);
                    here().for_each(|unit| point.schedule.pg[unit] = fraction * topology.unit_capacity[unit]);
                    uncovered -= capacity;
                }
            }
        }
        point.schedule.shares_losses = self.losses == Losses::Shared;
        Ok(())
    }
}
