//! One thing that an operator can move: what it costs, and what moving it does to a point.

use std::sync::Arc;

use num_complex::Complex64;

use crate::network::{Branch, Component, LoadClass, Network};
use crate::point::banks::Bank;
use crate::point::plants::schedule_plant;
use crate::point::{Action, Point, Transfer};

/// The power by which moves and excesses are weighed, whatever base the file has, MVA.
pub const SIZEABLE_MVA: f64 = 100.0;

/// The order in which controls are brought in. All from `Interchange` on are the report's high cost.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tier {
    Low,
    Moderate,
    Interchange,
    Shed(LoadClass),
}

impl Tier {
    /// What moving a control by its [`Device::scale`] costs.
    pub fn cost(self) -> f64 {
        match self {
            Self::Low => 1.0,
            Self::Moderate => 20.0,
            Self::Interchange => 100.0,
            Self::Shed(LoadClass::Interruptible) => 3000.0,
            Self::Shed(LoadClass::Firm) => 30_000.0,
            Self::Shed(LoadClass::Critical) => 300_000.0,
        }
    }
}

/// What a control sets, with the position of its bus or branch.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Device {
    Capacitor(usize),
    Reactor(usize),
    /// A bank of the network file, whose Mvar may have either sign.
    Bank(usize),
    Shift(usize),
    Mvar(usize),
    Voltage(usize),
    Tap(usize),
    Svc(usize),
    Series(usize),
    Transfer {
        from: usize,
        to: usize,
    },
    /// Load that is let go of here, for a transfer to pick up in another island.
    Release(usize),
    Mw(usize),
    /// The order of a DC link within the island.
    Order(usize),
    Interchange(i64),
    Shed(usize, LoadClass),
    /// The share that is left of the fictitious sources, which stand in for a missing solution.
    Sources,
}

impl Device {
    /// The size of a sizeable move, in the device's own unit.
    pub fn scale(self) -> f64 {
        match self {
            Self::Voltage(_) | Self::Tap(_) => 0.04,
            Self::Shift(_) => 8.0,
            Self::Series(_) | Self::Sources => 0.35,
            _ => SIZEABLE_MVA,
        }
    }

    /// Whether two settings are further apart than an optimiser's residue.
    pub fn differs(self, a: f64, b: f64) -> bool {
        (a - b).abs() > self.scale() * if matches!(self, Self::Shed(..)) { 1e-5 } else { 1e-4 }
    }

    pub fn branch(self) -> Option<usize> {
        match self {
            Self::Shift(branch) | Self::Tap(branch) | Self::Series(branch) => Some(branch),
            _ => None,
        }
    }

    /// Its setting in a branch that the search has not yet touched.
    pub fn setting_of(self, branch: &Branch) -> f64 {
        match self {
            Self::Shift(_) => branch.shift,
            Self::Tap(_) => branch.tap,
            _ => 0.0,
        }
    }

    fn adjust(self, branch: &mut Branch, original: &Branch, value: f64) {
        match self {
            Self::Shift(_) => branch.shift = value,
            Self::Tap(_) => branch.tap = value,
            _ => branch.x = original.x * (1.0 - value),
        }
    }

    /// The (bus, MW) by which a unit of it raises the injections. A DC link leaves an area's export as it is.
    pub fn injections(self) -> impl Iterator<Item = (usize, f64)> {
        let pair = match self {
            Self::Mw(bus) | Self::Shed(bus, _) | Self::Release(bus) => [Some((bus, 1.0)), None],
            Self::Transfer { from, to } => [Some((from, 1.0)), Some((to, -1.0))],
            _ => [None, None],
        };
        pair.into_iter().flatten()
    }
}

/// A MW of a bus's load with its Mvar.
fn unit_load(point: &Point, bus: usize) -> Complex64 {
    Complex64::new(1.0, point.mvar_per_mw(bus))
}

fn add_load(point: &mut Point, bus: usize, load: Complex64) {
    point.schedule.pd[bus] = (point.schedule.pd[bus] + load.re).max(0.0);
    point.schedule.qd[bus] += load.im;
}

