//! Evaluating the further states that a sampler or an indexing stage asks about.

use std::sync::Arc;

use super::{Pipeline, pulse};
use crate::point::{Draw, Grid, Point, State};
use crate::stages::sampling::Evaluate;
use crate::{Error, Result};

pub struct Others<'a> {
    pub grid: &'a Arc<Grid>,
    pub pipeline: &'a mut Pipeline,
    pub states: &'a mut Vec<State>,
}

impl Others<'_> {
    /// These states have no number in the run, so an error names what is out instead.
    pub fn with_replay<'a>(&self, error: Error, draw: impl Fn(usize) -> Option<&'a Draw>) -> Error {
        let Error::State { number, cause } = &error else { return error };
        let Some(draw) = draw(*number as usize) else { return error };
        let out: String =
            draw.out.iter().map(|outage| format!("--outage {} ", outage.name(&self.grid.network))).collect();
        let message = format!(
            "{cause}\n  in a state that a stage tried; `explain` replays it with: {out}--load {}",
            draw.load
        );
        if cause.is_bad_input() { Error::Input(message) } else { Error::Failed(message) }
    }
}

impl Evaluate for Others<'_> {
    fn evaluate(&mut self, draws: &[Draw]) -> Result<&[State]> {
        self.states.resize_with(self.states.len().max(draws.len()), || State::new(self.grid.clone()));
        let states = &mut self.states[..draws.len()];
        let evaluated = self.pipeline.evaluate(0, draws, states);
        evaluated.map_err(|error| self.with_replay(error, |number| draws.get(number)))?;
        pulse::beat(draws.len())?;
        Ok(&self.states[..draws.len()])
    }

    fn dispatch(&mut self, point: &mut Point) -> Result<()> {
        point.cut_deficits();
        self.pipeline.dispatch.dispatch_batch(&mut [point])?;
        point.schedule_stores();
        point.fit_dispatchable_loads();
        pulse::check()
    }

    fn solve(&mut self, points: &mut [&mut Point]) -> Result<()> {
        self.pipeline.solver.solve(points)?;
        pulse::beat(points.len())
    }
}
