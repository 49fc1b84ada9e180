//! Which units run: a priority list that keeps a spinning reserve, each unit's Pmin, and each area's share.

use crate::network::Unit;
use crate::point::sharing::{area_schedules, load_to_cover, spread_in_island};
use crate::point::{Grid, Point};

/// The losses that running capacity must allow for, as a share of the load, if the file's schedule shows none.
const USUAL_LOSSES: f64 = 0.025;
/// The share of the load that the running units' Pmin may come to, which leaves room to move down.
const MOST_AT_PMIN: f64 = 0.9;

#[derive(Debug, Clone)]
pub struct Commitment {
    /// The units that can start and stop, in the order in which they start.
    merit_order: Vec<usize>,
    is_standby: Vec<bool>,
    stops_units: bool,
    by_area: bool,
    losses: f64,
    /// The spinning reserve: MW, and a share of the load.
    reserve: (f64, f64),
}

/// The MW that a running unit is kept above. A file may itself run a unit below its Pmin.
pub fn floor_mw(unit: &Unit, is_standby: bool) -> f64 {
    if is_standby { unit.p_min } else { unit.p_min.min(unit.pg) }.max(0.0)
}

impl Commitment {
    /// `reserve` is a share of the load. By default it is the largest unit, or what the file has to spare if that is less.
    pub fn new(
        grid: &Grid,
        is_standby: Vec<bool>,
        stops_units: bool,
        by_area: bool,
        reserve: Option<f64>,
    ) -> Self {
        let (network, units) = (&grid.network, &grid.network.units);
        let has_choice = |&at: &usize| {
            units[at].in_service && units[at].pg >= 0.0 && units[at].p_max > 0.0 && !units[at].lacks_p_max
        };
        let mut merit_order: Vec<usize> = (0..units.len()).filter(has_choice).collect();
        // Without prices, the units that the file loads least are the marginal ones.
        let rank = |at: usize| {
            (is_standby[at], units[at].price(), -units[at].pg / units[at].p_max, -units[at].p_max)
        };
        merit_order.sort_by(|&a, &b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
        let online = || units.iter().zip(&is_standby).filter(|(unit, standby)| unit.in_service && !**standby);
        let net_load: f64 =
            grid.intact.islands.iter().map(|island| island.net_load).sum::<f64>() + network.dc_losses_mw();
        let losses = (online().map(|(unit, _)| unit.pg).sum::<f64>() - net_load) / network.load_mw();
        let losses = if (1e-4..0.25).contains(&losses) { losses } else { USUAL_LOSSES };
        let spare = online().map(|(unit, _)| unit.p_max.max(0.0)).sum::<f64>()
            - net_load
            - losses * network.load_mw();
        let largest =
            online().filter(|(unit, _)| !unit.lacks_p_max).map(|(unit, _)| unit.p_max).fold(0.0, f64::max);
        let reserve = reserve.map_or((largest.min(spare - 1e-6).max(0.0), 0.0), |share| (0.0, share));
        Self { merit_order, is_standby, stops_units, by_area, losses, reserve }
    }

    /// The capacity that an island wants running, MW.
    fn needed_mw(&self, point: &Point, island: usize) -> f64 {
        let load = point.topology.islands[island].load * point.load;
        load_to_cover(point, island) + (self.losses + self.reserve.1) * load + self.reserve.0
    }

    /// The standby units, in the order in which they start.
    pub fn standby(&self) -> Vec<usize> {
        self.merit_order.iter().copied().filter(|&unit| self.is_standby[unit]).collect()
    }

    /// The units that stand idle in the intact network at the load of `point`, in that order. The dearest
    /// stop, as far as each area keeps the file's ratio of running capacity to load.
    pub fn idle_at(&self, point: &Point) -> Vec<usize> {
        let (grid, topology, units) = (&point.grid, &point.topology, &point.network().units);
        let mut is_idle = self.is_standby.clone();
        for island in topology.live_islands().filter(|_| self.stops_units && point.load < 1.0) {
            let online = || topology.units_in(&grid.network, island).filter(|&unit| !self.is_standby[unit]);
            let mut may_stop = vec![0.0; grid.area_count];
            for unit in online().map(|unit| &units[unit]).filter(|unit| !unit.lacks_p_max) {
                may_stop[grid.area_of_bus[unit.bus]] += (1.0 - point.load) * unit.p_max.max(0.0);
            }
            let mut spare = online().map(|unit| topology.unit_capacity[unit]).sum::<f64>()
                - self.needed_mw(point, island);
            let mut excess_pmin = online().map(|unit| floor_mw(&units[unit], false)).sum::<f64>()
                - MOST_AT_PMIN * load_to_cover(point, island);
            for is_for_pmin in [false, true] {
                for &at in self.merit_order.iter().rev() {
                    let (unit, floor) = (&units[at], floor_mw(&units[at], false));
                    let in_area = &mut may_stop[grid.area_of_bus[unit.bus]];
                    let is_wanted =
                        if is_for_pmin { excess_pmin > 0.0 && floor > 0.0 } else { unit.p_max <= *in_area };
                    let is_free =
                        !is_idle[at] && topology.island(unit.bus) == island && !topology.is_slack(unit.bus);
                    if is_wanted && is_free && unit.p_max <= spare {
                        is_idle[at] = true;
                        (*in_area, spare, excess_pmin) =
                            (*in_area - unit.p_max, spare - unit.p_max, excess_pmin - floor);
                    }
                }
            }
        }
        self.merit_order.iter().copied().filter(|&unit| is_idle[unit]).collect()
    }

    /// Stops those of `idle` that a point can do without.
    pub fn commit(&self, point: &mut Point, idle: &[usize]) {
        for island in 0..point.topology.islands.len() {
            let unneeded = self.unneeded(point, island, idle);
            let Point { grid, topology, .. } = point;
            unneeded.into_iter().for_each(|unit| topology.stop(&grid.network, &grid.graph, unit));
        }
    }

    fn unneeded(&self, point: &Point, island: usize, idle: &[usize]) -> Vec<usize> {
        let (grid, topology) = (&point.grid, &point.topology);
        let (bus_of, capacity) = (|unit: usize| grid.network.units[unit].bus, &topology.unit_capacity);
        let is_here = |&unit: &usize| topology.unit_on[unit] && topology.island(bus_of(unit)) == island;
        let mut idle: Vec<usize> = idle.iter().copied().filter(is_here).collect();
        if idle.is_empty() || topology.islands[island].slack.is_none() {
            return Vec::new();
        }
        // A slack must run.
        for bus in topology.islands[island].slack.into_iter().chain(topology.further_references()) {
            let runs = |unit: &usize| capacity[*unit] > 0.0 && !idle.contains(unit);
            if !grid.graph.units_at(bus).iter().any(runs) {
                idle.retain(|&unit| bus_of(unit) != bus);
            }
        }
        if self.by_area {
            let mut short = area_schedules(point, island);
            for unit in topology.units_in(&grid.network, island) {
                let data = &grid.network.units[unit];
                // What the file schedules past Pmax, or below 0, calls for no other unit.
                let counted = capacity[unit] + (data.pg - data.p_max).max(0.0) + data.pg.min(0.0);
                short[grid.area_of_bus[data.bus]] -= counted;
            }
            idle.iter().for_each(|&unit| short[grid.area_of_bus[bus_of(unit)]] += capacity[unit]);
            idle.retain(|&unit| !starts(&mut short[grid.area_of_bus[bus_of(unit)]], capacity[unit]));
        }
        let running =
            topology.islands[island].capacity - idle.iter().map(|&unit| capacity[unit]).sum::<f64>();
        let mut short = self.needed_mw(point, island) - running;
        idle.retain(|&unit| !starts(&mut short, capacity[unit]));
        idle
    }

    /// Raises the running units of a dispatched point to their Pmin, and lowers the others by as much.
    pub fn keep_pmin(point: &mut Point, floors: &[f64]) {
        for island in point.topology.live_islands().collect::<Vec<_>>() {
            let mut raised = 0.0;
            for unit in point.topology.units_in(&point.grid.network, island) {
                let (pg, floor) =
                    (&mut point.schedule.pg[unit], floors[unit].min(point.topology.unit_capacity[unit]));
                if (0.0..floor).contains(pg) {
                    raised += floor - std::mem::replace(pg, floor);
                }
            }
            spread_in_island(point, island, -raised);
        }
    }
}

/// Whether a unit of this capacity starts for a shortfall, which it then lessens.
fn starts(short: &mut f64, capacity: f64) -> bool {
    let is_needed = *short > 1e-6 && capacity > 0.0;
    if is_needed {
        *short -= capacity;
    }
    is_needed
}
