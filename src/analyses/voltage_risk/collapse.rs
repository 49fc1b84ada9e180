//! A normal load against a normal loadability.

use super::Curtailment;
use crate::numerics::normal;

/// The mean and the standard deviation of a normal quantity.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Normal {
    pub mean: f64,
    pub sigma: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Collapse {
    /// That the load exceeds the loadability.
    pub probability: f64,
    /// The expected load interrupted, in the load's unit, with 0 for no collapse.
    pub curtailed: f64,
}

impl Collapse {
    pub fn of(load: Normal, loadability: Normal, curtailment: Curtailment) -> Self {
        let (margin, sigma) = (loadability.mean - load.mean, load.sigma.hypot(loadability.sigma));
        let probability = normal::below_zero(margin, sigma);
        let density = if sigma > 0.0 { normal::density(margin / sigma) / sigma } else { 0.0 };
        let curtailed = match curtailment {
            // A load that collapses is higher than the average one.
            Curtailment::All => load.mean * probability + load.sigma * load.sigma * density,
            Curtailment::Excess => (sigma * sigma * density - margin * probability).max(0.0),
        };
        Self { probability, curtailed }
    }
}
