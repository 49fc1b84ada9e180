//! The greatest load that the network can carry with a set of outages.

use std::collections::HashMap;

use super::local_variation::LocalVariation;
use super::{Method, Options};
use crate::network::{Component, Outage};
use crate::point::Point;
use crate::solve::optimal_flow::{LoadLimits, OptimalFlow};
use crate::stages::Setup;

/// The most answers that are remembered. The common states come first, or come again.
const MAX_REMEMBERED: usize = 100_000;
/// The curves that local variation may follow when it stands in for the optimiser.
const FALLBACK_TRIALS: u32 = 100;

/// What one state can carry.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Loadability {
    /// As a multiple of the network file's load.
    pub multiple: f64,
    /// Whether the search failed or was cut short, so that more may be possible.
    pub is_in_doubt: bool,
}

/// Maximises the load of one state after another. Its answers depend on the outages alone.
#[derive(Clone)]
pub struct Maximiser {
    options: Options,
    problem: OptimalFlow,
    variation: LocalVariation,
    point: Point,
    known: HashMap<Vec<(Component, Option<u64>)>, Loadability>,
}

impl Maximiser {
    pub fn new(options: &Options, setup: &Setup) -> Self {
        Self {
            options: options.clone(),
            problem: OptimalFlow::new(&setup.grid),
            variation: LocalVariation::new(&setup.grid),
            point: Point::new(setup.grid.clone(), &[], 1.0),
            known: HashMap::new(),
        }
    }

    pub fn loadability(&mut self, out: &[Outage]) -> Loadability {
        let key: Vec<_> =
            out.iter().map(|outage| (outage.component, outage.derated_mw.map(f64::to_bits))).collect();
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let found = self.maximise(out);
        if self.known.len() == MAX_REMEMBERED {
            self.known.clear();
        }
        self.known.insert(key, found);
        found
    }

    fn maximise(&mut self, out: &[Outage]) -> Loadability {
        let Self { options, problem, variation, point, .. } = self;
        point.reset(out, 1.0);
        let Point { grid, topology, schedule, .. } = &mut *point;
        for (index, unit) in
            grid.network.units.iter().enumerate().filter(|&(index, _)| topology.unit_on[index])
        {
            schedule.pg[index] = unit.pg.min(0.0);
        }
        let is_cut_off = |bus: usize| {
            point.demand_mw(bus) > 0.0 && point.grid.intact.is_live(bus) && !point.topology.is_live(bus)
        };
        if options.isolation_fails && (0..point.flow.v.len()).any(is_cut_off) {
            return Loadability { multiple: 0.0, is_in_doubt: false };
        }
        let of_island = |island: usize| match options.method {
            Method::LocalVariation => {
                let (multiple, has_ended) = variation.greatest_multiple(point, island, options.max_trials);
                (multiple, !has_ended || multiple == 0.0)
            }
            Method::InteriorPoint => match problem.greatest_multiple(point, island, LoadLimits::ALL) {
                Some(multiple) => (multiple, false),
                None => (variation.greatest_multiple(point, island, FALLBACK_TRIALS).0, true),
            },
        };
        let least = point.topology.live_islands().map(of_island).min_by(|a, b| a.0.total_cmp(&b.0));
        let (multiple, is_in_doubt) = least.unwrap_or((0.0, false));
        Loadability { multiple, is_in_doubt }
    }
}
