//! The operating limits that a point breaks.

use super::plants::PlantRange;
use super::{Point, Role};

/// How far past its limit a flow or a unit may be, MVA.
const POWER_TOLERANCE: f64 = 1e-3;
/// How far outside its band a voltage may be, pu.
const VOLTAGE_TOLERANCE: f64 = 1e-6;

/// A broken limit, with the position of its branch or bus.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Violation {
    /// A branch carries more than its rating, at either end.
    Overload(usize),
    /// A bus is below its band.
    UnderVoltage(usize),
    /// A bus is above its band.
    OverVoltage(usize),
    /// A slack gives less than 0 or more than its capacity.
    SlackMw(usize),
    /// A slack is outside its reactive limits.
    SlackMvar(usize),
}

impl Point {
    /// The limits broken in the solved islands, as far as the power flow's model can tell: `dc` has
    /// no voltages or Mvar, and `copper-plate` no flows either.
    pub fn violations(&self) -> impl Iterator<Item = Violation> {
        let slacks = self.topology.islands.iter().filter_map(|island| island.slack);
        let slacks = slacks.chain(self.topology.further_references());
        let slacks = slacks.filter(|&bus| self.flow.roles[bus] == Role::Slack).flat_map(|bus| {
            let (given, range, plant) =
                (self.generation(bus), PlantRange::at(self, bus), self.topology.plants[bus]);
            let outside =
                |value: f64, least: f64, most: f64| (least - value).max(value - most) > POWER_TOLERANCE;
            let (q_min, q_max) = plant.q_range(self.flow.v[bus].norm());
            let mvar = self.flow.model.has_q_limits() && outside(given.im, q_min, q_max);
            let mw = outside(given.re, range.least, range.most);
            mw.then_some(Violation::SlackMw(bus)).into_iter().chain(mvar.then_some(Violation::SlackMvar(bus)))
        });
        let buses = if self.flow.model.is_ac() { self.network().buses.as_slice() } else { &[] };
        let voltages = buses.iter().enumerate().filter_map(|(bus, data)| {
            let vm = self.flow.v[bus].norm_sqr().sqrt();
            match self.flow.roles[bus] {
                Role::Off => None,
                _ if vm < data.v_min - VOLTAGE_TOLERANCE => Some(Violation::UnderVoltage(bus)),
                _ => (vm > data.v_max + VOLTAGE_TOLERANCE).then_some(Violation::OverVoltage(bus)),
            }
        });
        let overloads = (0..self.network().branches.len()).filter(|&branch| self.is_loaded_past(branch, 1.0));
        slacks.chain(voltages).chain(overloads.map(Violation::Overload))
    }

    /// Whether a branch carries more than `multiple` times its rating.
    pub fn is_loaded_past(&self, branch: usize, multiple: f64) -> bool {
        self.network().branches[branch].rating.is_some_and(|rating| {
            let most = multiple * rating + POWER_TOLERANCE;
            self.rated_flow_squared(branch) > most * most
        })
    }

    /// Whether the island of a violation is `island`.
    pub fn is_in_island(&self, violation: Violation, island: usize) -> bool {
        use Violation::*;
        let bus = match violation {
            Overload(branch) => self.network().branches[branch].from,
            UnderVoltage(bus) | OverVoltage(bus) | SlackMw(bus) | SlackMvar(bus) => bus,
        };
        self.topology.island(bus) == island
    }
}
