//! The quantities whose distributions are wanted, and their values at a point.

use std::sync::Arc;

use num_complex::Complex64;

use super::{Options, TransferOptions};
use crate::error::require;
use crate::network::{Component, Network};
use crate::point::{LOSS_OF_LOAD_MW, Point, Role};
use crate::solve::continuation::{Continuation, Course, Limits, MAX_LOADABILITY};
use crate::solve::growth::growing_buses;
use crate::stages::Setup;
use crate::{Error, Result};

/// A quantity, with the position of its bus, branch or unit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    Vm(usize),
    /// At a branch's more loaded end.
    Mva(usize),
    PFrom(usize),
    QFrom(usize),
    Pg(usize),
    Qg(usize),
    Losses,
    Transfer,
    /// At a branch's more loaded end, as its `from` end would carry it; in A, or else in pu.
    Current {
        branch: usize,
        in_amperes: bool,
    },
    Cost,
    Shed,
}

/// What the running units cost in an hour.
pub fn operating_cost(point: &Point) -> f64 {
    let units = point.network().units.iter().zip(point.unit_outputs()).enumerate();
    let running = units
        .filter(|(at, (unit, _))| point.topology.unit_on[*at] && point.flow.roles[unit.bus] != Role::Off);
    running.filter_map(|(_, (unit, output))| Some(unit.cost.as_ref()?.at(output.re))).sum()
}

/// The demand that is not served, MW.
pub fn shed_mw(point: &Point) -> f64 {
    let shed = (0..point.flow.v.len()).map(|bus| point.demand_mw(bus) - point.served_mw(bus));
    shed.filter(|&mw| mw > LOSS_OF_LOAD_MW).fold(0.0, |sum, mw| sum + mw)
}

/// The current that goes with a MVA at 1 pu at the `from` end of a branch.
fn current_per_mva(network: &Network, branch: usize, in_amperes: bool) -> f64 {
    let kv = network.buses[network.branches[branch].from].base_kv;
    if in_amperes { 1000.0 / (3f64.sqrt() * kv) } else { 1.0 / network.base_mva }
}

impl Quantity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Vm(_) => "vm",
            Self::Mva(_) => "mva",
            Self::PFrom(_) => "p_from",
            Self::QFrom(_) => "q_from",
            Self::Pg(_) => "pg",
            Self::Qg(_) => "qg",
            Self::Losses => "losses",
            Self::Transfer => "atc",
            Self::Current { .. } => "current",
            Self::Cost => "cost",
            Self::Shed => "shed",
        }
    }

    pub fn unit(self) -> &'static str {
        match self {
            Self::Vm(_) | Self::Current { in_amperes: false, .. } => "pu",
            Self::Current { .. } => "A",
            Self::Cost => "money/h",
            Self::Mva(_) => "MVA",
            Self::QFrom(_) | Self::Qg(_) => "Mvar",
            _ => "MW",
        }
    }

    pub fn place(self, network: &Network) -> String {
        match self {
            Self::Vm(bus) => format!("bus:{}", network.buses[bus].id),
            Self::Mva(branch) | Self::PFrom(branch) | Self::QFrom(branch) | Self::Current { branch, .. } => {
                Component::Branch(branch).name(network)
            }
            Self::Pg(unit) | Self::Qg(unit) => Component::Unit(unit).name(network),
            Self::Losses | Self::Transfer | Self::Cost | Self::Shed => "system".into(),
        }
    }

    /// A change too small to matter. A limit counts as broken only by more than this.
    pub fn resolution(self) -> f64 {
        match self {
            Self::Vm(_) => 1e-6,
            Self::Current { in_amperes: false, .. } => 1e-4,
            _ => 0.01,
        }
    }

    /// Whether it is the greater of two magnitudes, one at each end of a branch.
    pub fn has_ends(self) -> bool {
        matches!(self, Self::Mva(_) | Self::Current { .. })
    }

    /// The complex values at those ends.
    pub fn ends(self, point: &Point) -> Option<[Complex64; 2]> {
        match self {
            Self::Mva(branch) => Some(point.branch_flow(branch)),
            Self::Current { branch, in_amperes } => {
                let (data, flows) = (point.branch(branch), point.branch_flow(branch));
                let per_mva = current_per_mva(point.network(), branch, in_amperes);
                let vm =
                    |end: usize| point.flow.v[[data.from, data.to][end]].norm().max(f64::MIN_POSITIVE.sqrt());
                Some([0, 1].map(|end| flows[end] * (per_mva / vm(end))))
            }
            _ => None,
        }
    }

    /// The unit or the branch that it is of.
    pub fn owner(self) -> Option<Component> {
        match self {
            Self::Pg(unit) | Self::Qg(unit) => Some(Component::Unit(unit)),
            Self::Mva(branch) | Self::PFrom(branch) | Self::QFrom(branch) | Self::Current { branch, .. } => {
                Some(Component::Branch(branch))
            }
            _ => None,
        }
    }
}

