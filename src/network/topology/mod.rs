//! What is running in one state, and the islands it forms.

mod dc_links;

use num_complex::Complex64;

use super::compensator::Compensation;
use super::{BusKind, Component, Graph, Network, Outage};

/// The running units of one bus, taken together.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Plant {
    /// How many units run.
    pub running: u32,
    /// Their capacity, MW.
    pub capacity: f64,
    /// The sum of their lower reactive limits at 1 pu, Mvar.
    pub q_min: f64,
    /// The sum of their upper reactive limits at 1 pu, Mvar.
    pub q_max: f64,
    /// The sum of their scheduled reactive power, Mvar.
    pub qg: f64,
    /// The set-point of the last of them, pu.
    pub v_set: f64,
    pub(crate) compensation: Compensation,
}

/// A set of buses that reach each other.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Island {
    /// The bus that balances it; `None` when it is de-energised, for want of capacity or of load.
    pub slack: Option<usize>,
    /// Its running capacity, MW.
    pub capacity: f64,
    /// The sum of its positive loads before the state's multiple, MW.
    pub load: f64,
    /// The sum of all its loads before that multiple, negative ones included, MW.
    pub net_load: f64,
}

/// The network after a set of outages.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Topology {
    /// The outages.
    pub out: Vec<Outage>,
    /// For each unit, whether it runs. A unit at 0 MW runs, and holds its voltage.
    pub unit_on: Vec<bool>,
    /// For each unit, the MW it can give: 0 when down, less than `p_max` when derated.
    pub unit_capacity: Vec<f64>,
    /// For each branch, whether it is closed.
    pub branch_on: Vec<bool>,
    /// For each bus, whether its shunt is connected.
    pub shunt_on: Vec<bool>,
    /// For each DC link, the MW that it can carry; `None` if it is down, or has a dead end.
    pub dc_capacity: Vec<Option<f64>>,
    /// For each bus, its running units.
    pub plants: Vec<Plant>,
    /// For each bus, the position of its island in `islands`.
    pub island_of: Vec<u32>,
    /// The islands, in the order of their first buses.
    pub islands: Vec<Island>,
    /// The buses that have a unit in service in the network file.
    pub plant_buses: Vec<usize>,
    /// The reference buses of the network file.
    references: Vec<usize>,
    /// Whether every one of them that runs holds its angle, and not only each island's slack.
    holds_references: bool,
    /// The references that energise an island with no load, as they do in the file.
    exporting: Vec<usize>,
    /// The units that could run, and have been stopped.
    idle: Vec<(usize, Option<Outage>)>,
    /// The units that are converters.
    converters: Vec<usize>,
    has_altered_plants: bool,
    /// Whether `island_of` may differ from that of the intact network.
    split: bool,
    /// Whether the loss of branches can split an island.
    can_split: bool,
    /// The MW that stand in for the file's loads; empty for the file's own.
    loads: Vec<f64>,
    /// The MW that stand in for the file's Pmax, with `None` for a unit that is off; empty for the file's own.
    available: Vec<Option<f64>>,
}

impl Topology {
    /// The network with nothing out.
    pub fn intact(network: &Network, graph: &Graph) -> Self {
        let buses = network.buses.len();
        let mut topology = Self {
            out: Vec::new(),
            unit_on: vec![false; network.units.len()],
            unit_capacity: vec![0.0; network.units.len()],
            branch_on: vec![false; network.branches.len()],
            shunt_on: vec![false; buses],
            dc_capacity: vec![None; network.dc_links.len()],
            converters: (0..network.units.len())
                .filter(|&unit| network.units[unit].in_service && network.units[unit].converter.is_some())
                .collect(),
            plants: vec![Plant::default(); buses],
            island_of: vec![0; buses],
            islands: Vec::new(),
            plant_buses: (0..buses).filter(|&bus| !graph.units_at(bus).is_empty()).collect(),
            references: (0..buses).filter(|&bus| network.buses[bus].kind == BusKind::Reference).collect(),
            holds_references: true,
            exporting: Vec::new(),
            idle: Vec::new(),
            has_altered_plants: false,
            split: true,
            can_split: true,
            loads: Vec::new(),
            available: Vec::new(),
        };
        for component in Component::all(network) {
            topology.switch(network, graph, component, None);
        }
        topology.set(network, graph, &[]);
        let exports = |&bus: &usize| {
            let island = topology.island(bus);
            topology.islands[island].load == 0.0 && topology.buses_in(island).nth(1).is_some()
        };
        topology.exporting = topology.references.iter().copied().filter(exports).collect();
        topology.energise(network, graph);
        topology
    }

