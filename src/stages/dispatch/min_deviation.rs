//! `min-deviation`: as near to the network file's schedule as the load allows.

use std::sync::Arc;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::reactance::equivalent_reactances;
use super::{Dispatch, Losses};
use crate::error::{require, unknown};
use crate::network::{Component, Network};
use crate::point::sharing::load_to_cover;
use crate::point::{Grid, Point};
use crate::stages::Setup;
use crate::{Error, Result};

/// Minimises Σ w (P − P₀)² within 0…Pmax, where P₀ is the file's schedule.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// `capacity` (w = 1/Pmax), `reactance` (the equivalent reactance at each plant), or a map from every `gen:ROW` to its w.
    pub weights: Weights,
    /// Who covers the losses: `slack`, or all units (`shared`), which a large network needs.
    pub losses: Losses,
}

/// Where the weights come from.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "must be `capacity`, `reactance`, or a map from gen:ROW to a number")]
pub enum Weights {
    /// A rule, by name.
    Rule(String),
    /// A weight for each unit.
    Given(IndexMap<String, f64>),
}

impl Default for Weights {
    fn default() -> Self {
        Self::Rule("capacity".into())
    }
}

#[derive(Clone)]
struct MinDeviation {
    losses: Losses,
    /// For each unit, 1/w: how far it moves for a unit change of the balance's multiplier.
    participation: Arc<[f64]>,
    /// The multipliers at which the slope of the total output changes, and by how much.
    kinks: Vec<(f64, f64)>,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Dispatch>> {
    let network = &setup.grid.network;
    let participation = match &options.weights {
        Weights::Rule(rule) if rule == "capacity" => network.units.iter().map(|unit| unit.p_max).collect(),
        Weights::Rule(rule) if rule == "reactance" => by_reactance(&setup.grid)?,
        Weights::Rule(rule) => {
            return Err(Error::option("weights", unknown("rule", rule, ["capacity", "reactance"])));
        }
        Weights::Given(weights) => given(weights, network).map_err(|error| error.under("weights"))?,
    };
    Ok(Box::new(MinDeviation {
        losses: options.losses,
        participation: participation.into(),
        kinks: Vec::new(),
    }))
}

/// A plant takes part by the inverse of its reactance, and its units by their size.
fn by_reactance(grid: &Grid) -> Result<Vec<f64>> {
    let reactances = equivalent_reactances(grid).map_err(|cause| Error::option("weights", cause))?;
    Ok(grid
        .network
        .units
        .iter()
        .map(|unit| unit.p_max / grid.intact.plants[unit.bus].capacity / reactances[unit.bus])
        .collect())
}

fn given(weights: &IndexMap<String, f64>, network: &Network) -> Result<Vec<f64>> {
    let mut participation = vec![0.0; network.units.len()];
    for (name, &weight) in weights {
        let Component::Unit(unit) =
            Component::parse(name, network).map_err(|cause| Error::option(name, cause))?
        else {
            return Err(Error::option(name, "only a unit has a weight"));
        };
        require((1e-12..=1e12).contains(&weight), name, "from 1e-12 to 1e12")?;
        participation[unit] = 1.0 / weight;
    }
    let lacks_weight = |&unit: &usize| {
        participation[unit] == 0.0 && network.units[unit].in_service && network.units[unit].p_max > 0.0
    };
    match (0..network.units.len()).find(lacks_weight) {
        Some(unit) => Err(Error::option(
            "",
            format!(
                "{} has no weight; every unit with capacity needs one",
                Component::Unit(unit).name(network)
            ),
        )),
        None => Ok(participation),
    }
}

impl Dispatch for MinDeviation {
    /// At the optimum P = clamp(P₀ + λ/w), so the total is piecewise linear in λ: walk its kinks.
    fn dispatch(&mut self, point: &mut Point) -> Result<()> {
        for island in point.topology.live_islands() {
            let target = load_to_cover(point, island);
            let (network, capacity) = (&point.grid.network, &point.topology.unit_capacity);
            // A store has capacity only while it discharges, and takes no part.
            let takes_part = |&unit: &usize| capacity[unit] > 0.0 && network.units[unit].p_max > 0.0;
            let units = point.topology.units_in(network, island).filter(takes_part);
            self.kinks.clear();
            for unit in units.clone() {
                let (p0, slope) = (network.units[unit].pg, self.participation[unit]);
                self.kinks.extend([(-p0 / slope, slope), ((capacity[unit] - p0) / slope, -slope)]);
            }
            self.kinks.sort_by(|a, b| a.0.total_cmp(&b.0));
            let Some(&(mut multiplier, _)) = self.kinks.first() else { continue };
            let (mut total, mut slope) = (0.0, 0.0);
            for &(kink, change) in &self.kinks {
                let at_kink = total + slope * (kink - multiplier);
                if at_kink > target && slope > 0.0 {
                    multiplier += (target - total) / slope;
                    break;
                }
                (multiplier, total, slope) = (kink, at_kink, slope + change);
            }
            for unit in units {
                point.schedule.pg[unit] = (network.units[unit].pg + multiplier * self.participation[unit])
                    .clamp(0.0, capacity[unit]);
            }
        }
        point.schedule.shares_losses = self.losses == Losses::Shared;
        Ok(())
    }
}
