//! What a sampler is lent while it prepares: the stages, and the value of an index in single states.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

use super::others::Others;
use super::pulse;
use crate::error::unknown;
use crate::point::{Draw, Point, State};
use crate::stages::indexing::{Batch, Coverage, Estimates, Findings, Indexing, Tally};
use crate::stages::sampling::Evaluate;
use crate::{Error, Result};

/// The values that a sampler has had measured, in order. It asks for the same again when its run is
/// resumed, and so tunes itself to the same bits at no cost. Clones share the values.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(from = "Vec<f64>", into = "Vec<f64>")]
pub(crate) struct Tuning(Arc<Mutex<Vec<f64>>>);

impl Tuning {
    fn values(&self) -> MutexGuard<'_, Vec<f64>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_empty(&self) -> bool {
        self.values().is_empty()
    }
}

impl From<Vec<f64>> for Tuning {
    fn from(values: Vec<f64>) -> Self {
        Self(Arc::new(values.into()))
    }
}

impl From<Tuning> for Vec<f64> {
    fn from(tuning: Tuning) -> Self {
        tuning.values().clone()
    }
}

pub struct Measuring<'a> {
    others: Others<'a>,
    indexing: &'a mut [Box<dyn Indexing>],
    base: &'a State,
    /// The states that an indexing stage asks about.
    spare: Vec<State>,
    /// The index that was last asked for, and the position of its stage.
    known: Option<(String, usize)>,
    tuning: &'a Tuning,
    /// How many values have been asked for.
    asked: usize,
}

impl<'a> Measuring<'a> {
    pub fn new(
        others: Others<'a>,
        indexing: &'a mut [Box<dyn Indexing>],
        base: &'a State,
        tuning: &'a Tuning,
    ) -> Self {
        Self { others, indexing, base, spare: Vec::new(), known: None, tuning, asked: 0 }
    }

    /// The sums that a stage makes of one state.
    fn observe(&mut self, stage: usize, state: &mut State, draw: &Draw) -> Result<Tally> {
        let mut others =
            Others { grid: self.others.grid, pipeline: self.others.pipeline, states: &mut self.spare };
        let mut batch = Batch::new(std::slice::from_mut(state), std::slice::from_ref(draw), &mut others);
        let mut tally = Tally::default();
        let observed = self.indexing[stage].observe_batch(&mut batch, &mut tally);
        observed.map_err(|error| self.others.with_replay(error, |_| Some(draw)))?;
        Ok(tally)
    }

    /// A script's `finish` may fail on one state alone and still be sound on a whole run.
    fn finish(&mut self, stage: usize, tally: &Tally) -> Findings {
        let coverage = Coverage { states: 1, weight: 1.0, ..Coverage::default() };
        let findings = self.indexing[stage].finish(&Estimates::new(tally, &coverage).brief());
        findings.and_then(Findings::whole).unwrap_or_default()
    }

    fn find(&mut self, index: Option<&str>) -> Result<(String, usize)> {
        if let Some(known) = self.known.clone().filter(|known| Some(known.0.as_str()) == index) {
            return Ok(known);
        }
        let (mut names, mut awaited) = (Vec::new(), Vec::new());
        for stage in 0..self.indexing.len() {
            let tally =
                self.observe(stage, &mut self.base.clone(), &Draw::new(Vec::new(), self.base.point.load))?;
            let findings = self.finish(stage, &tally);
            names.extend(findings.indices.into_keys().map(|name| (name, stage)));
            awaited.extend(findings.awaited.into_iter().map(|name| (name, stage)));
        }
        let found = names.iter().chain(&awaited).find(|known| index.is_none_or(|index| known.0 == index));
        if found.is_none() && index.is_none() {
            let cause = "this sampler is tuned towards an index, but no indexing stage here gives one; add one that does, such as `adequacy`";
            return Err(Error::option("stages.sampling.use", cause));
        }
        let cause = || unknown("index", index.unwrap_or_default(), names.iter().map(|known| &known.0));
        let found = found.cloned().ok_or_else(|| Error::option("stages.sampling.watch", cause()))?;
        if self.indexing[found.1].ignores_the_sampler() {
            let cause = format!("`{}` does not depend on the sampler's states; name another index", found.0);
            return Err(Error::option("stages.sampling.watch", cause));
        }
        Ok(self.known.insert(found).clone())
    }
}

impl Evaluate for Measuring<'_> {
    fn evaluate(&mut self, draws: &[Draw]) -> Result<&[State]> {
        self.others.evaluate(draws)
    }

    fn dispatch(&mut self, point: &mut Point) -> Result<()> {
        self.others.dispatch(point)
    }

    fn solve(&mut self, points: &mut [&mut Point]) -> Result<()> {
        self.others.solve(points)
    }

    fn measure(&mut self, index: Option<&str>, draws: &[Draw]) -> Result<(String, Vec<f64>)> {
        let (name, stage) = self.find(index)?;
        pulse::enter("tuning the sampler");
        let asked = self.asked..self.asked + draws.len();
        self.asked = asked.end;
        if let Some(values) = self.tuning.values().get(asked.clone()) {
            return Ok((name, values.to_vec()));
        }
        self.others.evaluate(draws)?;
        let mut states = std::mem::take(self.others.states);
        let (mut values, mut last) = (Vec::new(), None);
        for (state, draw) in states.iter_mut().zip(draws) {
            let tally = self.observe(stage, state, draw)?;
            // Most states of a rare event give the same sums, and making the indices is the dear part.
            let value = match last.take() {
                Some((known, value)) if known == tally => value,
                _ => self
                    .finish(stage, &tally)
                    .indices
                    .get(&name)
                    .and_then(|index| index.estimate.value)
                    .unwrap_or(0.0),
            };
            values.push(value);
            last = Some((tally, value));
        }
        *self.others.states = states;
        self.tuning.values().splice(asked.start.., values.iter().copied());
        Ok((name, values))
    }
}
