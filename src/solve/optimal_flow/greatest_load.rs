//! The greatest load that an island can carry, with unit outputs and set-points free.

use num_complex::Complex64;

use super::{OptimalFlow, Start};
use crate::numerics::ac_program::ControlId;
use crate::numerics::interior_point::{Settings, Variable};
use crate::point::Point;

/// How to search, from which voltages, and from what share of the load. A weakened network may be
/// near or past its limit at the whole load, which is a poor place to start.
const TRIES: [(Settings, Start, f64); 4] = [
    (Settings::FAST, Start::Stored, 1.0),
    (Settings::FAST, Start::Flat, 0.5),
    (Settings::CAREFUL, Start::Stored, 1.0),
    (Settings::CAREFUL, Start::Flat, 0.2),
];

/// What holds beside AC balance and the units' P and Q limits.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct LoadLimits {
    /// The least voltage of every bus, pu, in place of the lower end of its band.
    pub v_min: Option<f64>,
    pub ratings: bool,
}

impl LoadLimits {
    /// The file's voltage bands and ratings.
    pub const ALL: Self = Self { v_min: None, ratings: true };
}

/// Buses whose loads move together.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Zone {
    pub buses: Vec<usize>,
    /// What each MW of their load is worth.
    pub weight: f64,
}

impl OptimalFlow {
    /// The greatest multiple of the island's loads; `None` if the optimiser fails.
    pub(crate) fn greatest_multiple(
        &mut self,
        point: &Point,
        island: usize,
        limits: LoadLimits,
    ) -> Option<f64> {
        TRIES.iter().find_map(|&(settings, start, share)| {
            let mut point = point.clone();
            point.schedule.pd.iter_mut().chain(&mut point.schedule.qd).for_each(|load| *load *= share);
            self.free_island(&point, island, start, limits);
            self.maximise_load(&point);
            self.minimise(&settings).is_solved().then(|| share * self.load_factor().max(0.0))
        })
    }

    /// The island's MW of load where the weighted sum of the zones' loads is greatest. `together` is
    /// the [`Self::greatest_multiple`]: from 1 up no zone may lose load, and below 1 none may gain.
    pub(crate) fn greatest_by_zone(
        &mut self,
        point: &Point,
        island: usize,
        limits: LoadLimits,
        zones: &[Zone],
        together: f64,
    ) -> Option<f64> {
        let (lower, upper) = if together >= 1.0 { (0.0, f64::INFINITY) } else { (-1.0, 0.0) };
        let growth = Variable::between(lower, upper, together - 1.0);
        TRIES.iter().find_map(|&(settings, start, _)| {
            self.free_island(point, island, start, limits);
            let mut grown = Vec::new();
            for zone in zones {
                let buses = zone.buses.iter().copied().filter(|&bus| point.topology.island(bus) == island);
                let mw: f64 = buses.clone().map(|bus| point.schedule.pd[bus].max(0.0)).sum();
                if mw > 0.0 {
                    grown.push((mw, self.grow(point, buses, zone.weight, growth)));
                }
            }
            let is_solved = self.minimise(&settings).is_solved();
            is_solved
                .then(|| grown.iter().map(|(mw, growth)| mw * (1.0 + growth.value(self.solver.x()))).sum())
        })
    }

    fn free_island(&mut self, point: &Point, island: usize, start: Start, limits: LoadLimits) {
        let buses = &point.network().buses;
        let least = |bus: usize| limits.v_min.map_or(buses[bus].v_min, |v_min| v_min.min(buses[bus].v_max));
        self.balance(point, island, start, |bus| Some((least(bus), buses[bus].v_max)));
        for bus in point.topology.buses_in(island).filter(|&bus| point.topology.plants[bus].running > 0) {
            self.free_units(point, bus);
        }
        if limits.ratings {
            self.limit_flows(point, 1.0);
        }
    }

    /// Lets the loads of `buses` be 1 + `growth` times what they are, and rewards each MW with `weight`.
    pub(super) fn grow(
        &mut self,
        point: &Point,
        buses: impl Iterator<Item = usize> + Clone,
        weight: f64,
        growth: Variable,
    ) -> ControlId {
        let load = |bus: usize| {
            Complex64::new(point.schedule.pd[bus], point.schedule.qd[bus]) / point.network().base_mva
        };
        let cost = -weight * buses.clone().map(|bus| load(bus).re.max(0.0)).sum::<f64>();
        self.program.add_wide_control(buses.map(|bus| (bus, -load(bus))), Variable { cost, ..growth })
    }
}
