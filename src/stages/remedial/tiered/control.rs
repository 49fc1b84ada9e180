//! One thing that an operator can move: what it costs, and what moving it does to a point.

use num_complex::Complex64;

use crate::network::{Branch, Component, LoadClass, Network};
use crate::point::plants::schedule_plant;
use crate::point::{Action, Point, Transfer};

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
    Mw(usize),
    Interchange(i64),
    Shed(usize, LoadClass),
    /// The share that is left of the fictitious sources, which stand in for a missing solution.
    Sources,
}

impl Device {
    /// The size of a sizeable move, in the device's own unit.
    pub fn scale(self, network: &Network) -> f64 {
        match self {
            Self::Voltage(_) | Self::Tap(_) => 0.04,
            Self::Shift(_) => 8.0,
            Self::Series(_) | Self::Sources => 0.35,
            _ => network.base_mva,
        }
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

    /// The (bus, MW) by which a unit of it raises the injections.
    pub fn injections(self) -> impl Iterator<Item = (usize, f64)> {
        let pair = match self {
            Self::Mw(bus) | Self::Shed(bus, _) => [Some((bus, 1.0)), None],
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

#[derive(Debug, Clone, Copy)]
pub struct Control {
    pub device: Device,
    pub tier: Tier,
    /// The value that costs nothing.
    pub rest: f64,
    /// The value that the search starts from.
    pub start: f64,
    pub range: (f64, f64),
    /// The distance between its real positions, counted from the bottom of its range.
    pub step: Option<f64>,
    /// Its cost as a multiple of its tier's.
    pub weight: f64,
}

impl Control {
    pub fn new(device: Device, tier: Tier, rest: f64, range: (f64, f64)) -> Self {
        Self { device, tier, rest, start: rest.clamp(range.0, range.1), range, step: None, weight: 1.0 }
    }

    /// The real positions on either side of `value`, unless it is on one. Where it rests is one.
    pub fn positions_around(&self, value: f64) -> Option<[f64; 2]> {
        let step = self.step?;
        let below = self.range.0 + step * ((value - self.range.0) / step).floor();
        let mut around = [below, (below + step).min(self.range.1)];
        if (around[0]..=around[1]).contains(&self.rest) {
            around[usize::from(self.rest > value)] = self.rest;
        }
        around.iter().all(|position| (position - value).abs() > 1e-9 * step).then_some(around)
    }

    /// Gives `point`, a copy of `base`, this control at `value`.
    pub fn set(&self, value: f64, point: &mut Point, base: &Point) {
        let change = value - self.rest;
        match self.device {
            Device::Voltage(bus) => point.topology.plants[bus].v_set = value,
            Device::Transfer { from, to } if value > 0.0 => {
                let load = unit_load(base, from) * value;
                if base.topology.is_live(from) {
                    add_load(point, from, -load);
                }
                add_load(point, to, load);
                point.adjustments.transfers.push(Transfer { from, to, mw: value });
            }
            _ if change == 0.0 => {}
            Device::Capacitor(bus) | Device::Svc(bus) => point.adjustments.shunts.push((bus, change)),
            Device::Reactor(bus) => point.adjustments.shunts.push((bus, -change)),
            Device::Shift(branch) | Device::Tap(branch) | Device::Series(branch) => {
                let original = base.branch(branch);
                self.device.adjust(point.adjustments.branch_mut(branch, original), original, value);
            }
            Device::Mvar(bus) => point.topology.plants[bus].qg = value,
            Device::Mw(bus) => schedule_plant(point, bus, value),
            Device::Shed(bus, _) => add_load(point, bus, -unit_load(base, bus) * value),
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
            Device::Capacitor(bus) | Device::Svc(bus) => vec![(bus, -Complex64::I * v[bus].norm_sqr() * mw)],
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
            Device::Shed(bus, _) => vec![(bus, -load(bus, bus))],
            Device::Transfer { from, to } if base.topology.is_live(from) => {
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
            Device::Interchange(area) => ("interchange", "high", format!("area {area}"), "MW more exported"),
            Device::Shed(at, LoadClass::Interruptible) => ("shed-interruptible", "high", bus(at), "MW"),
            Device::Shed(at, LoadClass::Firm) => ("shed-firm", "high", bus(at), "MW"),
            Device::Shed(at, LoadClass::Critical) => ("shed-critical", "high", bus(at), "MW"),
            Device::Sources => return None,
        };
        let moved = (after - before).abs() > 1e-5 * self.device.scale(network);
        moved.then_some(Action { action, tier: Some(tier), at, before, after, unit })
    }
}
