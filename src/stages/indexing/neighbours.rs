//! The states one repair, or one move of the load, away from a state.
//!
//! Frequencies and importances are sums over such steps. Under enumeration every step is taken.
//! Under sampling a few are picked at random and scaled up, which keeps the sums unbiased.

use std::sync::Arc;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use super::{Batch, Sample, Tally};
use crate::Result;
use crate::stages::sampling::{Basis, Draw, Space, generator};
use crate::stages::{Class, Setup, State};

/// A repair seldom makes a sound state fail, so under sampling only this share of them is tried.
const SOUND_STATES_TRIED: f64 = 1.0 / 32.0;
/// How many neighbours are evaluated together, at least.
const GROUP: usize = 32;

/// One step from a state.
#[derive(Debug, Clone, Copy)]
pub struct Step {
    /// The failure mode that is repaired; `None` for a move of the load.
    pub mode: Option<usize>,
    /// How often the step is taken, per 8760 h spent in the state; 1 where rates are not in use.
    pub rate: f64,
    /// How many steps this one stands for.
    pub scale: f64,
}

#[derive(Clone)]
pub struct Neighbours {
    pub space: Arc<Space>,
    seed: u64,
    /// The most steps of one kind to take from a state; `None` for all.
    most: Option<usize>,
    /// Whether steps have their rates, and include the load's.
    timed: bool,
}

impl Neighbours {
    /// The repairs alone, without rates; `None` if the sampler's states are not of the study's space.
    pub fn repairs(space: Arc<Space>, setup: &Setup, most: usize) -> Option<Self> {
        let most = match setup.plan.as_ref()?.basis {
            Basis::Sampled => Some(most),
            Basis::Enumerated => None,
            Basis::Given | Basis::Years { .. } => return None,
        };
        Some(Self { space, seed: !setup.seed, most, timed: false })
    }

    /// The same with the rates, which must be known, and with the moves of the load.
    pub fn timed(self) -> Self {
        Self { timed: true, ..self }
    }

    /// The repairs that can be made in a state.
    pub fn repairs_of(&self, draw: &Draw) -> impl Iterator<Item = Step> {
        let rate = |mode: usize| {
            self.space.outages.modes()[mode]
                .rates
                .filter(|_| self.timed)
                .map_or(1.0, |rates| rates.repairs_per_year())
        };
        draw.modes.iter().map(move |&mode| Step { mode: Some(mode), rate: rate(mode), scale: 1.0 })
    }

    /// The (level, rate) that the load of a state can move to.
    pub fn moves_of(&self, draw: &Draw) -> &[(usize, f64)] {
        self.space.levels[draw.level].exits.as_deref().filter(|_| self.timed).unwrap_or_default()
    }

    /// Records each treatable state with `observe`, which also gets the steps from it and where they
    /// lead. The load moves only from states that `fails`. A step to an untreatable state is dropped.
    pub fn observe(
        &self,
        batch: &mut Batch,
        tally: &mut Tally,
        fails: impl Fn(&State) -> bool,
        mut observe: impl FnMut(&State, &Draw, &[(Step, &State)], &mut Sample),
    ) -> Result<()> {
        let mut treatable = batch
            .states
            .iter()
            .zip(batch.draws)
            .filter(|(state, _)| state.class != Class::Untreatable)
            .peekable();
        while treatable.peek().is_some() {
            let (mut owners, mut steps, mut draws) = (Vec::new(), Vec::new(), Vec::new());
            while draws.len() < GROUP
                && let Some((state, draw)) = treatable.next()
            {
                let first = steps.len();
                self.plan(state, draw, fails(state), &mut |step, to| {
                    steps.push(step);
                    draws.push(to);
                });
                owners.push((state, draw, first..steps.len()));
            }
            let reached = batch.others.evaluate(&draws)?;
            for (state, draw, own) in owners {
                let taken: Vec<_> = own
                    .map(|step| (steps[step], &reached[step]))
                    .filter(|(_, to)| to.class != Class::Untreatable)
                    .collect();
                tally.record(state.weight, |sample| {
                    observe(state, draw, &taken, sample);
                    Ok(())
                })?;
            }
        }
        Ok(())
    }

    fn plan(&self, state: &State, draw: &Draw, fails: bool, take: &mut impl FnMut(Step, Draw)) {
        let mut random = generator(self.seed, state.point.number);
        let chance = if fails || self.most.is_none() { 1.0 } else { SOUND_STATES_TRIED };
        if random.random::<f64>() >= chance {
            return;
        }
        let mut go = |step: Step, level: usize| {
            let mut to = draw.clone();
            to.modes.retain(|&mode| Some(mode) != step.mode);
            to.level = level;
            self.space.complete(&mut to);
            take(step, to);
        };
        let repairs: Vec<Step> = self.repairs_of(draw).collect();
        for (index, scale) in self.pick(repairs.iter().map(|step| step.rate), &mut random) {
            go(Step { scale: scale / chance, ..repairs[index] }, draw.level);
        }
        let moves = if fails { self.moves_of(draw) } else { &[] };
        for (index, scale) in self.pick(moves.iter().map(|&(_, rate)| rate), &mut random) {
            go(Step { mode: None, rate: moves[index].1, scale }, moves[index].0);
        }
    }

    /// The (position, scale) of all the steps; or of `most` evenly spaced along their summed rates.
    fn pick(
        &self,
        rates: impl ExactSizeIterator<Item = f64> + Clone,
        random: &mut Xoshiro256PlusPlus,
    ) -> Vec<(usize, f64)> {
        let Some(most) = self.most.filter(|&most| most < rates.len()) else {
            return (0..rates.len()).map(|index| (index, 1.0)).collect();
        };
        let spacing = rates.clone().sum::<f64>() / most as f64;
        let mut passed: f64 = random.random();
        let hits = |(index, rate): (usize, f64)| {
            let before = passed.floor();
            passed += rate / spacing;
            (passed.floor() > before).then(|| (index, (passed.floor() - before) * spacing / rate))
        };
        rates.enumerate().filter_map(hits).collect()
    }
}
