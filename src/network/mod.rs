//! The grid as data: buses, branches, units, how they fail, and the islands they form.

mod angles;
mod capability;
mod compensator;
mod component;
mod controls;
mod cost;
mod dc_link;
mod demand;
mod graph;
mod labels;
mod outages;
mod topology;
mod voltage_dependence;

use std::collections::HashMap;

use num_complex::Complex64;

pub use capability::CapabilityLine;
pub(crate) use compensator::VoltageTerms;
pub use compensator::{Compensator, CompensatorKind};
pub use component::{Component, Outage};
pub use controls::{Controls, Regulator, RemoteControl, Stepped};
pub use cost::Cost;
pub use dc_link::{Converter, DcLink};
pub use demand::{LoadClass, LoadClasses};
pub use graph::Graph;
pub(crate) use labels::Equipment;
pub use outages::{FailureMode, HOURS_PER_YEAR, OutageModel, Rates, Reliability};
pub use topology::{Island, Plant, Topology};
pub use voltage_dependence::{Draw, Motor, VoltageDependence};

/// How the name of a unit that stands for the grid beyond begins.
pub(crate) const INFINITE_BUS: &str = "infinite bus";

/// What a bus holds fixed in the network file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum BusKind {
    /// Real and reactive power.
    #[default]
    Pq,
    /// Real power and voltage magnitude.
    Pv,
    /// Voltage magnitude and angle.
    Reference,
    /// Nothing: the bus is out of service, and its load is not demand.
    Isolated,
}

/// A node of the network.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Bus {
    /// The number that the file gives it.
    pub id: u64,
    /// The name that the file gives it, if any.
    pub name: Option<String>,
    /// What it holds fixed.
    pub kind: BusKind,
    /// Real load, MW.
    pub pd: f64,
    /// Reactive load, Mvar.
    pub qd: f64,
    /// The MW and Mvar, among `pd` and `qd`, that stay as they are when the load is scaled.
    pub fixed_load: Complex64,
    /// Shunt conductance, as MW drawn at 1 pu.
    pub gs: f64,
    /// Shunt susceptance, as Mvar injected at 1 pu.
    pub bs: f64,
    /// The area's number.
    pub area: i64,
    /// The zone's number.
    pub zone: i64,
    /// Stored voltage magnitude, pu.
    pub vm: f64,
    /// Stored voltage angle, degrees.
    pub va: f64,
    /// Nominal voltage, kV; 0 when the file does not say.
    pub base_kv: f64,
    /// Lower end of the voltage band, pu.
    pub v_min: f64,
    /// Upper end of the voltage band, pu.
    pub v_max: f64,
    /// The share of its load in each class.
    pub classes: LoadClasses,
    /// What a MW shed here costs beside a MW elsewhere. It only breaks ties in the total shed.
    pub shed_cost: f64,
    /// How its load follows its voltage.
    pub voltage_dependence: VoltageDependence,
    /// How its reactive load does, where that differs. With this set, a negative load follows both.
    pub reactive_dependence: Option<VoltageDependence>,
    /// Whether it has a switched shunt, which may stand at 0 Mvar.
    pub has_switched_shunt: bool,
    /// Where it is: (x, y), or (longitude, latitude) in degrees.
    pub position: Option<(f64, f64)>,
}

impl Bus {
    /// Whether there is a shunt here that could fail.
    pub fn has_shunt(&self) -> bool {
        self.gs != 0.0 || self.bs != 0.0 || self.has_switched_shunt
    }

    /// What a load of `nominal` at 1 pu draws here at `vm`.
    pub fn draw(&self, nominal: Complex64, vm: f64) -> Draw {
        self.voltage_dependence.draw_beside(self.reactive_dependence.as_ref(), nominal, vm)
    }
}

