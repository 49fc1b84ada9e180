//! `voltage-risk`: the expected cost of voltage collapse, and of voltages at which loads drop off
//! (McCalley, Wan, Vittal, Dai and Abi-Samra).

mod collapse;
mod contingencies;
mod hour;
mod impact;
mod options;
mod year;

pub use options::{Covariance, Curtailment, Listed, LoadClass, Options, Threshold, Uncertainty, ZoneOptions};

use crate::Result;
use crate::error::require;
use crate::numerics::statistics::Estimate;
use crate::stages::Setup;
use crate::stages::indexing::Indexing;
use crate::stages::sampling::filtered::Severity;
use impact::Impact;

/// Builds the stage. `severity` is what `options.severity` names, compiled.
pub fn build(
    options: &Options,
    severity: Option<Box<dyn Severity>>,
    setup: &mut Setup,
) -> Result<Box<dyn Indexing>> {
    setup.require_ac("voltage-risk")?;
    require(setup.grid.network.load_mw() > 0.0, "use", "given a network that has load")?;
    let impact = Impact::new(options, severity, &setup.grid.network)?;
    if setup.load.sigma == 0.0 {
        setup.notes.push("load.sigma is 0, so voltage-risk takes the total load as known exactly.".into());
    }
    let usual = Options::default();
    let of_hour = [
        ("horizon", options.horizon != usual.horizon),
        ("uncertainty", options.uncertainty != usual.uncertainty),
        ("required_margin", options.required_margin != usual.required_margin),
        ("levels_mw", options.levels_mw != usual.levels_mw),
        ("monte_carlo", options.monte_carlo != usual.monte_carlo),
    ];
    let of_year = [
        ("zones", options.zones != usual.zones),
        ("v_min", options.v_min != usual.v_min),
        ("rating_limits", options.rating_limits != usual.rating_limits),
    ];
    let (others, purpose): (&[_], _) = match setup.trajectory() {
        Some(_) => (&of_hour, "the next hour, not a year"),
        None => (&of_year, "a year, which needs the sampler `trajectory`"),
    };
    for (key, _) in others.iter().filter(|(_, is_given)| *is_given) {
        setup.notes.push(format!("voltage-risk does not use `{key}` here: it is for {purpose}."));
    }
    match setup.trajectory() {
        Some(trajectory) => year::build(options, impact, trajectory, setup),
        None => hour::build(options, impact, setup),
    }
}

/// A figure that has no sampling error.
fn exact(value: f64) -> Estimate {
    Estimate::sampled(value, 0.0)
}
