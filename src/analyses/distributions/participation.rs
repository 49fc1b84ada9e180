//! Participation factors: how the units share a rise, and a fall, in what they must give.

use indexmap::IndexMap;

use super::variables::Uncertainty;
use super::{Participation, Rule};
use crate::error::require_shares;
use crate::network::{Component, Network};
use crate::point::Point;
use crate::stages::sampling::Evaluate;
use crate::{Error, Result};

/// The least change that the dispatch stage is asked about, as a share of the load.
const LEAST_CHANGE: f64 = 0.001;

/// For each unit, its weight in a rise and in a fall. An island's running units share by their weights.
#[derive(Debug, Clone)]
pub struct Factors {
    pub up: Vec<f64>,
    pub down: Vec<f64>,
}

/// Factors, or the rule that gives them once the base case is known.
#[derive(Debug, Clone)]
pub enum Sharing {
    Rule(Rule),
    Given(Factors),
}

impl Sharing {
    pub fn new(participation: &Participation, network: &Network) -> Result<Self> {
        let by_unit = |key: &str, shares: &IndexMap<String, f64>| {
            require_shares(&shares.values().copied().collect::<Vec<_>>(), key)?;
            let mut factors = vec![0.0; network.units.len()];
            for (name, share) in shares {
                match Component::parse(name, network).map_err(|cause| Error::option(key, cause))? {
                    Component::Unit(unit) if network.units[unit].in_service => factors[unit] += share,
                    _ => return Err(Error::option(key, format!("`{name}` is not a unit in service"))),
                }
            }
            Ok(factors)
        };
        Ok(match participation {
            Participation::Rule(rule) => Self::Rule(*rule),
            Participation::Given { up, down } => Self::Given(Factors {
                up: by_unit("up", up)?,
                down: by_unit("down", down.as_ref().unwrap_or(up))?,
            }),
        })
    }

    /// The factors at a solved base case.
    pub fn factors(
        &self,
        base: &Point,
        uncertainty: &Uncertainty,
        stages: &mut dyn Evaluate,
    ) -> Result<Factors> {
        let (pg, capacity) = (&base.schedule.pg, &base.topology.unit_capacity);
        Ok(match self {
            Self::Given(factors) => factors.clone(),
            Self::Rule(Rule::Slack) => Factors { up: vec![0.0; pg.len()], down: vec![0.0; pg.len()] },
            Self::Rule(Rule::Headroom) => Factors {
                up: pg
                    .iter()
                    .zip(capacity)
                    .map(|(&pg, most)| if pg < 0.0 { 0.0 } else { (most - pg).max(0.0) })
                    .collect(),
                down: pg.iter().map(|pg| pg.max(0.0)).collect(),
            },
            Self::Rule(Rule::Dispatch) => {
                let mut schedule = |change: f64| {
                    let mut point = Point::new(base.grid.clone(), &[], base.load * (1.0 + change));
                    stages.dispatch(&mut point).map(|()| point.schedule.pg)
                };
                let [rise, fall] = likely_changes(base, uncertainty);
                let (now, above, below) = (schedule(0.0)?, schedule(rise)?, schedule(-fall)?);
                let gain = |from: &[f64], to: &[f64]| {
                    from.iter()
                        .zip(to)
                        .map(|(from, to)| Some(to - from).filter(|&mw| mw > 1e-9).unwrap_or(0.0))
                        .collect()
                };
                Factors { up: gain(&now, &above), down: gain(&below, &now) }
            }
        })
    }
}

/// A rise and a fall of two standard deviations, as shares of the load. Failed units add to the rise.
fn likely_changes(base: &Point, uncertainty: &Uncertainty) -> [f64; 2] {
    let variance: f64 =
        uncertainty.variables.iter().map(|variable| variable.mw.iter().sum::<f64>().powi(2)).sum();
    let (mut lost, mut lost_variance) = (0.0, 0.0);
    for (outage, probability) in uncertainty.failures.iter().flatten() {
        let mw = base.topology.capacity_taken_by(outage);
        (lost, lost_variance) =
            (lost + probability * mw, lost_variance + probability * (1.0 - probability) * mw * mw);
    }
    let load = base.network().load_mw() * base.load;
    [lost + 2.0 * (variance + lost_variance).sqrt(), 2.0 * variance.sqrt()]
        .map(|mw| (mw / load).clamp(LEAST_CHANGE, 0.5))
}

impl Factors {
    /// The (unit, share) of each that takes part in a rise, or a fall, in an island. Where none does, the
    /// slack's units do. One that is derated takes no more on.
    pub fn shares(&self, point: &Point, island: usize, is_rise: bool) -> Vec<(usize, f64)> {
        let (topology, weights) = (&point.topology, if is_rise { &self.up } else { &self.down });
        let units = topology.units_in(point.network(), island);
        let is_whole =
            |unit: usize| topology.out.iter().all(|outage| outage.component != Component::Unit(unit));
        let mut shares: Vec<_> = units
            .clone()
            .filter(|&unit| weights[unit] > 0.0 && is_whole(unit))
            .map(|unit| (unit, weights[unit]))
            .collect();
        if shares.is_empty() {
            let at_slack =
                |&unit: &usize| Some(point.network().units[unit].bus) == topology.islands[island].slack;
            shares.extend(units.filter(at_slack).map(|unit| (unit, topology.unit_capacity[unit])));
        }
        let total: f64 = shares.iter().map(|share| share.1).sum();
        shares.iter_mut().for_each(|share| share.1 /= total);
        shares
    }

    /// Adds `mw`, which may be negative, to the schedule of an island.
    pub fn share(&self, point: &mut Point, island: usize, mw: f64) {
        if mw != 0.0 {
            for (unit, share) in self.shares(point, island, mw > 0.0) {
                point.schedule.pg[unit] += share * mw;
            }
        }
    }
}
