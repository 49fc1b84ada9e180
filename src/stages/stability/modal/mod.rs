//! `modal`: modal analysis of the reduced Q–V Jacobian (Gao, Morison and Kundur, 1992).
//!
//! Each eigenvalue is the stiffness of one pattern of voltages against reactive load. At 0 that
//! pattern collapses, and below 0 more reactive supply lowers its voltages.

mod reduced;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::negative_reactance::{NegativeReactances, NoLoad};
use super::{Details, Stability, leading_buses, load_buses};
use crate::error::require;
use crate::point::Point;
use crate::stages::Setup;
use crate::{Error, Result};
use reduced::{Mode, ReducedJacobian};

/// How many buses are listed with each mode.
const LISTED_BUSES: usize = 10;

/// Finds the least eigenvalue of the reduced Q–V Jacobian, which is the margin, and the buses in its mode.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// How many modes `stability` and `explain` show. A run needs only the first.
    pub modes: usize,
    /// The eigenvalue at which a state counts as unstable; it is taken from the margin.
    pub threshold: f64,
    /// Take the eigenvalue nearest to 0 in place of the least, whatever its sign.
    pub nearest_zero: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { modes: 5, threshold: 0.0, nearest_zero: false }
    }
}

#[derive(Clone)]
struct Modal {
    options: Options,
    reduced: ReducedJacobian,
    no_load: Option<NoLoad<f64>>,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Stability>> {
    load_buses::check_setup("modal", setup)?;
    require((1..=50).contains(&options.modes), "modes", "from 1 to 50")?;
    require(options.threshold >= 0.0, "threshold", "0 or more")?;
    let negative = NegativeReactances::of(&setup.grid.network)?.filter(|_| !options.nearest_zero);
    setup.notes.extend(negative.as_ref().map(|negative| {
        format!(
            "Branches with a negative reactance, whose negative eigenvalues modal passes over short of a nose: {}. They end at these PQ buses: {}.",
            negative.count(),
            negative.ends_in_words(&setup.grid.network)
        )
    }));
    Ok(Box::new(Modal {
        options: options.clone(),
        reduced: ReducedJacobian::new(setup.grid.admittance.clone()),
        no_load: negative.map(|negative| NoLoad::new(negative, 0.0)),
    }))
}

impl Modal {
    fn modes(&mut self, point: &Point, count: usize) -> Result<Vec<Mode>> {
        let modes = match &mut self.no_load {
            Some(no_load) => self.reduced.modes_of_loading(point, count, no_load),
            None => self.reduced.modes(point, count, self.options.nearest_zero),
        };
        modes.ok_or_else(|| Error::Failed("modal: the eigenvalues did not converge".into()))
    }
}

/// The load buses of a mode, the greatest participation first.
fn participants(mode: &Mode) -> Vec<usize> {
    let shares = &mode.participation;
    let mut buses: Vec<usize> = (0..shares.len()).filter(|&bus| !shares[bus].is_nan()).collect();
    buses.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
    buses
}

impl Stability for Modal {
    fn assess(&mut self, point: &mut Point) -> Result<()> {
        if let Some(mode) = self.modes(point, 1)?.first() {
            point.margins.least = Some(mode.eigenvalue.re - self.options.threshold);
            point.margins.critical_bus = participants(mode).first().copied();
        }
        Ok(())
    }

    fn check_applies(&self, point: &Point) -> Result<()> {
        load_buses::require_at("modal", point)
    }

    fn details(&mut self, point: &Point) -> Result<Details> {
        let modes = self.modes(point, self.options.modes)?;
        let Some(first) = modes.first() else { return Ok(Details::new(point.margins.by_bus.clone())) };
        let mut details = Details::new(first.participation.clone());
        details.words.push("A bus's value is its participation in the first mode.".into());
        let mut listed = Vec::new();
        for (mode, number) in modes.iter().zip(1..) {
            let (value, shares) = (mode.eigenvalue, &mode.participation);
            let shown = if value.im == 0.0 { format!("{:.6}", value.re) } else { format!("{value:.6}") };
            let leading = leading_buses(point, shares, |share| share);
            details.words.push(format!("Mode {number}: eigenvalue {shown}, at buses {leading}."));
            let bus = |bus: usize| json!({"id": point.network().buses[bus].id, "participation": shares[bus]});
            let buses: Vec<_> = participants(mode).into_iter().take(LISTED_BUSES).map(bus).collect();
            listed.push(json!({"eigenvalue": value.re, "imaginary": value.im + 0.0, "buses": buses}));
        }
        details.figures.insert("eigenvalues".into(), modes.iter().map(|mode| mode.eigenvalue.re).collect());
        details.figures.insert("modes".into(), listed.into());
        Ok(details)
    }
}
