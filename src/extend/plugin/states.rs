//! A batch of states, laid out for a plugin.

use std::ops::Range;

use super::abi;
use super::study::{complex, outage};
use crate::extend::{class_of, cut_at};
use crate::point::sharing::load_to_cover;
use crate::point::{Class, Point, Role, State};

/// The roles, in the order of their codes.
pub const ROLES: [Role; 6] = [Role::Off, Role::Slack, Role::Pv, Role::Pq, Role::AtQMax, Role::AtQMin];

pub fn role_code(role: Role) -> u8 {
    ROLES.iter().position(|&known| known == role).unwrap_or(0) as u8
}

/// A point to show to a plugin.
#[derive(Clone, Copy)]
pub struct Shown<'a> {
    pub point: &'a Point,
    /// Its state, once all the stages are done with it.
    pub state: Option<&'a State>,
}

/// The arrays that [`abi::State`]s point into, for several points one after another.
#[derive(Clone, Default)]
pub struct StateData {
    pub buses: Vec<abi::BusState>,
    units: Vec<abi::UnitState>,
    branches: Vec<abi::BranchState>,
    pub reduced: Vec<abi::Reduced>,
    islands: Vec<abi::Island>,
    out: Vec<abi::Outage>,
    /// For each point, its islands and its outages.
    spans: Vec<[Range<usize>; 2]>,
}

impl StateData {
    pub fn fill(&mut self, shown: &[Shown], with_flows: bool) {
        self.buses.clear();
        self.units.clear();
        self.branches.clear();
        self.islands.clear();
        self.out.clear();
        self.spans.clear();
        for &shown in shown {
            let (islands, out) = (self.islands.len(), self.out.len());
            self.push_buses(shown);
            self.push_equipment(shown.point, with_flows);
            self.islands.extend((0..shown.point.topology.islands.len()).map(|at| island(shown.point, at)));
            self.out.extend(shown.point.topology.out.iter().map(outage));
            self.spans.push([islands..self.islands.len(), out..self.out.len()]);
        }
    }

    fn push_buses(&mut self, Shown { point, state }: Shown) {
        let Point { topology, schedule, flow, margins, .. } = point;
        self.buses.extend(topology.plants.iter().enumerate().map(|(bus, plant)| abi::BusState {
            v: complex(flow.v[bus]),
            pd: schedule.pd[bus],
            qd: schedule.qd[bus],
            shed_mw: state.map_or_else(|| cut_at(point, bus), |state| state.shed_at(bus)),
            margin: if margins.by_bus[bus].is_nan() { f64::INFINITY } else { margins.by_bus[bus] },
            v_set: plant.v_set,
            q_min: plant.q_min,
            q_max: plant.q_max,
            q_fixed: plant.qg,
            island: topology.island(bus),
            role: role_code(flow.roles[bus]),
            shunt_on: topology.shunt_on[bus],
        }));
    }

    /// A power flow must balance what the converters draw, and need not know them from loads.
    pub fn add_converters_to_loads(&mut self, shown: &[Shown]) {
        let withdrawals = shown.iter().flat_map(|Shown { point, .. }| {
            (0..point.flow.v.len()).map(|bus| point.schedule.withdrawal(bus))
        });
        self.buses.iter_mut().zip(withdrawals).for_each(|(bus, mva)| (bus.pd, bus.qd) = (mva.re, mva.im));
    }

    fn push_equipment(&mut self, point: &Point, with_flows: bool) {
        let topology = &point.topology;
        let outputs = if with_flows { point.unit_outputs() } else { Vec::new() };
        self.units.extend(point.network().units.iter().enumerate().map(|(at, unit)| {
            let on = topology.unit_on[at] && topology.is_live(unit.bus);
            let capacity = if on { topology.unit_capacity[at] } else { 0.0 };
            abi::UnitState {
                pg: point.schedule.pg[at],
                capacity,
                output: complex(outputs.get(at).copied().unwrap_or_default()),
                on,
            }
        }));
        self.branches.extend(topology.branch_on.iter().enumerate().map(|(at, &on)| {
            let [s_from, s_to] =
                if with_flows { point.branch_flow(at).map(complex) } else { Default::default() };
            abi::BranchState { s_from, s_to, on }
        }));
    }

    /// The point at position `at` of those that this was filled with.
    pub fn state(&self, at: usize, Shown { point, state }: Shown, round: u32) -> abi::State {
        let (network, [islands, out]) = (point.network(), self.spans[at].clone());
        let buses = &self.buses[at * network.buses.len()..][..network.buses.len()];
        let class = state
            .filter(|state| std::ptr::eq(&state.point, point))
            .map_or_else(|| class_of(point), |state| state.class);
        abi::State {
            number: point.number,
            load: point.load,
            margin: point.margins.least.unwrap_or(f64::INFINITY),
            shed_mw: state
                .map_or_else(|| buses.iter().map(|bus| bus.shed_mw).sum(), |state| state.shed.total()),
            state_class: match class {
                Class::Health => abi::CLASS_HEALTH,
                Class::Marginal => abi::CLASS_MARGINAL,
                Class::Emergency => abi::CLASS_EMERGENCY,
                Class::Collapse | Class::Untreatable => abi::CLASS_COLLAPSE,
            },
            round,
            solved: point.is_solved(),
            buses: buses.as_ptr(),
            units: self.units[at * network.units.len()..].as_ptr(),
            branches: self.branches[at * network.branches.len()..].as_ptr(),
            reduced: if self.reduced.is_empty() {
                std::ptr::null()
            } else {
                self.reduced[at * buses.len()..].as_ptr()
            },
            island_count: islands.len(),
            islands: self.islands[islands].as_ptr(),
            out_count: out.len(),
            out: self.out[out].as_ptr(),
            after: std::ptr::null(),
        }
    }
}

fn island(point: &Point, at: usize) -> abi::Island {
    let island = &point.topology.islands[at];
    abi::Island {
        load_mw: island.slack.map_or(0.0, |_| load_to_cover(point, at)),
        capacity_mw: island.capacity,
        slack: island.slack.unwrap_or(0),
        energised: island.slack.is_some(),
        solved: point.is_island_solved(at),
    }
}