/// A generating unit, or a compensator (`p_max` of 0).
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Unit {
    /// Position of its bus in [`Network::buses`].
    pub bus: usize,
    /// Scheduled real power, MW.
    pub pg: f64,
    /// Scheduled reactive power, Mvar; it counts only on a PQ bus.
    pub qg: f64,
    /// Least reactive power, Mvar.
    pub q_min: f64,
    /// Greatest reactive power, Mvar.
    pub q_max: f64,
    /// What narrows that range as its MW change; see [`Unit::q_limits_at`].
    pub capability: Vec<CapabilityLine>,
    /// Voltage set-point, pu.
    pub v_set: f64,
    /// Least real power, MW. Dispatch ignores it, since a unit can be off.
    pub p_min: f64,
    /// Greatest real power, MW.
    pub p_max: f64,
    /// Whether the file has it in service.
    pub in_service: bool,
    /// Its production cost, if the file has costs.
    pub cost: Option<Cost>,
    /// The name that the file gives it, if any.
    pub name: Option<String>,
    /// The id that tells it from the other units of its bus, if the file has such ids.
    pub circuit: Option<String>,
    /// Whether `p_max` only stands in for a limit that the file does not give.
    pub lacks_p_max: bool,
    /// What drives it, in the file's own word: `coal`, `ng`, `wind`.
    pub fuel: Option<String>,
    /// Its prime mover or its kind, in the file's own word: `ST`, `CT`, `PV`.
    pub technology: Option<String>,
    /// Its characteristic, if it is an SVC or a STATCOM.
    pub compensator: Option<Compensator>,
    /// The position of the DC link whose converter it is, if it is one. It stops with that link.
    pub converter: Option<usize>,
    /// Whether it is a device that stays after all other units and has random numbers of its own, so that
    /// it moves no other unit's row or draws. No class default applies to it.
    pub(crate) is_trailing: bool,
}

impl Unit {
    /// Whether a reader put it at a reference bus that had none, to stand for the grid beyond.
    pub(crate) fn is_infinite_bus(&self) -> bool {
        self.name.as_ref().is_some_and(|name| name.starts_with(INFINITE_BUS))
    }

    /// Whether it is a converter that no file counts among its units, and that fails only with its link.
    pub(crate) fn is_part_of_link(&self) -> bool {
        self.is_trailing && self.converter.is_some()
    }

    /// Whether it is a load that can be cut at will, written as a unit with Pmin < 0 = Pmax.
    pub fn is_dispatchable_load(&self) -> bool {
        self.p_min < 0.0 && self.p_max == 0.0
    }
}

/// A line or a transformer, as a π section behind an ideal transformer at the `from` end.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Branch {
    /// Position of the tapped end in [`Network::buses`].
    pub from: usize,
    /// Position of the other end.
    pub to: usize,
    /// Series resistance, pu.
    pub r: f64,
    /// Series reactance, pu.
    pub x: f64,
    /// The series impedance that the current into the `to` end meets, pu, where that is not `r` and `x`.
    /// Only a network's equivalent has one.
    pub reverse_impedance: Option<Complex64>,
    /// Total charging susceptance, pu.
    pub b: f64,
    /// Long-term rating, MVA; `None` is unlimited.
    pub rating: Option<f64>,
    /// Whether `rating` limits the current. It is then the MVA of that current at 1 pu.
    pub rating_is_current: bool,
    /// Whether it is a transformer or one of its windings.
    pub is_transformer: bool,
    /// Turns ratio; 1 for a line.
    pub tap: f64,
    /// Phase shift, degrees.
    pub shift: f64,
    /// Whether the file has it in service.
    pub in_service: bool,
    /// Admittances to ground at the (from, to) buses that go out with it, pu: line reactors, magnetising.
    pub end_shunts: [Complex64; 2],
    /// The name that the file gives it, if any.
    pub name: Option<String>,
    /// The id that tells it from the branches in parallel, if the file has such ids.
    pub circuit: Option<String>,
}

impl Branch {
    /// The matrix that takes the voltages at (from, to) to the currents into those ends, pu.
    pub fn admittance(&self) -> [[Complex64; 2]; 2] {
        let series = Complex64::new(self.r, self.x).inv();
        let (reverse, charging) =
            (self.reverse_impedance.map_or(series, |z| z.inv()), Complex64::new(0.0, self.b / 2.0));
        let ratio = Complex64::from_polar(self.tap, self.shift.to_radians());
        let [at_from, at_to] = self.end_shunts;
        [
            [(series + charging) / ratio.norm_sqr() + at_from, -series / ratio.conj()],
            [-reverse / ratio, reverse + charging + at_to],
        ]
    }

    /// The MW that a radian across it drives in the DC model, pu.
    pub fn dc_susceptance(&self) -> f64 {
        1.0 / (self.x * self.tap)
    }

    /// The power flowing into the (from, to) ends at the bus voltages `v`, pu.
    pub fn flows(&self, v: &[Complex64]) -> [Complex64; 2] {
        let ends = [v[self.from], v[self.to]];
        let y = self.admittance();
        [0, 1].map(|end| ends[end] * (y[end][0] * ends[0] + y[end][1] * ends[1]).conj())
    }
}

