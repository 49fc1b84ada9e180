//! Ranking the single contingencies of a study.

use std::time::Instant;

use super::others::Others;
use super::worker::Worker;
use super::{Engine, Totals};
use crate::network::Outage;
use crate::point::Draw;
use crate::stages::sampling::list;
use crate::stages::sampling::ranking::{Effect, Method, PerformanceIndex, effects};
use crate::{Error, Result};

impl Engine {
    /// What each contingency does to a performance index of the base case, and the seconds that took.
    pub fn effects(
        &mut self,
        contingencies: &[&[Outage]],
        index: &PerformanceIndex,
        method: Method,
    ) -> Result<(Vec<Effect>, f64)> {
        let point = self.base()?.point.clone();
        if !point.is_solved() {
            return Err(Error::Failed(
                "the base case has no power flow solution, so there is nothing to rank from".into(),
            ));
        }
        let started = Instant::now();
        let mut stages = Others { grid: &self.grid, pipeline: &mut self.pipeline, states: &mut Vec::new() };
        Ok((effects(&point, contingencies, index, method, &mut stages)?, started.elapsed().as_secs_f64()))
    }

    /// For each contingency alone, at the base case's load and through all the stages, the index
    /// `name` of that one state. `None` if no indexing stage has it; NaN for an untreatable state.
    pub fn index_of_each(&mut self, contingencies: &[&[Outage]], name: &str) -> Result<Option<Vec<f64>>> {
        self.base()?;
        let draws = contingencies.iter().map(|out| Draw::new(out.to_vec(), self.base_load)).collect();
        let mut engine = Self { sampling: list::of(draws), ..self.clone() };
        let (mut worker, mut values) = (Worker::new(&engine, false), Vec::new());
        for number in 1..=contingencies.len() as u64 {
            let mut totals = Totals::new(engine.indexing.len());
            let unnumbered = |error| if let Error::State { cause, .. } = error { *cause } else { error };
            worker
                .evaluate(number, 1)
                .map(drop)
                .and_then(|()| worker.observe(0..1, &mut totals))
                .map_err(unnumbered)?;
            match engine.findings(&totals)?.iter().find_map(|stage| stage.indices.get(name)) {
                Some(index) => values.push(index.estimate.value.unwrap_or(f64::NAN)),
                None if totals.coverage.untreatable > 0 => values.push(f64::NAN),
                None => return Ok(None),
            }
        }
        Ok(Some(values))
    }
}
