//! `cpf`: the margin to the nose, by continuation.

mod details;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use crate::solve::continuation::{Continuation, Course, End, Ending, Event, Limits, MAX_LOADABILITY};

use super::{Details, Stability};
use crate::Result;
use crate::error::require;
use crate::point::Point;
use crate::solve::growth;
use crate::stages::Setup;

/// Raises the load to the nose of the P–V curve. The margin is the growth that is possible, in %.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// The areas whose loads grow. With neither `areas` nor `buses`, all loads do.
    pub areas: Vec<i64>,
    /// The buses whose loads grow.
    pub buses: Vec<u64>,
    /// Whether units are held to their reactive limits; by default, as in the power flow.
    pub q_limits: Option<bool>,
    /// Whether a unit stops at its Pmax and leaves its share of the growth to the others.
    pub mw_limits: bool,
    /// Whether the curve ends where a bus leaves its voltage band.
    pub voltage_limits: bool,
    /// Whether the curve ends where a branch reaches its rating.
    pub rating_limits: bool,
    /// The growth that a stable state must allow, in %; it is taken from the margin.
    pub required_margin: f64,
    /// Stop once the margin is shown to be this much, in %, and report that. It saves time in a study.
    pub stop_at: Option<f64>,
    /// The longest step, in radians, in relative voltage and in relative load. Less gives smoother curves.
    pub max_step: f64,
    /// The buses whose P–V curves are given; by default the five weakest.
    pub pv_buses: Option<Vec<u64>>,
    /// The buses whose Q–V curves are given; by default the critical one.
    pub qv_buses: Option<Vec<u64>>,
    /// Whether the curves that are given go on past the nose.
    pub lower_half: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            areas: Vec::new(),
            buses: Vec::new(),
            q_limits: None,
            mw_limits: false,
            voltage_limits: false,
            rating_limits: false,
            required_margin: 0.0,
            stop_at: None,
            max_step: 0.25,
            pv_buses: None,
            qv_buses: None,
            lower_half: false,
        }
    }
}

#[derive(Clone)]
struct Cpf {
    continuation: Continuation,
    required_margin: f64,
    curves: details::Request,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Stability>> {
    setup.require_ac("cpf")?;
    require((1e-3..=1.0).contains(&options.max_step), "max_step", "from 0.001 to 1")?;
    require(
        (0.0..=1e4).contains(&options.required_margin),
        "required_margin",
        "a percentage from 0 to 10000",
    )?;
    require(options.stop_at.is_none_or(|margin| margin > 0.0), "stop_at", "a percentage above 0")?;
    let network = &setup.grid.network;
    let grows = growth::growing_buses(network, &options.areas, &options.buses)?;
    let listed = |ids: &Option<Vec<u64>>, key| {
        ids.as_ref().map(|ids| growth::positions(network, ids, key)).transpose()
    };
    let curves = details::Request {
        pv_buses: listed(&options.pv_buses, "pv_buses")?,
        qv_buses: listed(&options.qv_buses, "qv_buses")?,
        lower_half: options.lower_half,
    };
    let limits = Limits {
        reactive: options.q_limits.unwrap_or(setup.flow_model.has_q_limits()),
        real: options.mw_limits,
        slack: false,
        voltage: options.voltage_limits,
        rating: options.rating_limits,
    };
    setup.notes.extend(notes(options, &limits));
    let stop = options.stop_at.map_or(f64::INFINITY, |margin| (margin + options.required_margin) / 100.0);
    let course = Course { limits, max_step: options.max_step, stop: stop.min(MAX_LOADABILITY - 1.0) };
    let continuation = Continuation::new(setup.grid.clone(), grows, course);
    Ok(Box::new(Cpf { continuation, required_margin: options.required_margin, curves }))
}

fn notes(options: &Options, limits: &Limits) -> impl Iterator<Item = String> {
    let kinds = [
        (limits.reactive, "reactive limits"),
        (limits.real, "MW limits"),
        (limits.voltage, "voltage bands"),
        (limits.rating, "branch ratings"),
        (false, "the slack's reactive limits"),
    ];
    let ignored: Vec<&str> = kinds.iter().filter(|(holds, _)| !holds).map(|&(_, kind)| kind).collect();
    let stop = options
        .stop_at
        .map(|margin| format!("cpf stops at a margin of {margin}%, so greater ones read as that."));
    std::iter::once(format!("As the load grows, cpf ignores: {}.", ignored.join(", "))).chain(stop)
}

impl Stability for Cpf {
    fn has_own_equations(&self) -> bool {
        true
    }

    fn assess(&mut self, point: &mut Point) -> Result<()> {
        let ends = point.topology.live_islands().map(|island| self.continuation.follow(point, island));
        if let Some(end) = ends.min_by(|a, b| a.loadability.total_cmp(&b.loadability)) {
            point.margins.least = Some(100.0 * (end.loadability - 1.0) - self.required_margin);
            point.margins.critical_bus = end.critical_bus;
        }
        Ok(())
    }

    fn details(&mut self, point: &Point) -> Result<Details> {
        Ok(details::describe(&mut self.continuation, point, &self.curves))
    }
}
