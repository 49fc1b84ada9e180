//! The MW that a remedy may move at each bus.

use super::Point;
use super::sharing::spread;

/// The running units of a bus, taken together. Those with a negative schedule keep it.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct PlantRange {
    /// The position of the bus.
    pub bus: usize,
    /// What they are scheduled to give, MW.
    pub mw: f64,
    /// The least that they can give, MW.
    pub least: f64,
    /// The most that they can give, MW.
    pub most: f64,
}

impl PlantRange {
    /// The range at one bus.
    pub fn at(point: &Point, bus: usize) -> Self {
        let mut range = Self { bus, mw: 0.0, least: 0.0, most: 0.0 };
        for &unit in point.grid.graph.units_at(bus) {
            let pg = point.schedule.pg[unit];
            range.mw += pg;
            range.least += pg.min(0.0);
            range.most += if pg < 0.0 { pg } else { point.topology.unit_capacity[unit] };
        }
        range
    }

    /// The range at each bus of an island that has a running unit.
    pub fn all(point: &Point, island: usize) -> impl Iterator<Item = Self> {
        let topology = &point.topology;
        let running = move |bus: &usize| topology.plants[*bus].running > 0 && topology.island(*bus) == island;
        topology.plant_buses.iter().copied().filter(running).map(|bus| Self::at(point, bus))
    }
}

/// Schedules `mw` at a bus, as far as its range allows: upwards by headroom, downwards by output.
pub fn schedule_plant(point: &mut Point, bus: usize, mw: f64) {
    let Point { grid, topology, schedule, .. } = point;
    let (units, mut change) = (grid.graph.units_at(bus).iter().copied(), mw);
    for unit in units.clone() {
        schedule.pg[unit] = schedule.pg[unit].min(topology.unit_capacity[unit]);
        change -= schedule.pg[unit];
    }
    spread(&mut schedule.pg, &topology.unit_capacity, units, change);
}
