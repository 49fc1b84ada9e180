//! Studying a whole year as one sample.

use super::others::Others;
use super::worker::{Worker, block_size};
use super::{Engine, Record, Totals};
use crate::Result;
use crate::stages::indexing::Tally;
use crate::stages::sampling::Year;

impl Engine {
    /// Whether the stages let a sampler pass over the hours that it is sure are sound.
    pub(super) fn may_skip_hours(&self) -> bool {
        self.pipeline.solver.stability.is_none()
            && self.pipeline.remedial.iter().all(|remedy| remedy.sheds_least())
            && self.indexing.iter().all(|stage| stage.sees_sound_states_alike())
    }

    pub(super) fn begin_year(
        &mut self,
        number: u64,
        may_skip: bool,
        spare: &mut Vec<crate::point::State>,
    ) -> Result<Year> {
        let mut stages = Others { grid: &self.grid, pipeline: &mut self.pipeline, states: spare };
        self.sampling.begin_year(number, may_skip, &mut stages)
    }
}

impl Worker {
    /// Adds year `number`, from 1, to `totals`, and the hours that it studies to `records`.
    pub fn study_year(
        &mut self,
        number: u64,
        hours: u64,
        totals: &mut Totals,
        records: &mut Vec<Record>,
    ) -> Result<()> {
        let may_skip = !self.keeps_records && self.engine.may_skip_hours();
        let year = self.engine.begin_year(number, may_skip, &mut self.others)?;
        self.engine.indexing.iter_mut().for_each(|stage| stage.begin_year());
        let (first, untreatable) = ((number - 1) * hours + 1, totals.coverage.untreatable);
        let hourly = vec![Tally::default(); totals.tallies.len()];
        let yearly = std::mem::replace(&mut totals.tallies, hourly);
        let numbers: Vec<u64> = match &year.suspects {
            Some(suspects) if self.stand_in(first, hours, suspects, totals)? => {
                suspects.iter().map(|&hour| first + u64::from(hour)).collect()
            }
            _ => (first..first + hours).collect(),
        };
        for batch in numbers.chunks(block_size(&self.engine.grid) as usize) {
            self.evaluate_each(batch)?;
            self.observe(0..batch.len(), totals)?;
            if self.keeps_records {
                records.extend(self.states[..batch.len()].iter().map(Record::of));
            }
        }
        let hourly = std::mem::replace(&mut totals.tallies, yearly);
        let treated = (hours - (totals.coverage.untreatable - untreatable)).max(1) as f64;
        totals.coverage.years += 1;
        for ((stage, tally), hourly) in self.engine.indexing.iter_mut().zip(&mut totals.tallies).zip(&hourly)
        {
            tally.record(1.0, |sample| {
                sample.set_means_of(hourly, treated);
                stage.end_year(&year, sample)
            })?;
        }
        Ok(())
    }

    /// Studies one of the hours that are not suspect, with the weight of them all. Returns whether
    /// there is one, and it is as sound as was promised.
    fn stand_in(&mut self, first: u64, hours: u64, suspects: &[u32], totals: &mut Totals) -> Result<bool> {
        let skipped = hours - suspects.len() as u64;
        let hour = suspects.iter().zip(0..).take_while(|&(&suspect, hour)| suspect == hour).count() as u64;
        if skipped == 0 {
            return Ok(false);
        }
        self.evaluate_each(&[first + hour])?;
        if !self.states[0].is_sound() {
            return Ok(false);
        }
        self.states[0].weight = skipped as f64;
        totals.coverage.count_sound(skipped);
        self.show(0..1, &mut totals.tallies)?;
        Ok(true)
    }
}
