//! How the load of a study varies.

mod chain;
mod error_steps;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use chain::LoadLevel;
pub(crate) use error_steps::ErrorStep;

use crate::Result;
use crate::error::require;

/// How the load varies. A bus's P and Q move together.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct LoadModel {
    /// A factor on every load, whether the network file's, a profile's or a level's.
    pub scale: f64,
    /// The standard deviation of the forecast error, as a fraction of the mean.
    pub sigma: f64,
    /// In how many steps an enumeration takes that error: an odd number, by default 7.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub steps: Option<usize>,
    /// A table of hourly loads, as multiples of the network file's: `load`, `area:N` or `bus:N`.
    pub profile: Option<String>,
    /// The levels that the load moves among: a list, or how many to make of the profile.
    pub levels: Option<Levels>,
    /// For listed levels, the transitions a year from each (row) to each other (column).
    pub rates: Option<Vec<Vec<f64>>>,
}

/// The levels of a load.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "must be a number of levels, or a list such as [{load: 1.0, probability: 0.2}, …]"
)]
pub enum Levels {
    /// How many to make of the profile.
    Count(usize),
    /// The levels themselves.
    Listed(Vec<ListedLevel>),
}

/// One level of a load.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ListedLevel {
    /// The load, as a multiple of the network file's.
    pub load: f64,
    /// The share of the time spent there; left out when `rates` decide it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub probability: Option<f64>,
}

impl Default for LoadModel {
    fn default() -> Self {
        Self { scale: 1.0, sigma: 0.0, steps: None, profile: None, levels: None, rates: None }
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
        )?;
        let is_odd = self.steps.is_none_or(|steps| (7..=201).contains(&steps) && steps % 2 == 1);
        require(is_odd, "steps", "an odd number from 7 to 201")?;
        self.validate_levels()
    }
}
