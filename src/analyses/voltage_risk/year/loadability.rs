//! The greatest load of an hour, and the limits that set it.

use std::collections::HashMap;
use std::sync::Arc;

use super::super::{Options, ZoneOptions};
use crate::error::require;
use crate::network::{Component, Network};
use crate::point::{Grid, Point};
use crate::solve::growth::positions;
use crate::solve::optimal_flow::{Binding, LoadLimits, OptimalFlow, Zone};
use crate::{Error, Result};

/// Each zone is a dense row and column of the optimiser's matrix.
const MAX_ZONES: usize = 100;
/// The most answers that are remembered.
const MAX_REMEMBERED: usize = 2000;
/// The share of its capacity at which the search for an island's greatest load starts.
const START: f64 = 0.8;

#[derive(Debug, Clone)]
pub struct Loadability {
    pub mw: f64,
    /// The limits that bind there, with shares that sum to 1.
    pub bindings: Vec<(Binding, f64)>,
    /// The optimiser found no best weighted load, so the zones moved together.
    pub ignores_weights: bool,
}

/// An island, the capacity of each running unit, and what is out.
type Key = (usize, Vec<Option<u64>>, Vec<Component>);

#[derive(Clone)]
pub struct Maximiser {
    problem: OptimalFlow,
    limits: LoadLimits,
    zones: Arc<[Zone]>,
    /// While all loads keep their proportions, hours with the same units can carry the same.
    known: HashMap<Key, Option<Loadability>>,
}

impl Maximiser {
    pub fn new(options: &Options, grid: &Grid) -> Result<Self> {
        require((0.1..=1.5).contains(&options.v_min), "v_min", "in pu, from 0.1 to 1.5")?;
        Ok(Self {
            problem: OptimalFlow::new(grid),
            limits: LoadLimits { v_min: Some(options.v_min), ratings: options.rating_limits },
            zones: zones(&options.zones, &grid.network)?.into(),
            known: HashMap::new(),
        })
    }

    /// What an island of a point that is not yet dispatched can carry; `None` if the optimiser fails.
    pub fn of(&mut self, point: &Point, island: usize) -> Option<Loadability> {
        let together = self.together(point, island)?;
        if self.zones.len() < 2 {
            return Some(together);
        }
        let multiple = together.mw / (point.topology.islands[island].load * point.load);
        let by_zone = self.problem.greatest_by_zone(
            &at_load(point, point.load),
            island,
            self.limits,
            &self.zones,
            multiple,
        );
        Some(match by_zone {
            Some(mw) => Loadability { mw, bindings: self.problem.bindings(point), ignores_weights: false },
            // The loads in their own proportions are one of the choices, if not the best.
            None => Loadability { ignores_weights: true, ..together },
        })
    }

    fn together(&mut self, point: &Point, island: usize) -> Option<Loadability> {
        let Self { problem, limits, known, .. } = self;
        let mut maximise = || {
            let data = point.topology.islands[island];
            let start = at_load(point, (START * data.capacity / data.load).min(1.0));
            let multiple = problem.greatest_multiple(&start, island, *limits)?;
            let mw = multiple * start.load * data.load;
            Some(Loadability { mw, bindings: problem.bindings(point), ignores_weights: false })
        };
        if point.conditions.as_ref().is_some_and(|conditions| !conditions.loads.is_empty()) {
            return maximise();
        }
        if known.len() == MAX_REMEMBERED {
            known.clear();
        }
        let units = point.topology.unit_on.iter().zip(&point.topology.unit_capacity);
        let units = units.map(|(is_on, mw)| is_on.then_some(mw.to_bits())).collect();
        let out = point.topology.out.iter().map(|outage| outage.component).collect();
        known.entry((island, units, out)).or_insert_with(maximise).clone()
    }
}

/// The point at another load, with no schedule but the negative ones, which the optimiser keeps.
fn at_load(point: &Point, load: f64) -> Point {
    let mut moved = point.clone();
    moved.reset(&point.topology.out, load);
    for (unit, data) in
        point.network().units.iter().enumerate().filter(|&(unit, _)| point.topology.unit_on[unit])
    {
        moved.schedule.pg[unit] = data.pg.min(0.0);
    }
    moved
}

/// The listed zones, and one of the other buses if those have load. Their mean weight is 1.
fn zones(listed: &[ZoneOptions], network: &Network) -> Result<Vec<Zone>> {
    require(listed.len() <= MAX_ZONES, "zones", "at most 100")?;
    let (mut zones, mut is_taken) = (Vec::new(), vec![false; network.buses.len()]);
    for (position, zone) in listed.iter().enumerate() {
        let zone = zone
            .resolve(network, &mut is_taken)
            .map_err(|error| error.under(&format!("zones.{position}")))?;
        zones.push(zone);
    }
    let rest: Vec<usize> = (0..is_taken.len()).filter(|&bus| !is_taken[bus]).collect();
    if rest.iter().any(|&bus| network.buses[bus].pd > 0.0) {
        zones.push(Zone { buses: rest, weight: 1.0 });
    }
    let mean = zones.iter().map(|zone| zone.weight).sum::<f64>() / zones.len() as f64;
    zones.iter_mut().for_each(|zone| zone.weight /= mean);
    Ok(zones)
}

impl ZoneOptions {
    fn resolve(&self, network: &Network, is_taken: &mut [bool]) -> Result<Zone> {
        require((1e-6..=1e6).contains(&self.weight), "weight", "from 1e-6 to 1e6")?;
        let mut buses = positions(network, &self.buses, "buses")?;
        for (kind, numbers) in [("area", &self.areas), ("zone", &self.zones)] {
            let number_of =
                |bus: usize| if kind == "area" { network.buses[bus].area } else { network.buses[bus].zone };
            for &number in numbers {
                let before = buses.len();
                buses.extend((0..network.buses.len()).filter(|&bus| number_of(bus) == number));
                if buses.len() == before {
                    return Err(Error::option(
                        format!("{kind}s"),
                        format!("the network has no {kind} {number}"),
                    ));
                }
            }
        }
        buses.sort_unstable();
        buses.dedup();
        require(
            buses.iter().any(|&bus| network.buses[bus].pd > 0.0),
            "",
            "given `areas`, `zones` or `buses` that have load",
        )?;
        match buses.iter().find(|&&bus| std::mem::replace(&mut is_taken[bus], true)) {
            Some(&bus) => {
                Err(Error::option("", format!("bus {} is already in an earlier zone", network.buses[bus].id)))
            }
            None => Ok(Zone { buses, weight: self.weight }),
        }
    }
}
