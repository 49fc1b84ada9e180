//! Evaluating the further states that a sampler or an indexing stage asks about.

use std::sync::Arc;

use super::Pipeline;
use crate::stages::sampling::{Draw, Evaluate};
use crate::stages::{Grid, Point, State};
use crate::{Error, Result};

pub struct Others<'a> {
    pub grid: &'a Arc<Grid>,
    pub pipeline: &'a mut Pipeline,
    pub states: &'a mut Vec<State>,
}

impl Evaluate for Others<'_> {
    fn evaluate(&mut self, draws: &[Draw]) -> Result<&[State]> {
        self.states.resize_with(self.states.len().max(draws.len()), || State::new(self.grid.clone()));
        let states = &mut self.states[..draws.len()];
        // These states have no number in the run, so an error names what is out instead.
        self.pipeline.evaluate(0, draws, states).map_err(|error| match error {
            Error::State { number, cause } if (number as usize) < draws.len() => {
                let draw = &draws[number as usize];
                let out: String = draw
                    .out
                    .iter()
                    .map(|outage| format!("--outage {} ", outage.name(&self.grid.network)))
                    .collect();
                let message = format!(
                    "{cause}\n  in a state that a stage tried; `explain` replays it with: {out}--load {}",
                    draw.load
                );
                if cause.is_bad_input() { Error::Input(message) } else { Error::Failed(message) }
            }
            other => other,
        })?;
        Ok(states)
    }

    fn dispatch(&mut self, point: &mut Point) -> Result<()> {
        point.cut_deficits();
        self.pipeline.dispatch.dispatch_batch(&mut [point])?;
        point.schedule_stores();
        Ok(())
    }

    fn solve(&mut self, points: &mut [&mut Point]) -> Result<()> {
        self.pipeline.solver.solve(points)
    }
}
