//! The least-shedding problem, and what is tried when the optimiser fails on it.

use super::{OptimalFlow, Start};
use crate::numerics::interior_point::{Settings, Stop};
use crate::stages::{LOSS_OF_LOAD_MW, Point};

/// The limits that hold beside AC balance.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Limits {
    /// The units' P and Q, and the voltage band where a unit runs.
    OfUnits,
    /// Those, the band at every bus, and the branch ratings.
    All,
}

/// One try: how to search, from where, and how far to widen the voltage band on each side, pu.
struct Try(Settings, Start, f64);

const TRIES: [Try; 7] = [
    Try(Settings::FAST, Start::Stored, 0.0),
    Try(Settings::CAREFUL, Start::Flat, 0.0),
    Try(Settings::FAST, Start::Stored, 0.02),
    Try(Settings::CAREFUL, Start::Stored, 0.05),
    Try(Settings::CAREFUL, Start::Flat, 0.1),
    Try(Settings::CAREFUL, Start::Stored, 0.2),
    Try(Settings::CAREFUL, Start::Flat, 0.5),
];

impl OptimalFlow {
    /// Moves an island of `point` to the operating point that sheds least, each bus's MW weighed by
    /// `cost`, which should be near 1. Returns what had to be relaxed, or why the last try failed.
    pub fn shed_least(
        &mut self,
        point: &mut Point,
        island: usize,
        limits: Limits,
        cost: impl Fn(usize) -> f64,
    ) -> Result<Option<String>, Stop> {
        let mut stop = Stop::Stalled;
        for &Try(mut settings, start, widening) in &TRIES {
            let least_cost = self.state_problem(point, island, limits, &cost, start, widening);
            settings.good_enough = least_cost * 0.01 * LOSS_OF_LOAD_MW / point.network().base_mva;
            stop = self.minimise(&settings);
            if stop.is_solved() {
                self.apply(point);
                return Ok((widening > 0.0).then(|| format!("widened the voltage band by {widening} pu")));
            }
        }
        Err(stop)
    }

    /// Returns the least cost of any load.
    fn state_problem(
        &mut self,
        point: &Point,
        island: usize,
        limits: Limits,
        cost: impl Fn(usize) -> f64,
        start: Start,
        widening: f64,
    ) -> f64 {
        let buses = &point.network().buses;
        let has_unit = |bus: usize| point.topology.plants[bus].running > 0;
        let band = |bus: usize| (buses[bus].v_min - widening, buses[bus].v_max + widening);
        let mut least_cost = 1f64;
        self.balance(point, island, start, |bus| (limits == Limits::All || has_unit(bus)).then(|| band(bus)));
        for bus in point.topology.buses_in(island) {
            if has_unit(bus) {
                self.free_units(point, bus);
            }
            if point.schedule.pd[bus] > 0.0 {
                self.allow_shedding(point, bus, cost(bus));
                least_cost = least_cost.min(cost(bus));
            }
        }
        if limits == Limits::All {
            self.limit_flows(point, 1.0);
        }
        least_cost
    }
}
