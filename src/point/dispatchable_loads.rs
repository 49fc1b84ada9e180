//! Loads that are written as units, and are cut before any other.

use super::Point;

impl Point {
    /// The dispatchable loads that are drawing power.
    pub(crate) fn dispatchable_loads(&self) -> impl Iterator<Item = usize> {
        self.grid.dispatchable_loads.iter().copied().filter(|&unit| self.schedule.pg[unit] < 0.0)
    }

    /// Cuts them in proportion in a dispatched point, as far as an island's capacity does not cover them.
    pub(crate) fn fit_dispatchable_loads(&mut self) {
        if self.grid.dispatchable_loads.is_empty() {
            return;
        }
        for island in self.topology.live_islands().collect::<Vec<_>>() {
            let units = self.topology.units_in(self.network(), island);
            let drawn: f64 = units.map(|unit| -self.schedule.pg[unit].min(0.0)).sum();
            let short = self.obligation_mw(island) + drawn - self.topology.islands[island].capacity;
            let is_here = |&unit: &usize| self.topology.island(self.network().units[unit].bus) == island;
            let here: Vec<usize> = self.dispatchable_loads().filter(is_here).collect();
            let share = short / here.iter().map(|&unit| -self.schedule.pg[unit]).sum::<f64>();
            here.into_iter().for_each(|unit| self.cut_dispatchable_load(unit, share.clamp(0.0, 1.0)));
        }
    }

    /// Cuts them all, and takes as much from the other units.
    pub(crate) fn drop_dispatchable_loads(&mut self) {
        for unit in self.dispatchable_loads().collect::<Vec<_>>() {
            let (mw, island) = (self.schedule.pg[unit], self.topology.island(self.network().units[unit].bus));
            self.cut_dispatchable_load(unit, 1.0);
            crate::point::sharing::spread_in_island(self, island, mw);
        }
    }

    /// Takes a share of what one draws now, at constant power factor.
    fn cut_dispatchable_load(&mut self, unit: usize, share: f64) {
        let (data, cut) = (&self.grid.network.units[unit], -share * self.schedule.pg[unit]);
        self.schedule.pg[unit] += cut;
        self.schedule.dispatchable_cut += cut;
        if data.pg < 0.0 {
            self.topology.change_mvar(data.bus, -data.qg * cut / data.pg.abs().max(cut));
        }
    }
}
