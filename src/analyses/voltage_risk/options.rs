//! The options of `voltage-risk`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Voltage risk in money: that of the next hour, or under `trajectory` that of a year.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// The load classes by name, each with `share`, `cost` per MWh, `hours`, and `lower` and `upper` voltages.
    pub classes: IndexMap<String, LoadClass>,
    /// The buses whose classes have other shares, such as {3: {industrial: 0.7, residential: 0.3}}.
    pub shares: IndexMap<String, IndexMap<String, f64>>,
    /// A Rhai file whose `severity(state)` replaces the classes.
    pub severity: Option<String>,
    /// The values that the script's `param(name)` gives.
    pub params: serde_json::Map<String, serde_json::Value>,
    /// What a collapse interrupts: `all` the load, or its `excess` over the loadability.
    pub curtailment: Curtailment,
    /// The contingencies, as names or {out, failures_per_year or probability}. By default every failure mode; for a year, none.
    pub contingencies: Option<Vec<Listed>>,
    /// The next hour: the time in which a contingency may occur, h.
    pub horizon: f64,
    /// The next hour: the deviations of `load_share`, `power_factor` (as tan φ) and `gen_share`, and a `covariance`.
    pub uncertainty: Uncertainty,
    /// The next hour: how far below the least loadability the deterministic limit lies, in %.
    pub required_margin: f64,
    /// The next hour: the loads to give the risk at, MW; by default round steps up to past the loadability.
    pub levels_mw: Vec<f64>,
    /// The next hour: how many states to sample for each contingency as a check, each with a full CPF.
    pub monte_carlo: u32,
    /// A year: zones whose loads move apart, as {areas, zones, buses, weight}. By default all loads move together.
    pub zones: Vec<ZoneOptions>,
    /// A year: the least voltage at any bus, pu.
    pub v_min: f64,
    /// A year: whether branch ratings limit the load too.
    pub rating_limits: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            classes: IndexMap::from([("residential".to_owned(), LoadClass::default())]),
            shares: IndexMap::new(),
            severity: None,
            params: serde_json::Map::new(),
            curtailment: Curtailment::All,
            contingencies: None,
            horizon: 1.0,
            uncertainty: Uncertainty::default(),
            required_margin: 3.0,
            levels_mw: Vec::new(),
            monte_carlo: 0,
            zones: Vec::new(),
            v_min: 0.85,
            rating_limits: false,
        }
    }
}

/// Customers who are interrupted alike. The defaults are the residential class of McCalley et al.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct LoadClass {
    /// Its share of each bus's load.
    pub share: f64,
    /// What an interruption costs, per MWh.
    pub cost: f64,
    /// How long one lasts.
    pub hours: f64,
    /// The voltage below which it is interrupted.
    pub lower: Threshold,
    /// The voltage above which it is.
    pub upper: Threshold,
}

impl Default for LoadClass {
    fn default() -> Self {
        let [lower, upper] = [0.85, 1.15].map(|mean| Threshold { mean, sigma: 0.02 });
        Self { share: 1.0, cost: 50.0, hours: 6.0, lower, upper }
    }
}

/// A normally distributed voltage, pu.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Threshold {
    /// Its mean.
    pub mean: f64,
    /// Its standard deviation.
    pub sigma: f64,
}

/// What a collapse interrupts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Curtailment {
    /// All the load.
    All,
    /// The load above the loadability.
    Excess,
}

/// A contingency that a study lists.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "must be components such as branch:7, or {out: branch:7, failures_per_year: 0.4}, or {out: branch:7, probability: 0.001}"
)]
pub enum Listed {
    /// Components, separated by spaces, that fail at the rate of the outage table.
    Name(String),
    /// The same, at a rate of their own.
    Rate {
        /// The components.
        out: String,
        /// The rate.
        failures_per_year: f64,
    },
    /// The same, with a probability.
    Probability {
        /// The components.
        out: String,
        /// The probability within the horizon.
        probability: f64,
    },
}

/// The standard deviations of the parameters, which are independent unless `covariance` names them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Uncertainty {
    /// Of each bus's share of the load, as a fraction of that share.
    pub load_share: f64,
    /// Of each load's tan φ, in Mvar per MW.
    pub power_factor: f64,
    /// Of each plant's share of the generation, as a fraction of that share.
    pub gen_share: f64,
    /// The covariances among some parameters, in place of their own deviations.
    pub covariance: Option<Covariance>,
}

impl Default for Uncertainty {
    fn default() -> Self {
        Self { load_share: 0.05, power_factor: 0.0, gen_share: 0.0, covariance: None }
    }
}

/// A covariance matrix.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "must be a CSV file, or {parameters: [load_share:3, …], matrix: [[0.0025, …], …]}"
)]
pub enum Covariance {
    /// A table with a column `parameter`, and a column for each of those.
    File(String),
    /// The matrix itself.
    Given {
        /// Its rows and columns, such as `load_share:3`.
        parameters: Vec<String>,
        /// Its entries.
        matrix: Vec<Vec<f64>>,
    },
}

/// Buses whose loads move together.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct ZoneOptions {
    /// Those of these areas.
    pub areas: Vec<i64>,
    /// Those of these zones of the network file.
    pub zones: Vec<i64>,
    /// These.
    pub buses: Vec<u64>,
    /// What a MW of their load counts for. The buses that no zone has count 1.
    pub weight: f64,
}

impl Default for ZoneOptions {
    fn default() -> Self {
        Self { areas: Vec::new(), zones: Vec::new(), buses: Vec::new(), weight: 1.0 }
    }
}