    /// Replaces the outages with `out`, touching only what they change.
    pub fn set(&mut self, network: &Network, graph: &Graph, out: &[Outage]) {
        self.holds_references = true;
        while let Some((unit, _)) = self.idle.pop() {
            self.switch(network, graph, Component::Unit(unit), None);
        }
        for index in 0..if std::mem::take(&mut self.has_altered_plants) { self.plant_buses.len() } else { 0 }
        {
            self.gather_plant(network, graph, self.plant_buses[index]);
        }
        while let Some(outage) = self.out.pop() {
            self.switch(network, graph, outage.component, None);
        }
        // Remote control moves these plants' set-points.
        for &(bus, _) in network.controls.remote.iter().flat_map(|group| &group.plants) {
            self.gather_plant(network, graph, bus);
        }
        self.out.extend(out.iter().filter(|outage| outage.component.in_service(network)));
        for index in 0..self.out.len() {
            let outage = self.out[index];
            self.switch(network, graph, outage.component, Some(outage));
        }
        let split = self.can_split && graph.may_split(self.branches_out());
        if split || self.split {
            self.find_islands(network, graph);
        }
        self.split = split;
        self.energise(network, graph);
    }

    /// The same, but the units that have been stopped stay so, and the set-points stay where they were moved.
    pub(crate) fn set_keeping_operation(&mut self, network: &Network, graph: &Graph, out: &[Outage]) {
        let idle: Vec<usize> = self.idle_units().collect();
        let altered = self.plant_buses.iter().filter(|_| self.has_altered_plants);
        let set_points: Vec<(usize, f64)> = altered.map(|&bus| (bus, self.plants[bus].v_set)).collect();
        self.set(network, graph, out);
        for unit in idle {
            if self.unit_on[unit] && !self.is_slack(network.units[unit].bus) {
                self.stop(network, graph, unit);
            }
        }
        set_points
            .into_iter()
            .filter(|(_, v_set)| *v_set > 0.0)
            .for_each(|(bus, v_set)| self.move_set_point(bus, v_set));
    }

    /// Stops a running unit that is not needed. Its island's capacity still counts it.
    pub(crate) fn stop(&mut self, network: &Network, graph: &Graph, unit: usize) {
        let component = Component::Unit(unit);
        self.idle.push((unit, self.out.iter().copied().find(|outage| outage.component == component)));
        self.switch(network, graph, component, Some(Outage::full(component)));
    }

    /// The units that have been stopped, and could start.
    pub(crate) fn idle_units(&self) -> impl Iterator<Item = usize> {
        self.idle.iter().map(|&(unit, _)| unit)
    }

    /// Starts every stopped unit, at the set-point that its bus has.
    pub(crate) fn start_idle_units(&mut self, network: &Network, graph: &Graph) {
        while let Some((unit, derating)) = self.idle.pop() {
            let (bus, plant) = (network.units[unit].bus, self.plants[network.units[unit].bus]);
            self.switch(network, graph, Component::Unit(unit), derating);
            if plant.v_set > 0.0 {
                self.plants[bus].v_set = plant.v_set;
            }
        }
    }

    /// Gives the plant of a bus another set-point, until the next [`Self::set`].
    pub(crate) fn move_set_point(&mut self, bus: usize, v_set: f64) {
        (self.plants[bus].v_set, self.has_altered_plants) = (v_set, true);
    }

    /// Adds to the Mvar that the plant of a bus is scheduled to give, until the next [`Self::set`].
    pub(crate) fn change_mvar(&mut self, bus: usize, mvar: f64) {
        self.plants[bus].qg += mvar;
        self.has_altered_plants = true;
    }

    /// Whether a bus holds its angle: an island's slack, or a further reference of the file whose units run.
    pub fn is_slack(&self, bus: usize) -> bool {
        let is_reference = |bus: usize| self.references.binary_search(&bus).is_ok();
        self.islands[self.island(bus)].slack.is_some_and(|slack| {
            slack == bus
                || (self.holds_references
                    && self.plants[bus].running > 0
                    && is_reference(bus)
                    && is_reference(slack))
        })
    }

    /// The buses that hold their angles beside their islands' slacks.
    pub(crate) fn further_references(&self) -> impl Iterator<Item = usize> {
        let references = self.references.iter().copied();
        references.filter(|&bus| self.islands[self.island(bus)].slack != Some(bus) && self.is_slack(bus))
    }

    /// Makes those plants like any other, until the next [`Self::set`].
    pub(crate) fn release_references(&mut self) {
        self.holds_references = false;
    }

