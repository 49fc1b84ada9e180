//! Performance indices: sums of even powers of quantities that lie within ±1 in normal operation
//! (Meliopoulos and others, PSERC report 05-13, chapter 5).

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::numerics::block::Pair;
use crate::point::{Point, Role};

/// What a performance index measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Quantity {
    /// Branch currents, over the current of the rating at 1 pu
    Current,
    /// Branch MVA, over the rating
    Mva,
    /// Branch MW, over the rating
    Mw,
    /// Bus voltages, from the middle of the band, over half its width
    Voltage,
    /// The Mvar of each bus's units, from the middle of their range, over half its width
    Mvar,
}

/// J = Σ w z²ⁿ, with the weights w that the study gives its network. A branch counts each of its ends by half.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PerformanceIndex {
    /// What z is.
    pub quantity: Quantity,
    /// n.
    pub exponent: i32,
}

/// The derivatives of an index at a point, with everything else held.
#[derive(Debug, Clone)]
pub struct Slopes {
    /// For each branch, by the (MW, Mvar) into each end.
    pub by_flow: Vec<[Pair<f64>; 2]>,
    /// For each bus, by the relative change of its voltage.
    pub by_voltage: Vec<f64>,
    /// For each bus, by its units' Mvar, and by the (lower, upper) limits on them.
    pub by_mvar: Vec<(f64, Pair<f64>)>,
}

/// The value's place in a range, as −1 to 1, and half the range; `None` for no range, or an endless one.
fn normalised(value: f64, least: f64, most: f64) -> Option<(f64, f64)> {
    let half = (most - least) / 2.0;
    (half > 0.0 && half.is_finite()).then(|| ((value - least) / half - 1.0, half))
}

impl PerformanceIndex {
    /// The index at a solved point.
    pub fn value(&self, point: &Point) -> f64 {
        self.sum(point, &mut None)
    }

    /// Its derivatives there.
    pub fn slopes(&self, point: &Point) -> Slopes {
        let (buses, none) = (point.network().buses.len(), Pair(0.0, 0.0));
        let mut slopes = Slopes {
            by_flow: vec![[none; 2]; point.network().branches.len()],
            by_voltage: vec![0.0; buses],
            by_mvar: vec![(0.0, none); buses],
        };
        self.sum(point, &mut Some(&mut slopes));
        slopes
    }

    /// A term, and its derivative by z².
    fn power(&self, squared: f64, weight: Option<&f64>) -> (f64, f64) {
        let (weight, n) = (weight.unwrap_or(&1.0), self.exponent);
        (weight * squared.powi(n), weight * f64::from(n) * squared.powi(n - 1))
    }

    fn sum(&self, point: &Point, slopes: &mut Option<&mut Slopes>) -> f64 {
        let live = (0..point.flow.v.len()).filter(|&bus| point.flow.roles[bus] != Role::Off);
        match self.quantity {
            Quantity::Voltage => live.filter_map(|bus| self.voltage_term(point, bus, slopes)).sum(),
            Quantity::Mvar => live.filter_map(|bus| self.mvar_term(point, bus, slopes)).sum(),
            _ => (0..point.network().branches.len())
                .filter_map(|branch| self.branch_term(point, branch, slopes))
                .sum(),
        }
    }

    fn voltage_term(&self, point: &Point, bus: usize, slopes: &mut Option<&mut Slopes>) -> Option<f64> {
        let (data, vm) = (&point.network().buses[bus], point.flow.v[bus].norm());
        let (z, half) = normalised(vm, data.v_min, data.v_max)?;
        let (term, slope) = self.power(z * z, point.network().ranking_weights.buses.get(&bus));
        slopes.iter_mut().for_each(|slopes| slopes.by_voltage[bus] = slope * 2.0 * z * vm / half);
        Some(term)
    }

    fn mvar_term(&self, point: &Point, bus: usize, slopes: &mut Option<&mut Slopes>) -> Option<f64> {
        let plant = point.topology.plants[bus];
        normalised(0.0, plant.q_min, plant.q_max)?;
        let (z, half) = normalised(point.generation(bus).im, plant.q_min, plant.q_max)?;
        let (term, slope) = self.power(z * z, point.network().ranking_weights.buses.get(&bus));
        // Only where the bus holds its voltage does the network decide its Mvar.
        if let (Some(slopes), Role::Pv | Role::Slack) = (slopes, point.flow.roles[bus]) {
            let by_mvar = slope * 2.0 * z / half;
            slopes.by_mvar[bus] = (by_mvar, Pair(z - 1.0, -z - 1.0).scaled(by_mvar / 2.0));
            for (_, branch) in point.grid.graph.neighbours(bus) {
                slopes.by_flow[branch][usize::from(point.branch(branch).to == bus)].1 = by_mvar;
            }
        }
        Some(term)
    }

    fn branch_term(&self, point: &Point, index: usize, slopes: &mut Option<&mut Slopes>) -> Option<f64> {
        let branch = point.branch(index);
        let rating = branch
            .rating
            .filter(|_| point.flow.roles[branch.from] != Role::Off && point.topology.branch_on[index])?;
        let mut sum = 0.0;
        for (end, (bus, flow)) in
            [branch.from, branch.to].into_iter().zip(point.branch_flow(index)).enumerate()
        {
            let counted = Pair(flow.re, if self.quantity == Quantity::Mw { 0.0 } else { flow.im });
            let is_current = self.quantity == Quantity::Current;
            let scale = 1.0 / (rating * rating * if is_current { point.flow.v[bus].norm_sqr() } else { 1.0 });
            let squared = counted.dot(counted) * scale;
            let (term, slope) = self.power(squared, point.network().ranking_weights.branches.get(&index));
            sum += term / 2.0;
            if let Some(slopes) = slopes {
                slopes.by_flow[index][end] = counted.scaled(slope * scale);
                slopes.by_voltage[bus] -= f64::from(is_current) * slope * squared;
            }
        }
        Some(sum)
    }
}