#[derive(Clone)]
struct Corridor {
    options: TransferOptions,
    continuation: Continuation,
    sinks: Arc<[bool]>,
}

/// Reads every quantity off a solved point.
#[derive(Clone)]
pub struct Meter {
    pub quantities: Arc<[Quantity]>,
    /// The lower and the upper limit of each; infinite where it has none.
    pub limits: Arc<[(f64, f64)]>,
    transfer: Option<Corridor>,
}

impl Meter {
    pub fn new(options: &Options, setup: &mut Setup) -> Result<Self> {
        use Quantity::*;
        let transfer = options
            .transfer
            .map(|options| Corridor::new(options, setup))
            .transpose()
            .map_err(|error| error.under("transfer"))?;
        let (network, intact) = (&setup.grid.network, &setup.grid.intact);
        let buses = (0..network.buses.len()).filter(|&bus| intact.is_live(bus));
        let branches = (0..network.branches.len())
            .filter(|&branch| intact.branch_on[branch] && intact.is_live(network.branches[branch].from));
        let units = (0..network.units.len())
            .filter(|&unit| intact.unit_on[unit] && intact.is_live(network.units[unit].bus));
        let mut quantities: Vec<Quantity> = buses.map(Vm).collect();
        quantities.extend([Mva, PFrom, QFrom].into_iter().flat_map(|kind| branches.clone().map(kind)));
        quantities.extend([Pg, Qg].into_iter().flat_map(|kind| units.clone().map(kind)));
        quantities.extend(std::iter::once(Losses).chain(transfer.as_ref().map(|_| Transfer)));
        let in_amperes =
            branches.clone().all(|branch| network.buses[network.branches[branch].from].base_kv > 0.0);
        quantities.extend(branches.filter(|_| options.currents).map(|branch| Current { branch, in_amperes }));
        quantities.extend((options.cost || options.economic).then_some(Cost));
        quantities.extend(options.economic.then_some(Shed));
        let limits = |quantity: &Quantity| match (*quantity, &transfer) {
            (Vm(bus), _) => (network.buses[bus].v_min, network.buses[bus].v_max),
            (Mva(branch), _) => (f64::NEG_INFINITY, network.branches[branch].rating.unwrap_or(f64::INFINITY)),
            (Current { branch, in_amperes }, _) => {
                let rating = network.branches[branch].rating.unwrap_or(f64::INFINITY);
                (f64::NEG_INFINITY, rating * current_per_mva(network, branch, in_amperes))
            }
            (Shed, _) => (f64::NEG_INFINITY, 0.0),
            (Pg(unit), _) => (network.units[unit].pg.min(0.0), network.units[unit].p_max.max(0.0)),
            (Qg(unit), _) => (network.units[unit].q_min, network.units[unit].q_max),
            (Transfer, Some(transfer)) => (transfer.options.required_mw, f64::INFINITY),
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        };
        Ok(Self { limits: quantities.iter().map(limits).collect(), quantities: quantities.into(), transfer })
    }