#[derive(Debug, Clone)]
pub struct Control {
    pub device: Device,
    pub tier: Tier,
    /// The value that costs nothing.
    pub rest: f64,
    /// The value that the search starts from.
    pub start: f64,
    pub range: (f64, f64),
    /// Its real positions, if it is discrete. Where it rests is one too.
    pub positions: Option<Arc<[f64]>>,
    /// The bank that a [`Device::Bank`] is.
    pub bank: Option<Arc<Bank>>,
    /// Its cost as a multiple of its tier's.
    pub weight: f64,
}

impl Control {
    pub fn new(device: Device, tier: Tier, rest: f64, range: (f64, f64)) -> Self {
        Self {
            device,
            tier,
            rest,
            start: rest.clamp(range.0, range.1),
            range,
            positions: None,
            bank: None,
            weight: 1.0,
        }
    }

    /// The same, with `steps` equal steps from one end of its range to the other.
    pub fn in_steps(self, steps: u32) -> Self {
        let (least, most) = self.range;
        let position = |step: u32| least + (most - least) / f64::from(steps) * f64::from(step);
        Self { positions: Some((0..steps).map(position).chain([most]).collect()), ..self }
    }

    /// Where it can stand on either side of `value`: first towards where it rests, then away. `None` if it
    /// can stand at `value`.
    pub fn positions_around(&self, value: f64) -> Option<[f64; 2]> {
        let all = self.positions.as_ref()?.iter().copied().chain([self.rest]);
        let below = all.clone().filter(|&at| at <= value).reduce(f64::max)?;
        let above = all.filter(|&at| at >= value).reduce(f64::min)?;
        let is_between = (value - below).min(above - value) > 1e-9 * (above - below);
        is_between.then_some(if self.rest > value { [above, below] } else { [below, above] })
    }

    /// `value`, or the rest or the end of its range that lies within `distance` of it.
    pub fn snapped(&self, value: f64, distance: f64) -> f64 {
        let near =
            [self.rest, self.range.0, self.range.1].into_iter().find(|at| (at - value).abs() < distance);
        near.unwrap_or(value).clamp(self.range.0, self.range.1)
    }

    /// Gives `point`, a copy of `base`, this control at `value`.
    pub fn set(&self, value: f64, point: &mut Point, base: &Point) {
        let change = value - self.rest;
        match self.device {
            Device::Voltage(bus) => point.topology.plants[bus].v_set = value,
            Device::Transfer { from, to } if value > 0.0 => {
                let load = unit_load(base, from) * value;
                if base.topology.island(from) == base.topology.island(to) {
                    add_load(point, from, -load);
                }
                add_load(point, to, load);
                point.adjustments.transfers.push(Transfer { from, to, mw: value });
            }
            _ if change == 0.0 => {}
            Device::Capacitor(bus) | Device::Svc(bus) => point.adjustments.shunts.push((bus, change)),
            Device::Reactor(bus) => point.adjustments.shunts.push((bus, -change)),
            Device::Bank(_) => self.bank.iter().for_each(|bank| bank.set(point, value)),
            Device::Order(link) => point.set_dc_mw(link, value),
            Device::Shift(branch) | Device::Tap(branch) | Device::Series(branch) => {
                let original = base.branch(branch);
                self.device.adjust(point.adjustments.branch_mut(branch, original), original, value);
            }
            Device::Mvar(bus) => point.topology.plants[bus].qg = value,
            Device::Mw(bus) => schedule_plant(point, bus, value),
            Device::Shed(bus, _) | Device::Release(bus) => {
                add_load(point, bus, -unit_load(base, bus) * value)
            }
            Device::Transfer { .. } | Device::Interchange(_) | Device::Sources => {}
        }
    }

