//! The loads of a point: what is asked, what is cut, and what is drawn.

use num_complex::Complex64;

use super::{Point, Role};
use crate::network::BusKind;

impl Point {
    /// What a bus would draw with nothing cut, MW. A negative load is generation, and asks for nothing.
    pub fn demand_mw(&self, bus: usize) -> f64 {
        let is_isolated = self.network().buses[bus].kind == BusKind::Isolated;
        if is_isolated { 0.0 } else { self.base_load(bus).re.max(0.0) * self.load }
    }

    /// How much of that demand is met, MW: none at a bus that has no voltage, unless another feeds it.
    pub fn served_mw(&self, bus: usize) -> f64 {
        let fed = |bus: usize, mw: f64| if self.flow.roles[bus] == Role::Off { 0.0 } else { mw };
        let moved = self.adjustments.transfers.iter().filter(|transfer| transfer.from == bus);
        moved.fold(fed(bus, self.own_load_mw(bus)), |served, transfer| {
            // What is shed at the feeding bus falls on its own load first.
            let carried = (self.schedule.pd[transfer.to].max(0.0) / self.taken_over_mw(transfer.to)).min(1.0);
            served + fed(transfer.to, transfer.mw * carried)
        })
    }

    /// The scheduled load of a bus, without what it feeds for other buses, MW.
    pub fn own_load_mw(&self, bus: usize) -> f64 {
        (self.schedule.pd[bus] - self.taken_over_mw(bus)).max(0.0)
    }

    fn taken_over_mw(&self, bus: usize) -> f64 {
        self.adjustments
            .transfers
            .iter()
            .filter(|transfer| transfer.to == bus)
            .map(|transfer| transfer.mw)
            .sum()
    }

    /// What an island's load exceeds its capacity by before any cut, MW; 0 if it does not.
    pub fn deficit_mw(&self, island: usize) -> f64 {
        let own = &self.topology.islands[island];
        let short = || (self.obligation_mw(island) - own.capacity).min(own.load * self.load).max(0.0);
        own.slack.map_or(0.0, |_| short())
    }

    /// An island's net load before any cut, and its planned export over DC links, MW.
    #[inline]
    pub(crate) fn obligation_mw(&self, island: usize) -> f64 {
        let load = self.topology.islands[island].net_load * self.load;
        self.schedule.planned_exports.get(island).map_or(load, |export| load + export)
    }

    /// Cuts the loads of each island in proportion until its capacity covers them. Returns the MW cut.
    pub fn cut_deficits(&mut self) -> f64 {
        let mut total = 0.0;
        for island in 0..self.topology.islands.len() {
            let deficit = self.deficit_mw(island);
            if deficit > 0.0 {
                let kept = 1.0 - deficit / (self.topology.islands[island].load * self.load);
                for bus in self.topology.buses_in(island) {
                    self.schedule.shed(bus, self.schedule.pd[bus] * (1.0 - kept));
                }
                total += deficit;
            }
        }
        total
    }

    /// Gives an island back the load that [`Self::cut_deficits`] took, unless a remedy has changed
    /// its loads since.
    pub fn undo_deficit_cut(&mut self, island: usize) {
        let kept = 1.0 - self.deficit_mw(island) / (self.topology.islands[island].load * self.load);
        let loaded = || self.topology.buses_in(island).filter(|&bus| self.demand_mw(bus) > 0.0);
        if kept < 1.0
            && loaded().all(|bus| (self.schedule.pd[bus] / self.demand_mw(bus) - kept).abs() < 1e-12)
        {
            for bus in loaded().collect::<Vec<_>>() {
                let load = self.base_load(bus) * self.load;
                (self.schedule.pd[bus], self.schedule.qd[bus]) = (load.re, load.im);
            }
        }
    }

    /// De-energises an island: its units and its DC links stop, and its load is lost.
    pub fn black_out(&mut self, island: usize) {
        self.topology.islands[island].slack = None;
        self.switch_off(island);
        for bus in self.topology.buses_in(island) {
            (self.schedule.pd[bus], self.schedule.qd[bus]) = (0.0, 0.0);
            self.grid.graph.units_at(bus).iter().for_each(|&unit| self.schedule.pg[unit] = 0.0);
        }
        if self.topology.running_dc_links().next().is_some() {
            self.topology.stop_dead_dc_links(&self.grid.network, &self.grid.graph);
            self.sum_converter_draws();
        }
    }

    /// What the load of a bus draws at its present voltage, MVA. The schedule has it at 1 pu.
    pub fn load_at(&self, bus: usize) -> Complex64 {
        let nominal = Complex64::new(self.schedule.pd[bus], self.schedule.qd[bus]);
        if self.grid.admittance.loads().is_empty() || self.flow.roles[bus] == Role::Off {
            return nominal;
        }
        self.network().buses[bus].draw(nominal, self.flow.v[bus].norm()).power
    }

    /// What a bus draws in the DC model, where a shunt's conductance and a converter are like loads, MW.
    #[inline]
    pub fn dc_load_mw(&self, bus: usize) -> f64 {
        self.schedule.withdrawal(bus).re
            + self.network().buses[bus].gs * f64::from(self.topology.shunt_on[bus])
    }

    /// The same for an island.
    pub fn dc_island_load_mw(&self, island: usize) -> f64 {
        self.topology.buses_in(island).map(|bus| self.dc_load_mw(bus)).sum()
    }
}