/// A power network. Every list keeps the file's order, out-of-service rows included.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Network {
    /// The power base of all per-unit values, MVA.
    pub base_mva: f64,
    /// The buses.
    pub buses: Vec<Bus>,
    /// The units and compensators.
    pub units: Vec<Unit>,
    /// The lines and transformers.
    pub branches: Vec<Branch>,
    /// The DC links.
    pub dc_links: Vec<DcLink>,
    /// The three branches of each three-winding transformer. They meet at the `to` bus of the first.
    pub three_winding: Vec<[usize; 3]>,
    /// Remote voltage control, tap changers and switched shunts.
    pub controls: Controls,
    /// What the file holds that this model does not, and what was assumed in reading it.
    pub notes: Vec<String>,
    pub(crate) ranking_weights: RankingWeights,
    positions: HashMap<u64, usize>,
    labels: labels::Labels,
}

/// By position, the weights in the performance indices that are not 1.
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct RankingWeights {
    pub buses: HashMap<usize, f64>,
    pub branches: HashMap<usize, f64>,
}

impl Network {
    /// A network of these parts. Whatever touches an isolated bus is taken out of service.
    ///
    /// # Panics
    /// If a unit or a branch names a position outside `buses`.
    pub fn new(base_mva: f64, buses: Vec<Bus>, mut units: Vec<Unit>, mut branches: Vec<Branch>) -> Self {
        let connected = |bus: usize| buses[bus].kind != BusKind::Isolated;
        for unit in &mut units {
            unit.in_service &= connected(unit.bus);
        }
        for branch in &mut branches {
            branch.in_service &= connected(branch.from) & connected(branch.to);
        }
        let positions = buses.iter().enumerate().map(|(position, bus)| (bus.id, position)).collect();
        let (three_winding, controls, notes, labels, dc_links, ranking_weights) = Default::default();
        Self {
            base_mva,
            buses,
            units,
            branches,
            dc_links,
            three_winding,
            controls,
            notes,
            ranking_weights,
            positions,
            labels,
        }
    }

    /// Adds a unit after the others, but before any trailing devices unless it is one. Returns its position.
    pub(crate) fn add_unit(&mut self, unit: Unit) -> usize {
        let position = self.units.partition_point(|other| unit.is_trailing || !other.is_trailing);
        self.units.insert(position, unit);
        self.labels = labels::Labels::default();
        position
    }

    /// What the DC links lose at their scheduled orders, MW.
    pub(crate) fn dc_losses_mw(&self) -> f64 {
        self.dc_links.iter().filter(|link| link.in_service).fold(0.0, |sum, link| sum + link.loss_mw(link.mw))
    }

    /// The position in [`Self::buses`] of the bus numbered `id`.
    pub fn bus_position(&self, id: u64) -> Option<usize> {
        self.positions.get(&id).copied()
    }

    /// The same for a number that a user has written.
    pub(crate) fn bus_numbered(&self, id: &str) -> Option<usize> {
        self.bus_position(id.trim().parse().ok()?)
    }

    /// The sum of the positive loads in service, MW.
    pub fn load_mw(&self) -> f64 {
        self.buses.iter().filter(|bus| bus.kind != BusKind::Isolated).map(|bus| bus.pd.max(0.0)).sum()
    }

    /// Whether any load follows its voltage.
    pub fn has_voltage_dependent_load(&self) -> bool {
        self.buses
            .iter()
            .any(|bus| !bus.voltage_dependence.is_constant() || bus.reactive_dependence.is_some())
    }

    /// The capacity of the units in service, MW.
    pub fn capacity_mw(&self) -> f64 {
        self.units.iter().filter(|unit| unit.in_service).map(|unit| unit.p_max.max(0.0)).sum()
    }

    /// Whether any branch has a rating.
    pub fn has_ratings(&self) -> bool {
        self.branches.iter().any(|branch| branch.rating.is_some())
    }

    /// The area numbers in rising order, and for each bus the position of its area among them.
    pub fn areas(&self) -> (Vec<i64>, Vec<usize>) {
        let mut areas: Vec<i64> = self.buses.iter().map(|bus| bus.area).collect();
        areas.sort_unstable();
        areas.dedup();
        let of_bus = self.buses.iter().map(|bus| areas.partition_point(|&area| area < bus.area)).collect();
        (areas, of_bus)
    }
}
