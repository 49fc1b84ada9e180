//! Static compensators: what sets them apart from a synchronous condenser.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Plant, Unit};

/// What a static compensator's limit is a limit of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
#[non_exhaustive]
pub enum CompensatorKind {
    /// Its susceptance, so that its Mvar there go with the square of the voltage.
    Svc,
    /// Its current, so that they go with the voltage.
    Statcom,
}

impl CompensatorKind {
    /// The power of the voltage that its limits go with.
    pub fn exponent(self) -> i32 {
        match self {
            Self::Svc => 2,
            Self::Statcom => 1,
        }
    }
}

/// Makes a [`Unit`] an SVC or a STATCOM. The unit's reactive limits are then those at 1 pu.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Compensator {
    /// Which of the two it is.
    pub kind: CompensatorKind,
    /// How far the voltage falls below the set-point for each Mvar of current at 1 pu that it gives, pu.
    pub droop: f64,
    /// Whether the droop goes by its Mvar instead of its current.
    pub droops_by_power: bool,
}

impl Compensator {
    /// One whose droop goes by its current.
    pub fn new(kind: CompensatorKind, droop: f64) -> Self {
        Self { kind, droop, droops_by_power: false }
    }

    /// The fall in the voltage for each Mvar, where its bus is at `vm`.
    pub(crate) fn droop_at(&self, vm: f64) -> f64 {
        if self.droops_by_power { self.droop } else { self.droop / vm }
    }
}

impl Unit {
    /// `machine`, `svc`, `statcom` or `converter`.
    pub fn kind(&self) -> &'static str {
        match self.compensator.map(|compensator| compensator.kind) {
            Some(CompensatorKind::Svc) => "svc",
            Some(CompensatorKind::Statcom) => "statcom",
            None if self.converter.is_some() => "converter",
            None => "machine",
        }
    }

    /// Its (least, greatest) Mvar at `mw`, with its bus at `vm`.
    pub fn q_range(&self, mw: f64, vm: f64) -> (f64, f64) {
        let (least, greatest) = self.q_limits_at(mw);
        let factor = self.compensator.map_or(1.0, |compensator| vm.powi(compensator.kind.exponent()));
        (least * factor, greatest * factor)
    }
}

/// The Mvar at 1 pu, among some total, that go with the voltage and with its square.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct VoltageTerms(pub f64, pub f64);

impl VoltageTerms {
    /// What they add at `vm` to the total at 1 pu.
    pub fn beyond(self, vm: f64) -> f64 {
        self.0 * (vm - 1.0) + self.1 * (vm * vm - 1.0)
    }

    /// Its derivative by ln V.
    pub fn slope(self, vm: f64) -> f64 {
        self.0 * vm + 2.0 * self.1 * vm * vm
    }

    /// Its second.
    pub fn curvature(self, vm: f64) -> f64 {
        self.0 * vm + 4.0 * self.1 * vm * vm
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self(self.0 * factor, self.1 * factor)
    }
}

/// What the compensators of a bus add to its [`Plant`].
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Compensation {
    /// Of the lower and the upper limit.
    pub limits: [VoltageTerms; 2],
    /// The Mvar, and the Mvar of current, for each pu below the set-point; 0 if the voltage is held stiffly.
    gains: (f64, f64),
}

impl Plant {
    /// Takes in the compensators among its running units. They droop only where nothing else at the bus
    /// holds its voltage, and `may_droop`.
    pub(super) fn compensate<'a>(&mut self, units: impl Iterator<Item = &'a Unit>, mut may_droop: bool) {
        let (mut gains, mut weighted) = ((0.0, 0.0), 0.0);
        for unit in units {
            may_droop &= unit.compensator.is_some_and(|own| own.droop > 0.0) || unit.q_min == unit.q_max;
            let Some(own) = unit.compensator else { continue };
            for (terms, limit) in self.compensation.limits.iter_mut().zip([unit.q_min, unit.q_max]) {
                let term = if own.kind == CompensatorKind::Svc { &mut terms.1 } else { &mut terms.0 };
                *term += if limit.is_finite() { limit } else { 0.0 };
            }
            if own.droop > 0.0 {
                *(if own.droops_by_power { &mut gains.0 } else { &mut gains.1 }) += 1.0 / own.droop;
                weighted += unit.v_set / own.droop;
            }
        }
        if may_droop && weighted > 0.0 {
            (self.compensation.gains, self.v_set) = (gains, weighted / (gains.0 + gains.1));
        }
    }

    /// Whether its voltage falls as its Mvar rise. Its bus is then a PQ bus while it is in control.
    pub fn has_droop(&self) -> bool {
        self.compensation.gains != (0.0, 0.0)
    }

    /// Its (least, greatest) Mvar with its bus at `vm`.
    pub fn q_range(&self, vm: f64) -> (f64, f64) {
        let [least, greatest] = self.compensation.limits;
        (self.q_min + least.beyond(vm), self.q_max + greatest.beyond(vm))
    }

    fn gain(&self, vm: f64) -> f64 {
        self.compensation.gains.0 + self.compensation.gains.1 * vm
    }

    /// The Mvar of its droop line at 1 pu, and the terms among them.
    pub(crate) fn droop_line(&self) -> (f64, VoltageTerms) {
        let (by_power, by_current) = self.compensation.gains;
        ((self.v_set - 1.0) * self.gain(1.0), VoltageTerms(self.v_set * by_current - by_power, -by_current))
    }

    /// The set-point at which it gives `mvar` at `vm`.
    pub(crate) fn set_point_for(&self, vm: f64, mvar: f64) -> f64 {
        if self.has_droop() { vm + mvar / self.gain(vm) } else { vm }
    }

    /// The voltages at which it meets its (upper, lower) limit: without droop, both are the set-point.
    pub(crate) fn control_range(&self) -> (f64, f64) {
        if !self.has_droop() {
            return (self.v_set, self.v_set);
        }
        let (mvar, line) = self.droop_line();
        let meeting = |limit: f64, terms: VoltageTerms| {
            if limit.is_infinite() {
                return -limit;
            }
            // The line less the limit is a·V² + b·V + c, and falls through 0 at its upper root.
            let (a, b) = (line.1 - terms.1, line.0 - terms.0);
            let c = mvar - limit - a - b;
            let root = (b * b - 4.0 * a * c).max(0.0).sqrt();
            if b < 0.0 { 2.0 * c / (root - b) } else { (b + root) / (-2.0 * a) }
        };
        let [least, greatest] = self.compensation.limits;
        (meeting(self.q_max, greatest), meeting(self.q_min, least))
    }
}
