//! The greatest load that an island can carry with its outages and its hour's units.

mod local_variation;

use std::collections::HashMap;
use std::sync::Arc;

use super::optimal_flow::{Binding, LoadLimits, OptimalFlow, Zone};
use crate::network::Component;
use crate::point::{Grid, Point};
use local_variation::LocalVariation;

/// The most answers that are remembered, and the most items in their lists. Common states come again.
const MAX_REMEMBERED: (usize, usize) = (100_000, 2_000_000);
/// The curves that local variation may follow when it stands in for the optimiser.
const FALLBACK_TRIALS: u32 = 100;

/// How the load is maximised. Local variation always keeps to [`LoadLimits::ALL`].
#[derive(Debug, Clone, Copy)]
pub enum Search {
    /// By the optimiser alone, which also tells what binds.
    Optimiser(LoadLimits),
    /// By the optimiser, and by a short local variation where that fails.
    OptimiserOrVariation,
    /// By local variation, in at most this many curves.
    Variation(u32),
}

/// What an island can carry.
#[derive(Debug, Clone, Default)]
pub struct Loadability {
    /// As a multiple of its load before the state's own multiple.
    pub multiple: f64,
    /// Whether the search failed or was cut short, so that more may be possible.
    pub is_in_doubt: bool,
    /// The limits that bind there, with shares that sum to 1.
    pub bindings: Vec<(Binding, f64)>,
}

/// All that an answer depends on while the loads keep the file's proportions, with numbers as their bits.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    island: usize,
    start: u64,
    out: Vec<(Component, Option<u64>)>,
    available: Vec<Option<u64>>,
}

/// Maximises the load of one island after another.
#[derive(Clone)]
pub struct Maximiser {
    search: Search,
    problem: OptimalFlow,
    /// Made when it is first needed.
    variation: Option<LocalVariation>,
    known: HashMap<Key, Loadability>,
    items: usize,
}

impl Maximiser {
    pub fn new(grid: &Arc<Grid>, search: Search) -> Self {
        Self { search, problem: OptimalFlow::new(grid), variation: None, known: HashMap::new(), items: 0 }
    }

    /// What an island of a point that is not yet dispatched can carry, sought from the multiple `start`.
    pub fn of(&mut self, point: &Point, island: usize, start: f64) -> Loadability {
        let conditions = point.conditions.as_deref();
        if conditions.is_some_and(|conditions| !conditions.loads.is_empty()) {
            return self.maximise(point, island, start);
        }
        let bits = |mw: Option<f64>| mw.map(f64::to_bits);
        let key = Key {
            island,
            start: start.to_bits(),
            out: point
                .topology
                .out
                .iter()
                .map(|outage| (outage.component, bits(outage.derated_mw)))
                .collect(),
            available: conditions.iter().flat_map(|hour| &hour.available).copied().map(bits).collect(),
        };
        if let Some(known) = self.known.get(&key) {
            return known.clone();
        }
        let found = self.maximise(point, island, start);
        if self.known.len() == MAX_REMEMBERED.0 || self.items > MAX_REMEMBERED.1 {
            self.known.clear();
            self.items = 0;
        }
        self.items += key.out.len() + key.available.len() + found.bindings.len();
        self.known.insert(key, found.clone());
        found
    }

    /// The island's MW of load where the weighted sum of the zones' loads is greatest, and what binds there.
    /// `together` is what it carries in its own proportions, as a multiple of the point's load.
    pub fn by_zone(
        &mut self,
        point: &Point,
        island: usize,
        zones: &[Zone],
        together: f64,
    ) -> Option<(f64, Vec<(Binding, f64)>)> {
        let (start, limits) = (at_load(point, point.load), self.limits());
        let mw = self.problem.greatest_by_zone(&start, island, limits, zones, together)?;
        Some((mw, self.problem.bindings(point)))
    }

    fn limits(&self) -> LoadLimits {
        if let Search::Optimiser(limits) = self.search { limits } else { LoadLimits::ALL }
    }

    fn maximise(&mut self, point: &Point, island: usize, start: f64) -> Loadability {
        let (point, limits) = (&at_load(point, start), self.limits());
        let Self { search, problem, variation, .. } = self;
        let mut vary = |trials: u32| {
            let variation = variation.get_or_insert_with(|| LocalVariation::new(&point.grid));
            variation.greatest_multiple(&at_load(point, 1.0), island, trials)
        };
        if let Search::Variation(trials) = *search {
            let (multiple, has_ended) = vary(trials);
            return Loadability {
                multiple,
                is_in_doubt: !has_ended || multiple == 0.0,
                bindings: Vec::new(),
            };
        }
        let is_alone = matches!(search, Search::Optimiser(_));
        match problem.greatest_multiple(point, island, limits) {
            Some(multiple) => Loadability {
                multiple: multiple * point.load,
                is_in_doubt: false,
                bindings: if is_alone { problem.bindings(point) } else { Vec::new() },
            },
            None => Loadability {
                multiple: if is_alone { 0.0 } else { vary(FALLBACK_TRIALS).0 },
                is_in_doubt: true,
                bindings: Vec::new(),
            },
        }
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