    /// Makes the compensators plants with fixed limits and no droop, until the next [`Self::set`].
    pub(crate) fn stiffen_compensators(&mut self) {
        self.plant_buses.iter().for_each(|&bus| self.plants[bus].compensation = Compensation::default());
        self.has_altered_plants = true;
    }

    /// Takes these bus loads and unit capacities in place of the file's; an empty list is the file's.
    /// A [`Self::set`] must follow.
    pub(crate) fn impose(
        &mut self,
        network: &Network,
        graph: &Graph,
        loads: &[Complex64],
        available: &[Option<f64>],
    ) {
        if !(loads.is_empty() && self.loads.is_empty()) {
            self.loads.clear();
            self.loads.extend(loads.iter().map(|load| load.re));
            self.sum_loads(network);
        }
        if self.available != available {
            available.clone_into(&mut self.available);
            for unit in (0..network.units.len()).filter(|&unit| network.units[unit].in_service) {
                if self.available_mw(network, unit) != self.unit_on[unit].then_some(self.unit_capacity[unit])
                {
                    self.switch(network, graph, Component::Unit(unit), None);
                }
            }
        }
    }

    fn available_mw(&self, network: &Network, unit: usize) -> Option<f64> {
        self.available.get(unit).copied().unwrap_or(Some(network.units[unit].p_max.max(0.0)))
    }

    /// Keeps the islands as they are, whatever branches are lost from now on.
    pub fn never_split(&mut self) {
        self.can_split = false;
    }

    /// The branches that are out, beyond those that the file has out of service.
    pub fn branches_out(&self) -> impl Iterator<Item = usize> {
        Outage::branches(&self.out)
    }

    /// Whether these further outages might split an island. `false` is certain.
    pub fn may_split(&self, graph: &Graph, further: &[Outage]) -> bool {
        let mut opened = Outage::branches(further).filter(|&branch| self.branch_on[branch]).peekable();
        opened.peek().is_some() && graph.may_split(self.branches_out().chain(opened))
    }

    /// The load of the de-energised islands at `load` times the network file's, MW.
    pub fn de_energised_mw(&self, load: f64) -> f64 {
        let dead = self.islands.iter().filter(|island| island.slack.is_none());
        dead.fold(0.0, |sum, island| sum + island.load * load)
    }

    /// The capacity that a further outage would take, MW.
    pub fn capacity_taken_by(&self, outage: &Outage) -> f64 {
        match outage.component {
            Component::Unit(unit) => (self.unit_capacity[unit] - outage.derated_mw.unwrap_or(0.0)).max(0.0),
            _ => 0.0,
        }
    }

    /// The position of the island that holds `bus`.
    pub fn island(&self, bus: usize) -> usize {
        self.island_of[bus] as usize
    }

    /// Whether `bus` is in an energised island.
    pub fn is_live(&self, bus: usize) -> bool {
        self.islands[self.island(bus)].slack.is_some()
    }

    /// The positions of the energised islands.
    pub fn live_islands(&self) -> impl Iterator<Item = usize> {
        (0..self.islands.len()).filter(|&island| self.islands[island].slack.is_some())
    }

    /// The buses of one island.
    pub fn buses_in(&self, island: usize) -> impl Iterator<Item = usize> + Clone {
        (0..self.island_of.len()).filter(move |&bus| self.island(bus) == island)
    }

    /// The running units of one island.
    pub fn units_in(&self, network: &Network, island: usize) -> impl Iterator<Item = usize> + Clone {
        let (unit_on, is_whole) = (&self.unit_on[..], self.islands.len() == 1);
        (0..unit_on.len()).filter(move |&unit| {
            unit_on[unit] && (is_whole || self.island(network.units[unit].bus) == island)
        })
    }

    fn switch(&mut self, network: &Network, graph: &Graph, component: Component, outage: Option<Outage>) {
        match component {
            Component::Branch(branch) => self.branch_on[branch] = outage.is_none(),
            Component::Shunt(bus) => self.shunt_on[bus] = outage.is_none(),
            // Whether a link runs is known only once the islands are.
            Component::DcLink(_) => {}
            Component::Unit(unit) => {
                let most = self.available_mw(network, unit);
                let capacity = outage.map_or(most, |outage| Some(outage.derated_mw?.min(most?)));
                self.unit_on[unit] = capacity.is_some();
                self.unit_capacity[unit] = capacity.unwrap_or(0.0);
                self.gather_plant(network, graph, network.units[unit].bus);
            }
        }
    }

