//! Spreading the losses over all units: a search for the extra MW that leave the slack on schedule.

use crate::network::Network;
use crate::point::{Participation, Point, Schedule};
use crate::solve::slack::{SlackSearch, TOLERANCE_MW};

/// How far from its schedule the slack may be on the way to a state, MW.
const ROUGH_TOLERANCE_MW: f64 = 1.0;
const MAX_ROUNDS: u32 = 50;

/// What the file's schedule has to spare for each MW of load, where that is believable as losses.
pub fn allowance_of_file(network: &Network) -> f64 {
    let scheduled: f64 = network.units.iter().filter(|unit| unit.in_service).map(|unit| unit.pg).sum();
    let load: f64 = network.buses.iter().map(|bus| bus.pd).sum::<f64>() + network.dc_losses_mw();
    believable((scheduled - load) / network.load_mw())
}

/// The losses of a solved point for each MW of load.
pub fn ratio_of_solution(point: &Point) -> f64 {
    let generated: f64 = point.topology.plant_buses.iter().map(|&bus| point.generation(bus).re).sum();
    let drawn: f64 = (0..point.flow.v.len()).map(|bus| point.schedule.withdrawal(bus).re).sum();
    believable((generated - drawn) / (point.network().load_mw() * point.load))
}

fn believable(ratio: f64) -> f64 {
    if (0.0..0.25).contains(&ratio) { ratio } else { 0.0 }
}

/// The state of the search on one island.
#[derive(Debug, Clone, Default)]
pub struct LossSharing {
    /// The schedule with the extra MW in it.
    pub pg: Vec<f64>,
    extra: f64,
    search: SlackSearch,
    rounds: u32,
}

impl LossSharing {
    /// The MW that each unit is to give now.
    pub fn schedule_of<'a>(&'a self, schedule: &'a Schedule) -> &'a [f64] {
        if schedule.shares_losses { &self.pg } else { &schedule.pg }
    }

    /// Starts from an estimate of the losses.
    pub fn begin(&mut self, point: &Point, island: usize, loss_ratio: f64) {
        let loads = point.topology.buses_in(island).map(|bus| point.schedule.pd[bus]);
        let needed: f64 =
            loads.map(|pd| pd + loss_ratio * pd.max(0.0)).sum::<f64>() + point.dc_export_mw(island);
        let scheduled: f64 =
            point.topology.units_in(point.network(), island).map(|unit| point.schedule.pg[unit]).sum();
        self.resume(point, island, needed - scheduled);
    }

    /// The MW that are spread now.
    pub fn extra(&self) -> f64 {
        self.extra
    }

    /// Starts from `extra` MW.
    pub fn resume(&mut self, point: &Point, island: usize, extra: f64) {
        self.set_extra(point, island, extra);
        self.restart();
    }

    /// Forgets the search so far, because the equations have changed.
    pub fn restart(&mut self) {
        (self.search, self.rounds) = (SlackSearch::default(), 0);
    }

    /// Moves the slack's `excess` MW to the other units. Returns whether the schedule changed.
    pub fn adjust(&mut self, point: &Point, island: usize, excess: f64, is_final: bool) -> bool {
        let tolerance = if is_final { TOLERANCE_MW } else { ROUGH_TOLERANCE_MW };
        if excess.abs() <= tolerance || self.rounds == MAX_ROUNDS {
            return false;
        }
        let (before, next) = (self.extra, self.search.next(self.extra, excess));
        self.rounds += 1;
        self.set_extra(point, island, next);
        (self.extra - before).abs() > 1e-3 * TOLERANCE_MW
    }

    fn set_extra(&mut self, point: &Point, island: usize, extra: f64) {
        self.pg.clone_from(&point.schedule.pg);
        self.extra = Participation::spread(
            point.schedule.participation.as_deref(),
            &mut self.pg,
            &point.topology.unit_capacity,
            point.topology.units_in(point.network(), island),
            extra,
        );
    }
}