    /// The (bus, pu) more that buses lack for each unit of it, while the voltages stand still. For a
    /// branch's device they are also the changes in the flows at its ends.
    pub fn drain(&self, value: f64, point: &Point, base: &Point) -> Vec<(usize, Complex64)> {
        let (v, mw) = (&point.flow.v, 1.0 / point.network().base_mva);
        let load = |owner: usize, at: usize| {
            point.network().buses[at].draw(unit_load(base, owner) * mw, v[at].norm()).power
        };
        match self.device {
            Device::Capacitor(bus) | Device::Svc(bus) | Device::Bank(bus) => {
                vec![(bus, -Complex64::I * v[bus].norm_sqr() * mw)]
            }
            Device::Reactor(bus) => vec![(bus, Complex64::I * v[bus].norm_sqr() * mw)],
            Device::Shift(index) | Device::Tap(index) | Device::Series(index) => {
                const NUDGE: f64 = 1e-6;
                let mut branch = point.branch(index).clone();
                let [down, up] = [-NUDGE, NUDGE].map(|nudge| {
                    self.device.adjust(&mut branch, base.branch(index), value + nudge);
                    branch.flows(v)
                });
                let slope = |end: usize| (up[end] - down[end]) / (2.0 * NUDGE);
                vec![(branch.from, slope(0)), (branch.to, slope(1))]
            }
            Device::Mvar(bus) => vec![(bus, -Complex64::I * mw)],
            Device::Mw(bus) => vec![(bus, Complex64::from(-mw))],
            Device::Shed(bus, _) | Device::Release(bus) => vec![(bus, -load(bus, bus))],
            Device::Order(link) => {
                let converters = point.network().dc_links[link].converters.iter();
                converters.map(|end| (end.bus, end.slope(value) * mw)).collect()
            }
            Device::Transfer { from, to } if base.topology.island(from) == base.topology.island(to) => {
                vec![(from, -load(from, from)), (to, load(from, to))]
            }
            Device::Transfer { from, to } => vec![(to, load(from, to))],
            Device::Voltage(_) | Device::Interchange(_) | Device::Sources => Vec::new(),
        }
    }

    /// The record of moving it from `before` to `after`.
    pub fn action(&self, network: &Network, before: f64, after: f64) -> Option<Action> {
        let bus = |bus: usize| format!("bus {}", network.buses[bus].id);
        let branch = |branch: usize| Component::Branch(branch).name(network);
        let (action, tier, at, unit) = match self.device {
            Device::Capacitor(at) => ("capacitor", "low", bus(at), "Mvar"),
            Device::Reactor(at) => ("reactor", "low", bus(at), "Mvar"),
            Device::Bank(at) => ("bank", "low", bus(at), "Mvar"),
            Device::Shift(at) => ("phase-shifter", "low", branch(at), "degrees"),
            Device::Mvar(at) => ("generator-mvar", "low", bus(at), "Mvar"),
            Device::Voltage(at) => ("generator-voltage", "low", bus(at), "pu"),
            Device::Tap(at) => ("tap", "low", branch(at), "ratio"),
            Device::Svc(at) => ("svc", "low", bus(at), "Mvar"),
            Device::Series(at) => ("series-compensator", "low", branch(at), "share of x"),
            Device::Transfer { from, to } => {
                ("load-transfer", "low", format!("{} to {}", bus(from), bus(to)), "MW")
            }
            Device::Mw(at) => ("redispatch", "moderate", bus(at), "MW"),
            Device::Order(link) => ("dc-order", "moderate", Component::DcLink(link).name(network), "MW"),
            Device::Interchange(area) => ("interchange", "high", format!("area {area}"), "MW more exported"),
            Device::Shed(at, LoadClass::Interruptible) => ("shed-interruptible", "high", bus(at), "MW"),
            Device::Shed(at, LoadClass::Firm) => ("shed-firm", "high", bus(at), "MW"),
            Device::Shed(at, LoadClass::Critical) => ("shed-critical", "high", bus(at), "MW"),
            Device::Release(_) | Device::Sources => return None,
        };
        self.device.differs(before, after).then_some(Action {
            action,
            tier: Some(tier),
            at,
            before,
            after,
            unit,
        })
    }
}
