//! The load error in steps, for the samplers that enumerate.

use super::LoadModel;
use crate::numerics::normal;

const USUAL_STEPS: usize = 7;
/// The furthest that steps go, in standard deviations.
const FURTHEST: f64 = 6.0;

/// One step of the normal distribution.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct ErrorStep {
    pub deviations: f64,
    /// The error as a factor on the load.
    pub factor: f64,
    /// The probability of the errors that are nearest to it.
    pub share: f64,
}

impl LoadModel {
    /// The steps, from the middle outwards. Seven are a deviation apart; more are closer, and reach further.
    pub(crate) fn error_steps(&self) -> Vec<ErrorStep> {
        let side = if self.sigma > 0.0 { self.steps.unwrap_or(USUAL_STEPS) as i32 / 2 } else { 0 };
        let width = (3.0 / f64::from(side)).sqrt().min(FURTHEST / f64::from(side)).min(1.0);
        let factor = |step: i32| (1.0 + self.sigma * f64::from(step) * width).max(0.0);
        let beyond =
            |step: i32| if step > side { 0.0 } else { normal::tail((f64::from(step) - 0.5) * width) };
        let step = |step: i32| {
            let share =
                if step == 0 { 1.0 - 2.0 * beyond(1) } else { beyond(step.abs()) - beyond(step.abs() + 1) };
            ErrorStep { deviations: f64::from(step) * width, factor: factor(step), share }
        };
        let mut steps: Vec<ErrorStep> = Vec::new();
        for next in std::iter::once(0).chain((1..=side).flat_map(|away| [-away, away])).map(step) {
            // Every error that leaves no load is the same state.
            match steps.iter_mut().find(|known| known.factor == next.factor) {
                Some(known) => known.share += next.share,
                None => steps.push(next),
            }
        }
        steps
    }
}
