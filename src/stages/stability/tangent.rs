//! `tangent`: how fast each voltage moves as the load grows.
//!
//! Near a nose at λ*, the voltages x go as √(λ* − λ), so that λ* − λ = |x′| / 2|x″|. Both derivatives
//! come from the Jacobian at the present point, with no continuation.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Details, Stability, leading_buses};
use crate::Result;
use crate::error::require;
use crate::numerics::block::Pair;
use crate::numerics::jacobian::Balance;
use crate::point::Point;
use crate::solve::continuation::curve::{Curve, Step};
use crate::solve::continuation::{MAX_LOADABILITY, weakest_rows};
use crate::solve::growth;
use crate::stages::Setup;

/// Finds each voltage's slope by the load, and from their bending estimates the growth to the nose, in %.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// The areas whose loads grow. With neither `areas` nor `buses`, all loads do.
    pub areas: Vec<i64>,
    /// The buses whose loads grow.
    pub buses: Vec<u64>,
    /// The growth that a stable state must allow, in %; it is taken from the margin.
    pub required_margin: f64,
}

#[derive(Clone)]
struct Tangent {
    curve: Curve,
    grows: Arc<[bool]>,
    required_margin: f64,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Stability>> {
    setup.require_ac("tangent")?;
    require(options.required_margin >= 0.0, "required_margin", "a percentage of 0 or more")?;
    let grows = growth::growing_buses(&setup.grid.network, &options.areas, &options.buses)?;
    setup
        .notes
        .push("The tangent's margin is an estimate that foresees no limit; cpf finds the true one.".into());
    Ok(Box::new(Tangent {
        curve: Curve::new(setup.grid.clone()),
        grows,
        required_margin: options.required_margin,
    }))
}

impl Tangent {
    /// The derivative of an island's (θ, ln V) by the growth.
    fn slope(&mut self, point: &Point, island: usize) -> Step {
        self.curve.load(point, island);
        self.curve.grow_loads(&self.grows);
        self.curve.sensitivity(&mut [])
    }

    /// The growth to an island's nose, negative from the lower half, and its weakest bus.
    fn estimate(&mut self, point: &Point, island: usize) -> Option<(f64, usize)> {
        let first = self.slope(point, island);
        let weakest = *weakest_rows(&self.curve, &first).first()?;
        let mut second = self.curve.bending(&first);
        let mut by_mvar = vec![Pair(0.0, 0.0); second.len()];
        by_mvar[weakest].1 = 1.0;
        self.curve.sensitivity(&mut [&mut second, &mut by_mvar]);
        let size = |x: &[Pair<f64>]| x.iter().map(|x| x.dot(*x)).fold(0.0, f64::max).sqrt();
        let distance = match first.x[weakest].1.is_finite() {
            true => (size(&first.x) / (2.0 * size(&second))).min(MAX_LOADABILITY - 1.0),
            // A singular Jacobian is the nose itself.
            false => 0.0,
        };
        // On the lower half a voltage rises with the load, and falls with reactive supply.
        let is_lower_half = first.x[weakest].1 > 0.0 && by_mvar[weakest].1 < 0.0;
        Some((if is_lower_half { -distance } else { distance }, self.curve.position(weakest)))
    }
}

impl Stability for Tangent {
    fn assess(&mut self, point: &mut Point) -> Result<()> {
        let estimates = point.topology.live_islands().filter_map(|island| self.estimate(point, island));
        if let Some((growth, bus)) = estimates.min_by(|a, b| a.0.total_cmp(&b.0)) {
            point.margins.least = Some(100.0 * growth - self.required_margin);
            point.margins.critical_bus = Some(bus);
        }
        Ok(())
    }

    fn details(&mut self, point: &Point) -> Result<Details> {
        let [mut magnitudes, mut angles] = [0; 2].map(|_| vec![f64::NAN; point.flow.v.len()]);
        for island in point.topology.live_islands() {
            let slope = self.slope(point, island);
            for row in self.curve.rows() {
                let (bus, balance) = (self.curve.position(row), self.curve.buses[row].role.balance());
                if balance != Balance::None {
                    angles[bus] = slope.x[row].0.to_degrees();
                    magnitudes[bus] = if balance == Balance::Both {
                        slope.x[row].1 * self.curve.magnitude(row)
                    } else {
                        0.0
                    };
                }
            }
        }
        let leading = leading_buses(point, &magnitudes, f64::abs);
        let mut details = Details::new(magnitudes);
        details.buses.insert("angle".into(), angles);
        details.words.push(format!(
            "A bus's value is dV/dλ in pu, and its angle dθ/dλ in degrees, where λ = 1 doubles the load. The steepest are at buses {leading}."
        ));
        Ok(details)
    }
}
