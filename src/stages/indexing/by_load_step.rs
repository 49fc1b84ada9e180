//! True bounds for an enumeration that takes a normal load error in steps.
//!
//! Each step's states are also summed apart. Between two steps an index is taken to lie between its
//! values at them, and past the last steps it may be anything.

use serde::{Deserialize, Serialize};

use super::{Batch, Estimates, Findings, Indexing, Sample, Tally, Uses};
use crate::Result;
use crate::numerics::normal;
use crate::point::load_model::ErrorStep;
use crate::point::{LoadModel, State};
use crate::stages::sampling::{Plan, Sampling};

/// The sums of the states at one step of the load error.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct StepSums {
    /// Where it is, in standard deviations, and the probability that it stands for.
    deviations: f64,
    share: f64,
    /// The weight of its states.
    weight: f64,
    tally: Tally,
}

/// Those of every step, rising; empty where the load error is not taken in steps.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub(super) struct LoadSteps(Vec<StepSums>);

impl LoadSteps {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn merge(&mut self, other: &Self) {
        if self.is_empty() {
            return self.clone_from(other);
        }
        for (step, other) in self.0.iter_mut().zip(&other.0) {
            step.weight += other.weight;
            step.tally.merge(&other.tally);
        }
    }

    /// The probability that the steps say nothing of, among states of this `weight`: that of the
    /// tails, and of any states that were stored without their steps.
    pub fn unseen(&self, weight: f64) -> f64 {
        let (Some(first), Some(last)) = (self.0.first(), self.0.last()) else { return 0.0 };
        let summed: f64 = self.0.iter().map(|step| step.weight).sum();
        let tails = normal::tail(-first.deviations) + normal::tail(last.deviations);
        tails * summed + Some(weight - summed).filter(|rest| *rest > 1e-12).unwrap_or(0.0)
    }

    /// The (least, greatest) that a sum could be over the errors from the first step to the last.
    pub fn bounds(&self, sum_of: impl Fn(&Tally) -> f64) -> (f64, f64) {
        let given: Vec<f64> = self.0.iter().map(|step| sum_of(&step.tally) / step.share).collect();
        self.0.windows(2).zip(given.windows(2)).fold((0.0, 0.0), |(least, greatest), (steps, ends)| {
            let between = normal::between(steps[0].deviations, steps[1].deviations).0;
            (least + between * ends[0].min(ends[1]), greatest + between * ends[0].max(ends[1]))
        })
    }
}

#[derive(Clone)]
struct ByLoadStep {
    inner: Box<dyn Indexing>,
    /// Rising.
    steps: Vec<ErrorStep>,
}

/// The stages, summing each step apart if the sampler enumerates a load error.
pub(crate) fn around(
    stages: Vec<Box<dyn Indexing>>,
    plan: &Plan,
    load: &LoadModel,
) -> Vec<Box<dyn Indexing>> {
    if !plan.has_load_steps {
        return stages;
    }
    let mut steps = load.error_steps();
    steps.sort_by(|a, b| a.deviations.total_cmp(&b.deviations));
    stages
        .into_iter()
        .map(|inner| Box::new(ByLoadStep { inner, steps: steps.clone() }) as Box<dyn Indexing>)
        .collect()
}

impl ByLoadStep {
    /// Shows the stage the states at these rising positions, as a batch of their own.
    fn observe_some(&mut self, batch: &mut Batch, chosen: &[usize]) -> Result<Tally> {
        let draws: Vec<_> = chosen.iter().map(|&at| batch.draws[at].clone()).collect();
        chosen.iter().enumerate().for_each(|(front, &at)| batch.states.swap(front, at));
        let (mut some, mut tally) =
            (Batch::new(&mut batch.states[..chosen.len()], &draws, batch.others), Tally::default());
        let observed =
            if chosen.is_empty() { Ok(()) } else { self.inner.observe_batch(&mut some, &mut tally) };
        chosen.iter().enumerate().rev().for_each(|(front, &at)| batch.states.swap(front, at));
        observed.map(|()| tally)
    }

    fn step_of(&self, load_error: f64) -> usize {
        self.steps.partition_point(|step| step.factor < load_error).min(self.steps.len() - 1)
    }
}

impl Indexing for ByLoadStep {
    fn uses(&self) -> Uses {
        self.inner.uses()
    }

    fn own_states(&mut self) -> Option<Box<dyn Sampling>> {
        self.inner.own_states()
    }

    fn prepare(&mut self, base: &State) -> Result<()> {
        self.inner.prepare(base)
    }

    fn observe(&mut self, state: &State, sample: &mut Sample) -> Result<()> {
        self.inner.observe(state, sample)
    }

    fn observe_batch(&mut self, batch: &mut Batch, tally: &mut Tally) -> Result<()> {
        let mut sums = Vec::with_capacity(self.steps.len());
        for (step, &ErrorStep { deviations, share, .. }) in self.steps.clone().iter().enumerate() {
            let is_here = |&at: &usize| self.step_of(batch.draws[at].load_error) == step;
            let chosen: Vec<usize> = (0..batch.draws.len()).filter(is_here).collect();
            let own = self.observe_some(batch, &chosen)?;
            tally.merge(&own);
            let weight = chosen.iter().map(|&at| batch.states[at].weight).sum();
            sums.push(StepSums { deviations, share, weight, tally: own.into_means() });
        }
        tally.load_steps.merge(&LoadSteps(sums));
        Ok(())
    }

    fn finish(&mut self, estimates: &Estimates) -> Result<Findings> {
        self.inner.finish(estimates)
    }
}
