//! How the units share a sudden imbalance, before any control has acted.

use std::sync::Arc;

use crate::network::Network;
use crate::point::Point;

/// For each unit, the energy in its rotating mass, MW·s.
#[derive(Debug, Clone, PartialEq)]
pub struct Inertia(pub(crate) Arc<[f64]>);

impl Inertia {
    /// The same constant for every unit, so that they share by size.
    pub fn by_size(network: &Network) -> Self {
        Self(network.units.iter().map(|unit| unit.p_max.max(0.0)).collect())
    }

    /// Changes the schedule of an island's running units until it sums to `mw`. If none of them has
    /// inertia, they share by capacity.
    pub fn balance(&self, point: &mut Point, island: usize, mw: f64) {
        let Point { grid, topology, schedule, .. } = point;
        let units = topology.units_in(&grid.network, island);
        let short = mw - units.clone().map(|unit| schedule.pg[unit]).sum::<f64>();
        let units = units.filter(|&unit| topology.unit_capacity[unit] > 0.0);
        let shares =
            if units.clone().any(|unit| self.0[unit] > 0.0) { &*self.0 } else { &topology.unit_capacity };
        let total: f64 = units.clone().map(|unit| shares[unit]).sum();
        units.for_each(|unit| schedule.pg[unit] += short * shares[unit] / total);
    }
}
