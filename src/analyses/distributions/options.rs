//! The options of `distributions`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Probabilistic power flow: the distribution of every voltage, flow and unit output.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// `linear`, `multi-point` or `monte-carlo`; or `states`, for the distributions over the study's own states.
    pub method: Method,
    /// Independent variables that move the loads, beside load.sigma: each {distribution, sigma, areas, buses} or {distribution, mw}.
    pub variables: Vec<VariableOptions>,
    /// Whether units fail as the study's outage data say.
    pub unit_outages: bool,
    /// Whether branches do.
    pub branch_outages: bool,
    /// How the units share a change: as the `dispatch` stage would, by `headroom`, `slack` alone, or {up: {gen:3: 0.6, …}, down: {…}}.
    pub participation: Participation,
    /// Whether the units share the change in the losses too. If not, the slack takes it.
    pub share_losses: bool,
    /// Whether the fewest MW are moved between plants to keep the branches within their ratings.
    pub redispatch: bool,
    /// Whether each outcome gets the cheapest dispatch within every limit, in place of `participation` and `redispatch`.
    pub economic: bool,
    /// Whether the operating cost is among the quantities, as it always is under `economic`.
    pub cost: bool,
    /// Whether the branches' currents are.
    pub currents: bool,
    /// Two areas to give the available transfer capability between, as {from, to}.
    pub transfer: Option<TransferOptions>,
    /// For linear, whether the curvature along the total load is added, from one power flow on each side.
    pub curvature: bool,
    /// For multi-point, how many segments each variable is cut into; by default 16 for one, and fewer for more.
    pub segments: Option<u32>,
    /// For monte-carlo, how many states; by default the sampler's max_samples.
    pub samples: Option<u64>,
    /// The quantiles to give.
    pub quantiles: Vec<f64>,
    /// The bars of each histogram; 0 for no histograms.
    pub bins: u32,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Linear,
            variables: Vec::new(),
            unit_outages: true,
            branch_outages: false,
            participation: Participation::Rule(Rule::Dispatch),
            share_losses: true,
            redispatch: false,
            economic: false,
            cost: false,
            currents: false,
            transfer: None,
            curvature: true,
            segments: None,
            samples: None,
            quantiles: vec![0.01, 0.05, 0.5, 0.95, 0.99],
            bins: 24,
        }
    }
}

/// How the distributions are found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Method {
    /// By convolution, with the power flow linearised at the expected load.
    #[serde(alias = "linearised", alias = "linearized", alias = "single-point")]
    Linear,
    /// The same in each cell of a grid over the variables.
    MultiPoint,
    /// By a full power flow for each of many draws.
    MonteCarlo,
    /// From the states of the study's sampler, as its other stages leave them.
    States,
}

/// A variable of mean 0, and the loads that it moves at constant power factor.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct VariableOptions {
    /// Its shape.
    pub distribution: Shape,
    /// The standard deviation that it gives each of its loads, as a fraction of that load.
    pub sigma: f64,
    /// The areas of those loads. With neither `areas` nor `buses`, it moves all loads.
    pub areas: Vec<i64>,
    /// Their buses.
    pub buses: Vec<u64>,
    /// By bus number, the MW that one standard deviation adds, in place of `sigma`. They may be negative.
    pub mw: IndexMap<String, f64>,
}

/// The shape of a variable's distribution.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Shape {
    /// Normal.
    #[default]
    #[serde(alias = "normal")]
    Gaussian,
    /// Uniform within √3 standard deviations.
    Uniform,
}

/// How the units share a change in what they must give.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "must be dispatch, headroom or slack, or {up: {gen:3: 0.6, gen:4: 0.4}, down: {gen:3: 1}}"
)]
pub enum Participation {
    /// By a rule.
    Rule(Rule),
    /// By the shares of named units.
    Given {
        /// Of a rise.
        up: IndexMap<String, f64>,
        /// Of a fall; by default the same.
        down: Option<IndexMap<String, f64>>,
    },
}

/// A rule for participation factors.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Rule {
    /// As the study's dispatch stage shares a large but likely change.
    Dispatch,
    /// A rise by headroom, and a fall by output.
    Headroom,
    /// The slack takes all.
    Slack,
}

/// A transfer from the units of one area to the loads of another.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TransferOptions {
    /// The area that sends.
    pub from: i64,
    /// The area that receives.
    pub to: i64,
    /// A capability at or below this is a violation, MW.
    #[serde(default)]
    pub required_mw: f64,
    /// Whether the sending units stop at their capacity. If not, only the network limits the transfer.
    #[serde(default)]
    pub mw_limits: bool,
}
