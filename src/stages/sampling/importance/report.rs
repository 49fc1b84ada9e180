//! How well the weights have done.

use super::mixture::Mixture;
use super::tilt::{Bands, Tilt};
use super::tuning::Tuned;
use crate::network::Outage;
use crate::numerics::statistics::Estimate;
use crate::stages::findings::{Cell, Coverage, Findings, Table};
use crate::stages::sampling::Space;

/// An error that rests on fewer effective states than this is itself little more than a guess.
const FEW_EVENTS: f64 = 20.0;
/// The weights are degenerate when the effective states are below this share of all.
const LEAST_SHARE: f64 = 0.01;
/// The same for the effective states behind the index.
const LEAST_SHARE_OF_EVENTS: f64 = 0.001;
/// The tuning's estimate may lie this many standard errors beyond the run's.
const MAX_GAP: f64 = 4.0;
/// The error that the tuning foresees may be this many times the run's own.
const MAX_ERROR_RATIO: f64 = 2.0;

pub fn findings(tuned: &Tuned, space: &Space, coverage: &Coverage, found: &[Findings]) -> Findings {
    let (index, states) = (&tuned.index, coverage.states as f64);
    let effective = coverage.weight.powi(2) / coverage.weight_squared;
    let error = found.iter().find_map(|stage| stage.indices.get(index)?.estimate.relative_error());
    // (Σ wx)² / Σ (wx)², which the relative error of the mean gives away.
    let events = error.map_or(0.0, |error| states / (1.0 + (states - 1.0) * error * error));
    let mean = coverage.weight / states;
    let mean_error = ((coverage.weight_squared / states - mean * mean).max(0.0) / (states - 1.0)).sqrt();

    let mut findings = Findings::new(&format!("Importance sampling towards {index}"));
    let count = |count: f64| Estimate::bounded(count.round(), None);
    findings.add(
        "tuning_states",
        count(tuned.states as f64),
        "",
        "States of the tuning, which are not in the estimates",
    );
    findings.add("effective_samples", count(effective), "", "Effective sample size of the weights");
    findings.add(
        "effective_events",
        count(events),
        "",
        &format!("Effective number of states behind {index}"),
    );
    findings.add("mean_weight", Estimate::sampled(mean, mean_error), "", "Mean weight, which should be 1");
    let Some((mixture, _)) = &tuned.found else {
        findings.warnings.push(format!(
            "{index} was 0 in all {} states of the tuning, however stressed, so the states are drawn as by monte-carlo. `watch` chooses the index.",
            tuned.states
        ));
        return findings;
    };
    if events < FEW_EVENTS.max(LEAST_SHARE_OF_EVENTS * states) {
        findings.warnings.push(format!(
            "The weights are degenerate: {index} rests on {events:.0} effective states of {states}, so its error cannot be trusted. Raise `tuning_samples` or `max_samples`."
        ));
    }
    if effective < LEAST_SHARE * states || (mean - 1.0).abs() > 5.0 * mean_error + 1e-9 {
        findings.warnings.push(format!(
            "The weights are degenerate for indices other than {index}: their effective sample size is {effective:.0} of {states}, and their mean is {mean:.3}. Raise `defensive`."
        ));
    }
    findings.tables.insert("tuning".into(), table(mixture, &tuned.bands, space));
    findings
}

/// A warning, if the tuning's states show more of the index, or more spread, than the run has met.
pub fn disagreement(tuned: &Tuned, coverage: &Coverage, found: &[Findings]) -> Option<String> {
    let (index, (_, forecast)) = (&tuned.index, tuned.found.as_ref()?);
    let estimate = found.iter().find_map(|stage| stage.indices.get(index))?.estimate;
    let (value, error) = estimate.value.zip(estimate.se)?;
    let foreseen = (forecast.variance / coverage.states as f64).sqrt();
    let is_low = forecast.mean.abs() - value.abs() > MAX_GAP * error.hypot(forecast.error);
    (is_low || foreseen > MAX_ERROR_RATIO * error).then(|| {
        format!(
            "The run may have missed a cause of {index}: it has {value:.3e} ± {error:.1e}, but the tuning's states give {:.3e} ± {:.1e}, and foresee an error of {foreseen:.1e} for the run. Draw more states, or raise `tuning_samples`. If {index} is not a mean over states, put one that is first in `watch`.",
            forecast.mean, forecast.error
        )
    })
}

/// What was tuned, with what is raised the most first.
fn table(mixture: &Mixture, bands: &Bands, space: &Space) -> Table {
    let network = &space.grid.network;
    let mean = |of: &dyn Fn(&Tilt) -> f64| {
        mixture.fitted.iter().map(|part| part.share * of(&part.tilted.tilt)).sum::<f64>()
            / mixture.fitted_share()
    };
    let modes = space.outages.modes().iter().enumerate();
    let mut rows: Vec<_> = modes
        .map(|(position, mode)| {
            let tuned = mean(&|tilt| tilt.modes[position]);
            (mode.name(network), Outage::describe_all(&mode.out, network), mode.probability, tuned)
        })
        .collect();
    let mut above = 0.0;
    for (position, &truth) in bands.probabilities.iter().enumerate().filter(|_| bands.probabilities.len() > 1)
    {
        let band = format!(
            "from {:.2}% to {:.2}% of the time, by falling stress",
            100.0 * above,
            100.0 * (above + truth)
        );
        rows.push(("load".into(), band, truth, mean(&|tilt| tilt.bands[position])));
        above += truth;
    }
    if space.sigma > 0.0 {
        rows.push((
            "load".into(),
            "mean forecast error, in standard deviations".into(),
            0.0,
            mean(&|tilt| tilt.shift),
        ));
    }
    rows.sort_by(|a, b| (b.3 - b.2).total_cmp(&(a.3 - a.2)));
    let cells = |(name, what, truth, tuned)| {
        vec![Cell::Text(name), Cell::Text(what), Cell::Number(truth), Cell::Number(tuned)]
    };
    let mut table = Table::new(
        "What the tuning makes likelier",
        &["part", "what", "true", "tuned"],
        rows.into_iter().map(cells).collect(),
    );
    table.shown.truncate(5);
    table
}
