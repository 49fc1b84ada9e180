//! How often a failure is entered, and how long it lasts.
//!
//! The frequency is the flow of probability across the boundary between sound and failed states.
//! Each component's failures and repairs balance, so the flow across a pair of states that differ
//! in one outage is that of the repair, whichever of the two is the failed one: only repairs need
//! trying, and no failure needs to be monotone in the outages. The load's moves need not balance
//! in pairs, and are counted where they leave failure.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::estimates::quotient;
use super::neighbours::{Neighbours, Step};
use super::{Estimates, Level, Sample};
use crate::network::HOURS_PER_YEAR;
use crate::numerics::statistics::Estimate;
use crate::point::Draw;
use crate::stages::Setup;
use crate::stages::sampling::Space;
use crate::{Error, Result};

/// The rate of all the steps that can be taken from the visited states.
const STEP_RATE: &str = "step_rate";

/// How many of a failing state's repairs are tried, beside those next to the failure.
const REPAIRS_TRIED: usize = 4;

/// The names of one kind of failure's probability and frequency, and of the ratio behind its duration.
#[derive(Debug, Clone)]
pub struct Names {
    pub probability: String,
    pub frequency: String,
    pub duration: String,
}

#[derive(Clone)]
pub struct Frequency {
    pub neighbours: Neighbours,
    /// The rate of all steps from all states.
    total_step_rate: f64,
}

impl Frequency {
    /// Frequencies as the option `frequency` asks for them. Left unset, they are had where the data allow.
    pub fn new(
        wanted: Option<bool>,
        names: &[&str],
        space: Arc<Space>,
        setup: &mut Setup,
    ) -> Result<Option<Self>> {
        let watch = setup.plan.iter().flat_map(|plan| &plan.precision).flat_map(|precision| &precision.watch);
        let is_asked = wanted == Some(true) || watch.into_iter().any(|name| names.contains(&name.as_str()));
        let lacks_rates =
            space.outages.modes().iter().find(|mode| mode.rates.is_none() && mode.probability > 0.0);
        let obstacle = match (Neighbours::repairs(space.clone(), setup, REPAIRS_TRIED), lacks_rates) {
            _ if wanted == Some(false) && !is_asked => return Ok(None),
            _ if wanted == Some(false) => "a frequency is watched, so this cannot be false".into(),
            (None, _) if setup.plan.as_ref().is_some_and(|plan| plan.year_hours().is_some()) => {
                "under the chronological sampler only `adequacy` counts events".into()
            }
            (None, _) => "this sampler's states have no transitions".into(),
            (_, Some(mode)) => format!(
                "{} has an unavailability but no failure and repair rates",
                mode.name(&setup.grid.network)
            ),
            _ if space.levels.iter().any(|level| level.exits.is_none()) => {
                "the load levels have no `rates`".into()
            }
            (Some(neighbours), None) => return Ok(Some(Self::of(neighbours.timed()))),
        };
        if is_asked {
            return Err(Error::option(
                "frequency",
                format!("frequency and duration cannot be had: {obstacle}"),
            ));
        }
        setup.notes.push(format!("{} are left out: {obstacle}.", names.join(", ")));
        Ok(None)
    }

    fn of(neighbours: Neighbours) -> Self {
        let possible = neighbours.space.outages.modes().iter().filter(|mode| mode.probability > 0.0);
        let repairs: f64 =
            possible.filter_map(|mode| Some(mode.probability * mode.rates?.repairs_per_year())).sum();
        let levels = neighbours.space.levels.iter();
        let moves: f64 = levels
            .map(|level| level.probability * level.exits.iter().flatten().map(|exit| exit.1).sum::<f64>())
            .sum();
        Self { neighbours, total_step_rate: repairs + moves }
    }

    /// To be called once for each state, for the bounds.
    pub fn observe_state(&self, draw: &Draw, sample: &mut Sample) {
        let repairs: f64 = self.neighbours.repairs_of(draw).map(|step| step.rate).sum();
        sample
            .set(STEP_RATE, repairs + self.neighbours.moves_of(draw).iter().map(|exit| exit.1).sum::<f64>());
    }