    /// The value of each quantity. What has no voltage or does not run reads 0.
    pub fn read(&mut self, point: &Point) -> Vec<f64> {
        let flows: Vec<_> =
            (0..point.network().branches.len()).map(|branch| point.branch_flow(branch)).collect();
        let outputs = point.unit_outputs();
        let value = |quantity: &Quantity| match *quantity {
            Quantity::Vm(bus) => point.flow.v[bus].norm_sqr().sqrt(),
            Quantity::Mva(branch) => flows[branch][0].norm_sqr().max(flows[branch][1].norm_sqr()).sqrt(),
            Quantity::PFrom(branch) => flows[branch][0].re,
            Quantity::QFrom(branch) => flows[branch][0].im,
            Quantity::Pg(unit) => outputs[unit].re,
            Quantity::Qg(unit) => outputs[unit].im,
            Quantity::Losses => flows.iter().map(|[from, to]| from.re + to.re).sum(),
            Quantity::Transfer => self.transfer.as_mut().map_or(0.0, |transfer| transfer.mw(point)),
            Quantity::Current { .. } => {
                quantity.ends(point).into_iter().flatten().map(|end| end.norm()).fold(0.0, f64::max)
            }
            Quantity::Cost => operating_cost(point),
            Quantity::Shed => shed_mw(point),
        };
        self.quantities.iter().map(value).collect()
    }
}

impl Corridor {
    fn new(options: TransferOptions, setup: &mut Setup) -> Result<Self> {
        let (network, intact) = (&setup.grid.network, &setup.grid.intact);
        require(options.from != options.to, "to", "another area than `from`")?;
        require(options.required_mw >= 0.0, "required_mw", "0 or more")?;
        let under = |key: &'static str| {
            move |error| match error {
                Error::Option { cause, .. } => Error::option(key, cause),
                other => other,
            }
        };
        let sinks = growing_buses(network, &[options.to], &[]).map_err(under("to"))?;
        if !network.areas().0.contains(&options.from) {
            growing_buses(network, &[options.from], &[]).map_err(under("from"))?;
        }
        let sends =
            |&bus: &usize| network.buses[bus].area == options.from && intact.plants[bus].capacity > 0.0;
        require(intact.plant_buses.iter().any(sends), "from", "an area that has units")?;
        let limits = Limits {
            reactive: setup.flow_model.has_q_limits(),
            voltage: true,
            rating: true,
            ..Limits::default()
        };
        let course = Course { limits, max_step: 0.25, stop: MAX_LOADABILITY - 1.0 };
        setup.notes.push(format!(
            "The transfer capability is what can be added to each state with no further contingency, up to a rating, a voltage band or a collapse{}.",
            if options.mw_limits { ", or the capacity of the sending units" } else { ", whatever the capacity of the sending units" }
        ));
        Ok(Self {
            options,
            continuation: Continuation::new(setup.grid.clone(), sinks.clone(), course),
            sinks,
        })
    }

    /// The MW that the island with most of the receiving load can add. It is below 0 where the limits
    /// hold only with less, so that it changes smoothly through 0.
    fn mw(&mut self, point: &Point) -> f64 {
        let (topology, network) = (&point.topology, point.network());
        let received = |island: usize| {
            topology
                .buses_in(island)
                .filter(|&bus| self.sinks[bus])
                .map(|bus| point.schedule.pd[bus])
                .sum::<f64>()
        };
        let islands =
            topology.live_islands().map(|island| (island, received(island))).filter(|island| island.1 > 0.0);
        let Some((island, _)) = islands.max_by(|a, b| a.1.total_cmp(&b.1)) else { return 0.0 };
        let sends = |&bus: &usize| {
            network.buses[bus].area == self.options.from
                && topology.island(bus) == island
                && point.flow.roles[bus] != Role::Off
        };
        let room = |bus: usize| {
            topology.plants[bus].capacity - f64::from(self.options.mw_limits) * point.generation(bus).re
        };
        let senders = topology.plant_buses.iter().copied().filter(sends);
        let mut sources: Vec<(usize, f64)> = senders.clone().map(|bus| (bus, room(bus).max(0.0))).collect();
        let total: f64 = sources.iter().map(|source| source.1).sum();
        if total <= 0.0 {
            let plants = senders.filter(|&bus| topology.plants[bus].capacity > 0.0);
            return plants.map(room).reduce(f64::max).unwrap_or(0.0);
        }
        sources.iter_mut().for_each(|source| source.1 /= total);
        let mw = self.continuation.transfer_mw(point, island, &sources).unwrap_or(0.0);
        if self.options.mw_limits { mw.min(total) } else { mw }
    }
}
