//! What one hour changes in the network, apart from failures.

use std::sync::Arc;

use num_complex::Complex64;

use super::Point;
use super::sharing::{load_to_cover, spread};
use crate::network::{BusKind, Network};

/// The loads and the units of a state, where they are not the network file's.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Conditions {
    /// For each bus, the MVA that stand in for its load in the file, so that the state's multiple
    /// still applies. Empty for the file's own. See [`Self::set_loads`].
    pub loads: Vec<Complex64>,
    /// For each unit, the MW that it can give unless it fails; `None` when it is switched off.
    /// Empty when every unit has its Pmax.
    pub available: Vec<Option<f64>>,
    /// What each store does.
    pub stores: Vec<StoreHour>,
}

/// What a store does for one hour.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct StoreHour {
    /// The position of the unit that connects it.
    pub unit: usize,
    /// What it gives the network, MW; negative when it charges.
    pub mw: f64,
    /// What it holds at the end of the hour, MWh.
    pub stored_mwh: f64,
}

impl Conditions {
    /// Gives each bus a load of its own, MVA. Returns the multiple that the state must have, which is
    /// the sum of the positive loads over the file's.
    #[must_use]
    pub fn set_loads(&mut self, network: &Network, loads: impl IntoIterator<Item = Complex64>) -> f64 {
        self.loads = loads.into_iter().collect();
        let in_service =
            network.buses.iter().zip(&self.loads).filter(|(bus, _)| bus.kind != BusKind::Isolated);
        let multiple = in_service.map(|(_, load)| load.re.max(0.0)).sum::<f64>() / network.load_mw();
        let multiple = if multiple.is_finite() { multiple.max(1e-12) } else { 1.0 };
        self.loads.iter_mut().for_each(|load| *load /= multiple);
        multiple
    }

    /// Lets a unit give at most `mw`, or with `None` switches it off.
    pub fn set_available(&mut self, network: &Network, unit: usize, mw: Option<f64>) {
        if self.available.is_empty() {
            self.available.extend(network.units.iter().map(|unit| Some(unit.p_max.max(0.0))));
        }
        self.available[unit] = mw;
    }
}

impl Point {
    /// Puts the point in another hour, under other conditions. A [`Self::reset`] must follow.
    #[inline]
    pub fn set_conditions(&mut self, hour: Option<u32>, conditions: Option<&Arc<Conditions>>) {
        self.hour = hour;
        if conditions.is_some() || self.conditions.is_some() {
            self.conditions = conditions.cloned();
            let (loads, available) = conditions
                .map_or((&[][..], &[][..]), |conditions| (&conditions.loads, &conditions.available));
            self.topology.impose(&self.grid.network, &self.grid.graph, loads, available);
        }
    }

    /// The load of a bus before the state's multiple, MVA: the file's, unless the conditions have another.
    #[inline]
    pub fn base_load(&self, bus: usize) -> Complex64 {
        let own = self.conditions.as_ref().and_then(|conditions| conditions.loads.get(bus));
        let data = &self.network().buses[bus];
        let load = own.copied().unwrap_or(Complex64::new(data.pd, data.qd));
        if !self.grid.has_fixed_load {
            return load;
        }
        // The fixed part is divided by the multiple that will multiply it.
        let part = |load: f64, whole: f64, fixed: f64| {
            (if whole == 0.0 { load - fixed } else { load * (1.0 - fixed / whole) }) + fixed / self.load
        };
        Complex64::new(part(load.re, data.pd, data.fixed_load.re), part(load.im, data.qd, data.fixed_load.im))
    }

    /// Tells the topology of the loads at the present multiple, which depend on it if some are fixed.
    pub(super) fn impose_fixed_loads(&mut self) -> Vec<Complex64> {
        self.load = self.load.max(1e-12);
        let loads: Vec<Complex64> = (0..self.schedule.pd.len()).map(|bus| self.base_load(bus)).collect();
        let available = self.conditions.as_ref().map_or(&[][..], |conditions| &conditions.available);
        self.topology.impose(&self.grid.network, &self.grid.graph, &loads, available);
        loads
    }

    /// The Mvar that go with each MW of a bus's load; 0 where it has none.
    pub fn mvar_per_mw(&self, bus: usize) -> f64 {
        let load = self.base_load(bus);
        if load.re > 0.0 { load.im / load.re } else { 0.0 }
    }

    /// What the stores do in this hour.
    pub fn stores(&self) -> &[StoreHour] {
        self.conditions.as_ref().map_or(&[], |conditions| &conditions.stores)
    }

    /// Holds the stores of a dispatched point to their MW, and has the other units make up for that.
    pub(crate) fn schedule_stores(&mut self) {
        let Some(conditions) = self.conditions.clone() else { return };
        let active = || conditions.stores.iter().filter(|store| store.mw != 0.0);
        for island in 0..self.topology.islands.len() {
            let needed = load_to_cover(self, island);
            let Self { grid, topology, schedule, .. } = self;
            let units = topology.units_in(&grid.network, island);
            let here = || active().filter(|store| units.clone().any(|unit| unit == store.unit));
            if topology.islands[island].slack.is_none() || here().next().is_none() {
                continue;
            }
            let total = |pg: &[f64]| units.clone().map(|unit| pg[unit]).sum::<f64>();
            let needed = needed.max(total(&schedule.pg));
            here().for_each(|store| schedule.pg[store.unit] = store.mw);
            let others = units.clone().filter(|&unit| active().all(|store| store.unit != unit));
            let short = needed - total(&schedule.pg);
            spread(&mut schedule.pg, &topology.unit_capacity, others, short);
        }
    }
}