    /// The rate at which a boundary is crossed from a state, given whether it fails and whether each step does.
    pub fn crossings(fails_here: bool, steps: impl Iterator<Item = (Step, bool)>) -> f64 {
        steps
            .filter(|(step, fails_there)| crosses(step, fails_here, *fails_there))
            .fold(0.0, |sum, (step, _)| sum + step.rate * step.scale)
    }

    /// Gives the frequency and the duration at each position, from those that fail here and after each
    /// step, in rising order.
    pub fn observe_by<T: AsRef<[usize]>>(
        level: Level,
        names: &Names,
        here: &[usize],
        steps: impl Iterator<Item = (Step, T)>,
        sample: &mut Sample,
    ) {
        let mut rates: BTreeMap<usize, f64> = here.iter().map(|&position| (position, 0.0)).collect();
        let is_in = |positions: &[usize], position: usize| positions.binary_search(&position).is_ok();
        for (step, there) in steps {
            let there = there.as_ref();
            for &position in
                here.iter().chain(there).filter(|&&at| crosses(&step, is_in(here, at), is_in(there, at)))
            {
                *rates.entry(position).or_default() += step.rate * step.scale;
            }
        }
        if !rates.is_empty() {
            sample.set_by(level, &names.frequency, rates.iter().map(|(&position, &rate)| (position, rate)));
            sample.set_ratio_by(
                level,
                &names.duration,
                rates.iter().map(|(&position, &rate)| (position, f64::from(is_in(here, position)), rate)),
            );
        }
    }

    /// The frequency a year, and the mean duration in hours.
    pub fn estimate(&self, estimates: &Estimates, names: &Names) -> [Estimate; 2] {
        let frequency = estimates.bounded_mean(&names.frequency, self.total_step_rate);
        let frequency = self.with_bounds(estimates, frequency, estimates.bounds(&names.frequency));
        let duration = match estimates.coverage().enumerated {
            true => quotient(estimates.probability(&names.probability), frequency),
            false => estimates.ratio(&names.probability, &names.frequency),
        };
        self.in_units(frequency, duration)
    }

    /// The same at each position, given the probabilities there.
    pub fn estimate_by(
        &self,
        estimates: &Estimates,
        level: Level,
        names: &Names,
        probabilities: &[Estimate],
    ) -> [Vec<Estimate>; 2] {
        let can_fail = |probability: &Estimate| probability.upper.or(probability.value) > Some(0.0);
        let most =
            probabilities.iter().map(|probability| self.total_step_rate * f64::from(can_fail(probability)));
        let frequencies = estimates.bounded_means_by(level, &names.frequency, most);
        let durations = estimates.conditional_means_by(level, &names.duration, probabilities.len());
        let both = frequencies.into_iter().zip(durations).zip(probabilities).enumerate().map(
            |(at, ((frequency, duration), &probability))| {
                let bounds = estimates.bounds_at(level, &names.frequency, at);
                let frequency = self.with_bounds(estimates, frequency, bounds);
                self.in_units(
                    frequency,
                    if estimates.coverage().enumerated { quotient(probability, frequency) } else { duration },
                )
                .into()
            },
        );
        both.collect::<(Vec<_>, Vec<_>)>().into()
    }

    /// At worst every step from every state left out crosses the boundary.
    fn with_bounds(
        &self,
        estimates: &Estimates,
        frequency: Estimate,
        (least, greatest): (f64, f64),
    ) -> Estimate {
        let (Some(unseen), Some(value)) = (estimates.unseen(), frequency.value) else {
            return frequency;
        };
        let untried =
            if unseen > 0.0 { (self.total_step_rate - estimates.bounds(STEP_RATE).0).max(0.0) } else { 0.0 };
        Estimate::bounded(value, Some((least, greatest + untried)))
    }

    fn in_units(&self, frequency: Estimate, duration: Estimate) -> [Estimate; 2] {
        [
            frequency.mapped(0.0, self.neighbours.space.hours / HOURS_PER_YEAR),
            duration.mapped(0.0, HOURS_PER_YEAR),
        ]
    }
}

fn crosses(step: &Step, fails_here: bool, fails_there: bool) -> bool {
    fails_here != fails_there && (fails_here || step.mode.is_some())
}
