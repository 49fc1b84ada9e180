//! `loadability`: reliability from the greatest load that each state can carry.
//!
//! That load, less a safety margin, is the state's capacity. It takes the place that installed capacity
//! has in a generation study: a capacity–probability table, which is then set against the load.

mod duration;
mod tables;

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::require;
use crate::formats::profile;
use crate::network::Outage;
use crate::point::{Conditions, LOSS_OF_LOAD_MW, Point, State};
use crate::solve::loadability::{Maximiser, Search};
use crate::stages::Setup;
use crate::stages::indexing::{Estimates, Findings, Indexing, Sample, Uses};
use crate::{Error, Result};
use duration::DurationCurve;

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
    /// The state in hand, at the file's load.
    point: Point,
    isolation_fails: bool,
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
    if setup.calendar.is_detailed() {
        setup.notes.push("Each state's loadability is that of its own hour, but the listed states have every unit at Pmax.".into());
        setup.notes.extend(curve.is_some().then(|| {
            "The figures over the load-duration curve take availability and load as independent; p_failure keeps each hour's together.".into()
        }));
    }
    let search = match options.method {
        Method::InteriorPoint => Search::OptimiserOrVariation,
        Method::LocalVariation => Search::Variation(options.max_trials),
    };
    Ok(Box::new(Loadability {
        maximiser: Maximiser::new(&setup.grid, search),
        point: Point::new(setup.grid.clone(), &[], 1.0),
        isolation_fails: options.isolation_fails,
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

impl Loadability {
    /// The greatest multiple of the file's load with these outages in this hour, and whether that is in doubt.
    fn greatest(&mut self, out: &[Outage], hour: Option<&Arc<Conditions>>) -> (f64, bool) {
        let Self { maximiser, point, .. } = self;
        point.set_conditions(None, hour);
        point.reset(out, 1.0);
        let is_cut_off = |bus: usize| {
            point.demand_mw(bus) > 0.0 && point.grid.intact.is_live(bus) && !point.topology.is_live(bus)
        };
        if self.isolation_fails && (0..point.flow.v.len()).any(is_cut_off) {
            return (0.0, false);
        }
        let found = point.topology.live_islands().map(|island| maximiser.of(point, island, 1.0));
        let least = found.min_by(|a, b| a.multiple.total_cmp(&b.multiple)).unwrap_or_default();
        (least.multiple, least.is_in_doubt)
    }
}

impl Indexing for Loadability {
    fn uses(&self) -> Uses {
        Uses::STATES_ALONE
    }

    fn prepare(&mut self, _: &State) -> Result<()> {
        for at in 0..self.listed.len() {
            self.listed[at].2 = self.greatest(&self.listed[at].1.clone(), None).0 * self.load_mw;
        }
        Ok(())
    }

    fn observe(&mut self, state: &State, sample: &mut Sample) -> Result<()> {
        let (multiple, is_in_doubt) =
            self.greatest(&state.point.topology.out, state.point.conditions.as_ref());
        let capacity = self.safety_factor * multiple * self.load_mw;
        sample.set("p_failure", fails(state.point.load * self.load_mw, capacity));
        sample.set("loadability", multiple * self.load_mw);
        sample.set("in_doubt", is_in_doubt);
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
