//! Economic dispatch: the operating point of least cost within every limit.

use num_complex::Complex64;

use super::{Action, Limits, OptimalFlow, Sheddable};
use crate::network::{Cost, Network, Unit};
use crate::numerics::ac_program::ControlId;
use crate::numerics::interior_point::{Penalty, Stop, Variable};
use crate::point::Point;
use crate::solve::shedding::load_blocks;

/// Lost load costs this many times the dearest MWh, so that it is shed only for want of another way.
const LOST_LOAD_MULTIPLE: f64 = 100.0;

/// What makes a problem one of least cost.
#[derive(Debug, Clone, Copy)]
pub(super) struct Economy {
    /// The cost of a MWh of lost load, which weighs 1.
    lost_load: f64,
    pub keeps_ratings: bool,
}

/// The (linear, quadratic) coefficients of a polynomial cost.
fn coefficients(all: &[f64]) -> (f64, f64) {
    let of_power = |power: usize| all.iter().rev().nth(power).copied().unwrap_or(0.0);
    (of_power(1), of_power(2))
}

/// Why a unit's cost is none that an economic dispatch can take, if so.
pub(crate) fn unfit_cost(unit: &Unit) -> Option<&'static str> {
    match unit.cost.as_ref() {
        _ if !unit.in_service || unit.p_max <= 0.0 => None,
        None => Some("has no cost; `supply` can give it one"),
        Some(Cost::Polynomial(all)) => {
            let is_quadratic = all.iter().rev().skip(3).all(|&c| c == 0.0) && coefficients(all).1 >= 0.0;
            (!is_quadratic).then_some("has a cost that is not a convex quadratic")
        }
        Some(Cost::Piecewise(_)) if !unit.capability.is_empty() => {
            Some("has both a piecewise cost and a capability curve")
        }
        Some(Cost::Piecewise(points)) => {
            let prices = points.windows(2).map(|ends| (ends[1].1 - ends[0].1) / (ends[1].0 - ends[0].0));
            // Files round their points.
            (!prices.is_sorted_by(|a, b| *a <= b + 1e-3 * b.abs())).then_some("has a cost that is not convex")
        }
    }
}

fn dearest_price(network: &Network) -> f64 {
    let at_full = |unit: &Unit| {
        let mw = if unit.lacks_p_max { unit.pg } else { unit.p_max };
        unit.cost.as_ref().map(|cost| (cost.at(mw) - cost.at(mw - 1e-3)).abs() / 1e-3)
    };
    network.units.iter().filter(|unit| unit.p_max > 0.0).filter_map(at_full).fold(1.0, f64::max)
}

fn floor_mw(point: &Point, unit: usize) -> f64 {
    point.network().units[unit].p_min.clamp(0.0, point.topology.unit_capacity[unit])
}

/// Whether an island has too little load for all its units to keep their Pmin.
pub(super) fn is_light(point: &Point, island: usize) -> bool {
    let floors: f64 =
        point.topology.units_in(point.network(), island).map(|unit| floor_mw(point, unit)).sum();
    floors > point.topology.buses_in(island).map(|bus| point.schedule.withdrawal(bus).re).sum()
}

impl OptimalFlow {
    /// Moves every live island of `point` to its cheapest operating point, shedding only what it must.
    pub(crate) fn dispatch_economically(
        &mut self,
        point: &mut Point,
        keeps_ratings: bool,
    ) -> Result<(), Stop> {
        let lost_load = LOST_LOAD_MULTIPLE * dearest_price(point.network());
        for islands in point.topology.island_groups(point.network()).collect::<Vec<_>>() {
            let blocks = islands.iter().flat_map(|&island| load_blocks(point, island));
            let loads: Vec<Sheddable> =
                blocks.map(|block| Sheddable { bus: block.bus, mw: block.mw, cost: 1.0 }).collect();
            self.economy = Some(Economy { lost_load, keeps_ratings });
            let solved = self.shed_least(point, islands[0], Limits::All, &loads);
            self.economy = None;
            solved?;
        }
        Ok(())
    }

    /// The range of a unit's MW under an economy, with its linear cost. Pmin gives way in a light island.
    pub(super) fn priced(&self, point: &Point, index: usize, economy: Economy) -> Variable {
        let (unit, base, most) =
            (&point.network().units[index], point.network().base_mva, point.topology.unit_capacity[index]);
        let is_light = self.light_islands.contains(&point.topology.island(unit.bus));
        let least = if is_light { 0.0 } else { floor_mw(point, index) };
        let price = match &unit.cost {
            Some(Cost::Polynomial(all)) => coefficients(all).0,
            _ => 0.0,
        };
        Variable {
            lower: least / base,
            upper: most / base,
            cost: price / economy.lost_load,
            start: point.schedule.pg[index] / base,
        }
    }

    /// Adds the quadratic part of a unit's cost to its variable.
    pub(super) fn bend_cost(&mut self, point: &Point, index: usize, control: ControlId, economy: Economy) {
        if let Some(Cost::Polynomial(all)) = &point.network().units[index].cost {
            let weight = 2.0 * coefficients(all).1 * point.network().base_mva / economy.lost_load;
            self.program.penalise(control, Penalty { aim: 0.0, weight });
        }
    }

    /// Gives a unit a variable of its own, or one for each segment of its cost.
    pub(super) fn free_at_cost(&mut self, point: &Point, index: usize, economy: Economy) {
        let (unit, whole) = (&point.network().units[index], self.priced(point, index, economy));
        let Some(cost @ Cost::Piecewise(points)) = &unit.cost else {
            self.add(unit.bus, Action::RealOf(index), Complex64::ONE, whole);
            return self.bend_cost(point, index, self.controls[self.controls.len() - 1].2, economy);
        };
        let base = point.network().base_mva;
        let inner =
            points.iter().map(|point| point.0 / base).filter(|&at| whole.lower < at && at < whole.upper);
        let ends: Vec<f64> = std::iter::once(whole.lower).chain(inner).chain([whole.upper]).collect();
        self.add(
            unit.bus,
            Action::RealOf(index),
            Complex64::ONE,
            Variable::between(whole.lower, whole.lower, whole.lower),
        );
        for ends in ends.windows(2).filter(|ends| ends[0] < ends[1]) {
            let width = ends[1] - ends[0];
            let price = (cost.at(ends[1] * base) - cost.at(ends[0] * base)) / (width * base);
            let segment = Variable {
                lower: 0.0,
                upper: width,
                cost: price / economy.lost_load,
                start: whole.start - ends[0],
            };
            self.add(unit.bus, Action::RealOf(index), Complex64::ONE, segment);
        }
    }
}
