//! The orders of a point's DC links, and what their converters draw.

use num_complex::Complex64;

use super::{Point, Schedule};
use crate::network::Converter;

impl Schedule {
    /// What the converters of a bus draw, MVA. It is no part of the bus's load.
    #[inline]
    pub fn converter_draw(&self, bus: usize) -> Complex64 {
        self.converted.get(bus).copied().unwrap_or_default()
    }

    /// The load of a bus at 1 pu and what its converters draw, MVA.
    #[inline]
    pub(crate) fn withdrawal(&self, bus: usize) -> Complex64 {
        let load = Complex64::new(self.pd[bus], self.qd[bus]);
        self.converted.get(bus).map_or(load, |converted| load + converted)
    }
}

impl Point {
    /// The order of a DC link, MW; 0 if it does not run.
    pub fn dc_mw(&self, link: usize) -> f64 {
        self.schedule.dc_mw[link]
    }

    /// The (least, greatest) order that a link can be given, MW.
    pub fn dc_range(&self, link: usize) -> (f64, f64) {
        let (data, mw) = (&self.network().dc_links[link], self.dc_mw(link));
        let capacity = self.topology.dc_capacity[link].unwrap_or(0.0);
        // A link that its islands cannot load to its minimum stays where they leave it.
        (data.min_mw.clamp(-capacity, capacity).min(mw), data.max_mw.clamp(-capacity, capacity).max(mw))
    }

    /// Gives a running link another order, MW. No unit makes up for the change.
    pub fn set_dc_mw(&mut self, link: usize, mw: f64) {
        self.schedule.dc_mw[link] = mw;
        self.sum_converter_draws();
    }

    /// The MVA that each converter of a link draws; 0 if it does not run.
    pub fn dc_flows(&self, link: usize) -> impl Iterator<Item = Complex64> {
        let runs = f64::from(self.topology.dc_capacity[link].is_some());
        self.network().dc_links[link].converters.iter().map(move |end| end.draw(self.dc_mw(link)) * runs)
    }

    /// What the converters of an island draw, MW; negative where it imports.
    pub fn dc_export_mw(&self, island: usize) -> f64 {
        let drawn = |link: usize| self.converters_in(link, island).draw(self.dc_mw(link)).re;
        self.topology.running_dc_links().fold(0.0, |sum, link| sum + drawn(link))
    }

    /// The converters that a link has in an island, as one.
    pub(crate) fn converters_in(&self, link: usize, island: usize) -> Converter {
        let ends = self.network().dc_links[link].converters.iter();
        ends.filter(|end| self.topology.island(end.bus) == island).fold(
            Converter::default(),
            |mut all, end| {
                all.standing += end.standing;
                all.forward += end.forward;
                all.backward += end.backward;
                all
            },
        )
    }

    /// Gives the links the file's orders, as far as they and their islands allow.
    pub(super) fn schedule_dc_links(&mut self) {
        self.schedule.dc_mw.clear();
        self.schedule.dc_mw.extend(self.grid.network.dc_links.iter().map(|link| link.mw));
        self.take_over_lost_orders();
        self.fit_dc_links();
    }

    /// Gives the running links the file's orders, whatever their islands' capacity.
    pub(crate) fn keep_dc_orders(&mut self) {
        for link in self.topology.running_dc_links().collect::<Vec<_>>() {
            self.set_dc_mw(link, self.network().dc_links[link].mw);
        }
    }

    /// Has the links between the same buses carry what one of them no longer can, as the poles of a bipole do.
    fn take_over_lost_orders(&mut self) {
        let (links, orders) = (&self.grid.network.dc_links, &mut self.schedule.dc_mw);
        let capacity = |link: usize| self.topology.dc_capacity[link].unwrap_or(0.0);
        for (lost, data) in links.iter().enumerate().filter(|(_, link)| link.in_service) {
            let mut left = data.mw - data.mw.clamp(-capacity(lost), capacity(lost));
            for link in self.topology.running_dc_links().filter(|&link| link != lost) {
                if left != 0.0 && links[link].buses().eq(data.buses()) {
                    let (least, greatest) =
                        (links[link].min_mw.max(-capacity(link)), links[link].max_mw.min(capacity(link)));
                    let before = orders[link].min(greatest).max(least);
                    orders[link] = (before + left).min(greatest).max(least);
                    left -= orders[link] - before;
                }
            }
        }
    }

    /// Brings the orders within what the links can carry, and moves those between islands as far as that
    /// spares a deficit. No island exports at the cost of its own load.
    pub(crate) fn fit_dc_links(&mut self) {
        for (mw, capacity) in self.schedule.dc_mw.iter_mut().zip(&self.topology.dc_capacity) {
            *mw = capacity.map_or(0.0, |capacity| mw.clamp(-capacity, capacity));
        }
        let running: Vec<usize> = self.topology.running_dc_links().collect();
        for _ in 0..if self.topology.islands.len() > 1 { running.len() + 1 } else { 0 } {
            let before = self.schedule.dc_mw.clone();
            running.iter().for_each(|&link| self.schedule.dc_mw[link] = self.fitting_order(link));
            if self.schedule.dc_mw == before {
                break;
            }
        }
        self.schedule.planned_exports =
            (0..self.topology.islands.len()).map(|at| self.dc_export_mw(at)).collect();
        self.sum_converter_draws();
    }

    fn fitting_order(&self, link: usize) -> f64 {
        let data = &self.network().dc_links[link];
        let mut islands: Vec<usize> = data.buses().map(|bus| self.topology.island(bus)).collect();
        islands.sort_unstable();
        islands.dedup();
        // For each island, the orders at which its units give between nothing and all they have.
        let bearable = |&island: &usize| {
            let (end, own) = (self.converters_in(link, island), &self.topology.islands[island]);
            let rest = own.net_load * self.load + self.dc_export_mw(island) - end.draw(self.dc_mw(link)).re;
            let [a, b] = [-rest, own.capacity - rest].map(|drawn| end.order_for(drawn));
            (islands.len() > 1 && a.is_finite() && b.is_finite()).then(|| (a.min(b), a.max(b)))
        };
        let ranges: Vec<(f64, f64)> = islands.iter().filter_map(bearable).collect();
        let (least, greatest) = self.dc_range(link);
        let wanted = ranges.iter().fold(self.dc_mw(link), |mw, &(low, high)| mw.clamp(low, high));
        // What one end asks for, the other need not give; but it can always stop the link.
        let limits = ranges.into_iter().chain([(least, greatest)]);
        limits.fold(wanted, |mw, (low, high)| mw.clamp(low.min(0.0), high.max(0.0)))
    }

    pub(super) fn sum_converter_draws(&mut self) {
        let Self { grid, topology, schedule, .. } = self;
        schedule.converted.resize(schedule.pd.len(), Complex64::ZERO);
        for (link, (mw, capacity)) in
            grid.network.dc_links.iter().zip(schedule.dc_mw.iter_mut().zip(&topology.dc_capacity))
        {
            link.buses().for_each(|bus| schedule.converted[bus] = Complex64::ZERO);
            *mw *= f64::from(capacity.is_some());
        }
        for link in topology.running_dc_links() {
            for end in &grid.network.dc_links[link].converters {
                schedule.converted[end.bus] += end.draw(schedule.dc_mw[link]);
            }
        }
    }
}
