//! Which DC links run, and the islands that they join or feed.

use super::Topology;
use crate::network::{Component, Graph, Network, Outage};

impl Topology {
    /// Starts every link that has not failed. Returns for each island whether one can join it to another.
    pub(super) fn offer_dc_links(&mut self, network: &Network, graph: &Graph) -> Vec<bool> {
        for (capacity, link) in self.dc_capacity.iter_mut().zip(&network.dc_links) {
            *capacity = link.in_service.then(|| link.capacity_mw());
        }
        for outage in &self.out {
            if let Component::DcLink(link) = outage.component {
                self.dc_capacity[link] = outage.derated_mw;
            }
        }
        self.switch_converters(network, graph);
        let mut has_source: Vec<bool> = self.islands.iter().map(|island| island.capacity > 0.0).collect();
        for bus in self.feeders(network, |island| self.islands[island].capacity > 0.0) {
            has_source[self.island(bus)] = true;
        }
        let mut is_linked = vec![false; self.islands.len()];
        for (link, _) in network.dc_links.iter().zip(&self.dc_capacity).filter(|(_, mw)| mw.is_some()) {
            let islands = || link.buses().map(|bus| self.island(bus));
            if islands().all(|island| has_source[island]) && islands().min() != islands().max() {
                islands().for_each(|island| is_linked[island] = true);
            }
        }
        is_linked
    }

    /// Has a voltage-source converter balance each island that it alone can feed, and stops the links with a dead end.
    pub(super) fn run_dc_links(&mut self, network: &Network, graph: &Graph) {
        for bus in self.feeders(network, |island| self.islands[island].slack.is_some()) {
            let island = self.island(bus);
            self.islands[island].slack.get_or_insert(bus);
        }
        self.stop_dead_dc_links(network, graph);
    }

    /// Stops the links that have an end in a de-energised island.
    pub(crate) fn stop_dead_dc_links(&mut self, network: &Network, graph: &Graph) {
        for (at, link) in network.dc_links.iter().enumerate() {
            if !link.buses().all(|bus| self.is_live(bus)) {
                self.dc_capacity[at] = None;
            }
        }
        self.switch_converters(network, graph);
    }

    /// The buses whose converters could feed their island's load from an island that `is_supplied`.
    fn feeders(&self, network: &Network, is_supplied: impl Fn(usize) -> bool) -> Vec<usize> {
        let feeder = |unit: &usize| {
            let (unit, is_on) = (&network.units[*unit], self.unit_on[*unit]);
            let (link, island) = (&network.dc_links[unit.converter?], self.island(unit.bus));
            let [from, to] = link.converters[..] else { return None };
            let (source, inflow) = if unit.bus == to.bus { (from, link.max_mw) } else { (to, -link.min_mw) };
            let is_wanted = !is_supplied(island) && self.islands[island].load > 0.0;
            (is_on && is_wanted && inflow > 0.0 && is_supplied(self.island(source.bus))).then_some(unit.bus)
        };
        self.converters.iter().filter_map(feeder).collect()
    }

    fn switch_converters(&mut self, network: &Network, graph: &Graph) {
        for at in 0..self.converters.len() {
            let (unit, component) = (self.converters[at], Component::Unit(self.converters[at]));
            let runs = network.units[unit].converter.is_some_and(|link| self.dc_capacity[link].is_some())
                && self.out.iter().all(|outage| outage.component != component);
            if runs != self.unit_on[unit] {
                self.switch(network, graph, component, (!runs).then_some(Outage::full(component)));
            }
        }
    }

    /// The links that run.
    pub fn running_dc_links(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.dc_capacity.len()).filter(|&link| self.dc_capacity[link].is_some())
    }

    /// The link whose converter balances an island that has no capacity of its own.
    pub(crate) fn feeding_link(&self, network: &Network, island: usize) -> Option<usize> {
        let slack = self.islands[island].slack.filter(|_| self.islands[island].capacity == 0.0)?;
        let here =
            self.converters.iter().filter(|&&unit| self.unit_on[unit] && network.units[unit].bus == slack);
        here.filter_map(|&unit| network.units[unit].converter).next()
    }

    /// An energised island and those that running links join it to, in their order.
    pub(crate) fn linked_islands(&self, network: &Network, island: usize) -> Vec<usize> {
        let (mut found, mut next) = (vec![island], 0);
        while let Some(&reached) = found.get(next) {
            for link in self.running_dc_links().map(|link| &network.dc_links[link]) {
                for other in link.buses().map(|bus| self.island(bus)) {
                    if !found.contains(&other) && link.buses().any(|bus| self.island(bus) == reached) {
                        found.push(other);
                    }
                }
            }
            next += 1;
        }
        found.sort_unstable();
        found
    }

    /// The energised islands, in the groups that running links join.
    pub(crate) fn island_groups(&self, network: &Network) -> impl Iterator<Item = Vec<usize>> {
        let group = move |island| Some(self.linked_islands(network, island)).filter(|all| all[0] == island);
        self.live_islands().filter_map(group)
    }
}
