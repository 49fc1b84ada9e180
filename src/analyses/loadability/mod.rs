//! `loadability`: reliability from the greatest load that each state can carry.
//!
//! That load, less a safety margin, is the state's capacity. It takes the place that installed capacity
//! has in a generation study: a capacity–probability table, which is then set against the load.

mod duration;
mod local_variation;
mod maximiser;
mod tables;

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::require;
use crate::formats::profile;
use crate::network::Outage;
use crate::point::{LOSS_OF_LOAD_MW, State};
use crate::stages::Setup;
use crate::stages::indexing::{Estimates, Findings, Indexing, Sample};
use crate::{Error, Result};
use duration::DurationCurve;
use maximiser::Maximiser;

/// The width of a row of the capacity table, as a share of the network file's load.
const RESOLUTION: f64 = 1e-4;

/// The capacity–probability table from each state's greatest load, and the probability that the load exceeds it.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// How the load is maximised over unit outputs and set-points: `interior-point` or `local-variation`.
    pub method: Method,
    /// The share of its greatest load that a state may be asked to carry.
    pub safety_factor: f64,
    /// The peak loads to give the failure probability for, MW; by default round steps up to the intact capacity.
    pub peaks_mw: Vec<f64>,
    /// A CSV file of hourly loads for the load-duration curve; by default the study's `load.profile`.
    pub profile: Option<String>,
    /// States whose loadability is to be listed, each as components separated by spaces.
    pub states: Vec<String>,
    /// Whether a state that cuts a load off has no capacity. If not, it has that of the rest of the network.
    pub isolation_fails: bool,
    /// The most continuation power flows that local variation may take for one island.
    pub max_trials: u32,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::InteriorPoint,
            safety_factor: 0.8,
            peaks_mw: Vec::new(),
            profile: None,
            states: Vec::new(),
            isolation_fails: true,
            max_trials: 2000,
        }
    }
}

/// How the load is maximised.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Method {
    /// All the controls at once, by the optimiser.
    InteriorPoint,
    /// One control at a time, each trial a continuation power flow.
    LocalVariation,
}

#[derive(Clone)]
struct Loadability {
    maximiser: Maximiser,
    safety_factor: f64,
    /// The network file's load, MW.
    load_mw: f64,
    peaks_mw: Vec<f64>,
    curve: Option<Arc<DurationCurve>>,
    /// The states to list: their names, outages and loadability in MW. The first has nothing out.
    listed: Vec<(String, Vec<Outage>, f64)>,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Indexing>> {
    require(
        options.safety_factor > 0.0 && options.safety_factor <= 1.0,
        "safety_factor",
        "above 0 and at most 1",
    )?;
    require(
        options.peaks_mw.len() <= 1000 && options.peaks_mw.iter().all(|&mw| mw > 0.0),
        "peaks_mw",
        "at most 1000 loads, each above 0",
    )?;
    require((1..=1_000_000).contains(&options.max_trials), "max_trials", "from 1 to 1000000")?;
    setup.require_ac("loadability")?;
    let hours = match &options.profile {
        Some(file) => {
            let source = setup.inputs.read(file).map_err(|error| Error::option("profile", error))?;
            Some(profile::read(&source)?.into_iter().map(|load| load * setup.load.scale).collect())
        }
        None => setup.hourly_loads()?,
    };
    let curve = hours
        .map(|hours| DurationCurve::new(hours).ok_or(Error::option("profile", "has no load above 0")))
        .transpose()?;
    let network = &setup.grid.network;
    let mut listed = vec![("none".to_owned(), Vec::new(), f64::NAN)];
    for (position, state) in options.states.iter().enumerate() {
        let out = Outage::parse_all(state.split_whitespace(), network)
            .map_err(|cause| Error::option(format!("states.{position}"), cause))?;
        listed.push((state.clone(), out, f64::NAN));
    }
    setup.notes.push(
        "Loadability takes all loads as growing together, and unit outputs and set-points as free; taps and shunts stay as they are.".into(),
    );
    if options.method == Method::InteriorPoint {
        setup.note_constant_power("The optimiser of loadability");
    }
    Ok(Box::new(Loadability {
        maximiser: Maximiser::new(options, setup),
        safety_factor: options.safety_factor,
        load_mw: setup.grid.network.load_mw(),
        peaks_mw: options.peaks_mw.clone(),
        curve: curve.map(Arc::new),
        listed,
    }))
}

/// Whether a load is more than a capacity, both in MW.
fn fails(load: f64, capacity: f64) -> bool {
    load > capacity + LOSS_OF_LOAD_MW
}

impl Indexing for Loadability {
    fn prepare(&mut self, _: &State) -> Result<()> {
        for (_, out, mw) in &mut self.listed {
            *mw = self.maximiser.loadability(out).multiple * self.load_mw;
        }
        Ok(())
    }

    fn observe(&mut self, state: &State, sample: &mut Sample) -> Result<()> {
        let found = self.maximiser.loadability(&state.point.topology.out);
        let capacity = self.safety_factor * found.multiple * self.load_mw;
        sample.set("p_failure", fails(state.point.load * self.load_mw, capacity));
        sample.set("loadability", found.multiple * self.load_mw);
        sample.set("in_doubt", found.is_in_doubt);
        if let Some(curve) = &self.curve {
            let peak = curve.peak * self.load_mw;
            sample.set("hours", curve.above((capacity + LOSS_OF_LOAD_MW) / peak).0);
            sample.set("energy", curve.above(capacity / peak).1 * peak);
        }
        // Rounding to the nearest keeps a round figure, such as the units' capacity, clear of an edge.
        sample.count("capacity", (capacity / (RESOLUTION * self.load_mw)).round() as i64, capacity);
        Ok(())
    }

    fn finish(&mut self, estimates: &Estimates) -> Result<Findings> {
        let mut findings = Findings::new("Loadability");
        findings.add(
            "p_failure",
            estimates.probability("p_failure"),
            "",
            "The load exceeds the capacity, which is the loadability times the safety factor",
        );
        let expected = estimates.mean("loadability");
        findings.add("expected_loadability", expected, "MW", "Expected greatest load");
        findings.add(
            "expected_capacity",
            expected.mapped(0.0, self.safety_factor),
            "MW",
            "The same times the safety factor",
        );
        if let Some(curve) = &self.curve {
            let (hours, peak) = (estimates.bounded_mean("hours", curve.hours()), curve.peak * self.load_mw);
            findings.add(
                "lolp_curve",
                hours.mapped(0.0, 1.0 / curve.hours()),
                "",
                "Failure probability over the load-duration curve",
            );
            findings.add("lole_curve", hours, "h/yr", "Hours in which the load exceeds the capacity");
            let energy = estimates.bounded_mean("energy", curve.above(0.0).1 * peak);
            findings.add("eens_curve", energy, "MWh/yr", "Energy by which it does");
        }
        let meaning = "The search failed or was cut short, so the capacity may be too low";
        findings.add("p_loadability_in_doubt", estimates.probability("in_doubt"), "", meaning).headline =
            estimates.value("in_doubt") > 0.0;
        findings.tables.insert("loadability".into(), self.listed_table());
        findings.tables.insert("capacity_probability".into(), self.capacity_table(estimates));
        findings.tables.insert("failure_by_peak".into(), self.peak_table(estimates));
        Ok(findings)
    }
}