    fn gather_plant(&mut self, network: &Network, graph: &Graph, bus: usize) {
        let (mut plant, mut is_compensated) = (Plant::default(), false);
        let running = graph.units_at(bus).iter().filter(|&&unit| self.unit_on[unit]);
        for &index in running.clone() {
            let unit = &network.units[index];
            plant.running += 1;
            plant.capacity += self.unit_capacity[index];
            plant.q_min += unit.q_min;
            plant.q_max += unit.q_max;
            plant.qg += unit.qg;
            plant.v_set = unit.v_set;
            is_compensated |= unit.compensator.is_some();
        }
        if is_compensated {
            // Under remote control the droop is that of another bus's voltage, and that loop sees to it.
            let mut remote = network.controls.remote.iter().flat_map(|group| &group.plants);
            let may_droop = network.buses[bus].kind == BusKind::Pv && remote.all(|plant| plant.0 != bus);
            plant.compensate(running.map(|&unit| &network.units[unit]), may_droop);
        }
        self.plants[bus] = plant;
    }

    fn find_islands(&mut self, network: &Network, graph: &Graph) {
        self.islands.clear();
        graph.walk(
            std::iter::empty(),
            |branch| self.branch_on[branch],
            |bus, reached_from| {
                if reached_from.is_none() {
                    self.islands.push(Island::default());
                }
                self.island_of[bus] = self.islands.len() as u32 - 1;
            },
        );
        self.sum_loads(network);
    }

    /// Sums in the file's order, so that the rounding does not depend on the path of a search.
    fn sum_loads(&mut self, network: &Network) {
        self.islands.iter_mut().for_each(|island| (island.load, island.net_load) = (0.0, 0.0));
        for (position, (bus, &island)) in network.buses.iter().zip(&self.island_of).enumerate() {
            if bus.kind != BusKind::Isolated {
                let pd = self.loads.get(position).copied().unwrap_or(bus.pd);
                self.islands[island as usize].load += pd.max(0.0);
                self.islands[island as usize].net_load += pd;
            }
        }
    }

    /// Decides which islands are live, and which DC links run.
    fn energise(&mut self, network: &Network, graph: &Graph) {
        self.sum_capacities();
        if network.dc_links.is_empty() {
            return self.choose_slacks(network, graph, &[]);
        }
        let is_linked = self.offer_dc_links(network, graph);
        self.choose_slacks(network, graph, &is_linked);
        self.run_dc_links(network, graph);
    }

    fn sum_capacities(&mut self) {
        let Self { islands, island_of, plants, plant_buses, .. } = self;
        islands.iter_mut().for_each(|island| (island.slack, island.capacity) = (None, 0.0));
        let is_whole = islands.len() == 1;
        for buses in plant_buses.chunk_by(|&a, &b| is_whole || island_of[a] == island_of[b]) {
            let island = &mut islands[island_of[buses[0]] as usize];
            island.capacity = buses.iter().fold(island.capacity, |sum, &bus| sum + plants[bus].capacity);
        }
    }

    /// An island's slack is its first reference bus that still runs, or else its first bus with the most capacity.
    /// One with no load needs none, unless `is_linked` says that a DC link joins it to another.
    fn choose_slacks(&mut self, network: &Network, graph: &Graph, is_linked: &[bool]) {
        let Self { islands, island_of, plants, plant_buses, references, exporting, .. } = self;
        let has_demand = |island: &Island, bus: usize| {
            island.load > 0.0 || is_linked.get(island_of[bus] as usize) == Some(&true)
        };
        for &bus in references.iter().filter(|&&bus| plants[bus].running > 0) {
            let island = &mut islands[island_of[bus] as usize];
            let never_had_capacity =
                || graph.units_at(bus).iter().all(|&unit| network.units[unit].p_max <= 0.0);
            let balances = plants[bus].capacity > 0.0 || (island.capacity > 0.0 && never_had_capacity());
            if (balances && has_demand(island, bus)) || exporting.contains(&bus) {
                island.slack = island.slack.or(Some(bus));
            }
        }
        if islands.iter().all(|island| island.slack.is_some() || island.capacity == 0.0) {
            return;
        }
        for &bus in plant_buses.iter().filter(|&&bus| plants[bus].capacity > 0.0) {
            let island = &mut islands[island_of[bus] as usize];
            let beats =
                |slack: usize| plants[bus].capacity > plants[slack].capacity && !references.contains(&slack);
            if has_demand(island, bus) && island.slack.is_none_or(beats) {
                island.slack = Some(bus);
            }
        }
    }
}
