//! Sharing MW among the units of an island.

use super::{Participation, Point};

/// The net load and the DC export that an island's units must cover after any deficit cut, MW.
pub fn load_to_cover(point: &Point, island: usize) -> f64 {
    point.obligation_mw(island) - point.deficit_mw(island)
}

/// Gives each running unit the MW that the file has for it, or what a derating leaves of that.
pub(crate) fn schedule_as_given(point: &mut Point) {
    let Point { grid, topology, schedule, .. } = point;
    for (index, unit) in grid.network.units.iter().enumerate() {
        if topology.unit_on[index] && topology.is_live(unit.bus) {
            let capacity = topology.unit_capacity[index];
            schedule.pg[index] = if capacity < unit.p_max { unit.pg.min(capacity) } else { unit.pg };
        }
    }
}

/// Raises the sum of `pg` over `units` by `mw`, by headroom; or lowers it, by output. Negative
/// schedules are left alone. Returns the change that the units' ranges allowed.
pub fn spread(pg: &mut [f64], capacity: &[f64], units: impl Iterator<Item = usize> + Clone, mw: f64) -> f64 {
    let room = |pg: f64, capacity: f64| {
        if pg < 0.0 {
            0.0
        } else if mw > 0.0 {
            (capacity - pg).max(0.0)
        } else {
            pg
        }
    };
    let total: f64 = units.clone().map(|unit| room(pg[unit], capacity[unit])).sum();
    if total == 0.0 {
        return 0.0;
    }
    let fraction = (mw / total).clamp(-1.0, 1.0);
    for unit in units {
        pg[unit] += fraction * room(pg[unit], capacity[unit]);
    }
    fraction * total
}

/// Shares `mw` among the running units of one island of a point, by the study's rule or else as [`spread`] does.
pub fn spread_in_island(point: &mut Point, island: usize, mw: f64) {
    let Point { grid, topology, schedule, .. } = point;
    let (rule, units) = (schedule.participation.as_deref(), topology.units_in(&grid.network, island));
    Participation::spread(rule, &mut schedule.pg, &topology.unit_capacity, units, mw);
}

/// What the units of each area give within an island when it keeps its interchange, MW: the file's
/// schedule times the load, and whatever its own loads differ by. Failed units count too.
pub(crate) fn area_schedules(point: &Point, island: usize) -> Vec<f64> {
    let (network, topology) = (point.network(), &point.topology);
    let mut scheduled = vec![0.0; point.grid.area_count];
    for unit in network.units.iter().filter(|unit| unit.in_service && topology.island(unit.bus) == island) {
        scheduled[point.grid.area_of_bus[unit.bus]] += unit.pg * point.load;
    }
    if point.conditions.as_ref().is_some_and(|conditions| !conditions.loads.is_empty()) {
        for bus in topology.buses_in(island) {
            let further = (point.base_load(bus).re - network.buses[bus].pd) * point.load;
            scheduled[point.grid.area_of_bus[bus]] += further;
        }
    }
    scheduled
}
