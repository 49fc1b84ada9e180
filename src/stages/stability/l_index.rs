//! `l-index`: the voltage stability indicator of Kessel and Glavitsch (1986).
//!
//! L = |1 − V⁰/V| at each load bus, where V⁰ is its voltage with every load taken away. It is 0 with
//! no load, and 1 at the nose of a single load fed from a fixed voltage.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::load_buses::{self, is_load_bus};
use super::{Details, Stability, leading_buses};
use crate::Result;
use crate::error::require;
use crate::numerics::lanes::{ForAnyWidth, Real};
use crate::numerics::open_circuit::OpenCircuit;
use crate::point::{Grid, Point, Role};
use crate::stages::Setup;

/// Finds the L-index of every load bus. The margin is 100 × (threshold − the greatest L).
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// The L at which a state counts as unstable. Real networks collapse well before 1.
    pub threshold: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self { threshold: 1.0 }
    }
}

#[derive(Clone)]
struct LIndex<R> {
    threshold: f64,
    circuit: OpenCircuit<R>,
    /// L, by row.
    indices: Vec<R>,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Stability>> {
    load_buses::check_setup("l-index", setup)?;
    require(
        options.threshold > 0.0 && options.threshold <= 10.0,
        "threshold",
        "above 0 and at most 10, such as 0.3",
    )?;
    Ok(setup.grid.instruction_set.specialise(Builder(options.threshold, &setup.grid)))
}

struct Builder<'a>(f64, &'a Grid);

impl ForAnyWidth for Builder<'_> {
    type Output = Box<dyn Stability>;

    fn build<R: Real>(self, zero: R) -> Self::Output {
        let Self(threshold, grid) = self;
        let circuit = OpenCircuit::new(grid.admittance.clone(), zero);
        Box::new(LIndex { threshold, circuit, indices: vec![zero; grid.network.buses.len()] })
    }
}

impl<R: Real> LIndex<R> {
    fn load(&mut self, point: &Point, lane: usize) {
        self.circuit.set_network(lane, point.admittance_changes());
        for (row, &bus) in point.grid.admittance.pattern().nodes().iter().enumerate() {
            let bus = bus as usize;
            // A compensator on its droop line is a source.
            let droops = point.flow.roles[bus] == Role::Pq && point.topology.plants[bus].has_droop();
            self.circuit.set_bus(lane, row, point.flow.v[bus], is_load_bus(point, bus) && !droops);
        }
    }

    fn assess_lanes(&mut self, points: &mut [&mut Point]) {
        points.iter().enumerate().for_each(|(lane, point)| self.load(point, lane));
        self.circuit.relative_drops(points.len(), &mut self.indices);
        for (lane, point) in points.iter_mut().enumerate() {
            for (index, &bus) in self.indices.iter().zip(point.grid.admittance.pattern().nodes()) {
                if is_load_bus(point, bus as usize) {
                    let margin = 100.0 * (self.threshold - index.lane(lane));
                    // A resonant network has no voltage at no load, and is not to pass as stable.
                    point.margins.by_bus[bus as usize] = if margin.is_finite() { margin } else { 0.0 };
                }
            }
            point.margins.take_least_of_buses();
        }
    }
}

impl<R: Real> Stability for LIndex<R> {
    fn assess(&mut self, point: &mut Point) -> Result<()> {
        self.assess_batch(&mut [point])
    }

    fn assess_batch(&mut self, points: &mut [&mut Point]) -> Result<()> {
        for points in points.chunks_mut(R::LANES) {
            self.assess_lanes(points);
        }
        Ok(())
    }

    fn check_applies(&self, point: &Point) -> Result<()> {
        load_buses::require_at("l-index", point)
    }

    fn details(&mut self, point: &Point) -> Result<Details> {
        self.load(point, 0);
        self.circuit.relative_drops(1, &mut self.indices);
        let pattern = point.grid.admittance.pattern();
        let index = |bus: usize| {
            if is_load_bus(point, bus) { self.indices[pattern.row_of(bus)].lane(0) } else { f64::NAN }
        };
        let indices: Vec<f64> = (0..pattern.size()).map(index).collect();
        let leading = leading_buses(point, &indices, |index| index);
        let mut details = Details::new(indices);
        details.buses.insert("margin".into(), point.margins.by_bus.clone());
        details.figures.insert("threshold".into(), self.threshold.into());
        details.words.push(format!(
            "A bus's value is its L, against a threshold of {}. The greatest are at buses {leading}.",
            self.threshold
        ));
        Ok(details)
    }
}
