//! How the load of a study varies.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::require;

/// How the load varies. Every bus's P and Q move together.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct LoadModel {
    /// The mean load, as a multiple of the network file's.
    pub scale: f64,
    /// The standard deviation of the forecast error, as a fraction of the mean.
    pub sigma: f64,
}

impl Default for LoadModel {
    fn default() -> Self {
        Self { scale: 1.0, sigma: 0.0 }
    }
}

impl LoadModel {
    /// Refuses values that cannot be meant.
    pub fn validate(&self) -> Result<()> {
        require(self.scale > 0.0 && self.scale <= 1000.0, "scale", "above 0 and at most 1000")?;
        require(
            (0.0..1.0).contains(&self.sigma),
            "sigma",
            "a fraction from 0 to below 1, such as 0.05 for 5%",
        )
    }
}
