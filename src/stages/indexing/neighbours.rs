//! The states one repair, or one move of the load, away from a state.
//!
//! Frequencies and importances are sums over such steps. Under enumeration every step is taken.
//! Under sampling a few are picked at random and scaled up, which keeps the sums unbiased. With dozens of
//! components out few repairs matter, so those next to a failure are always tried, and large units most often.

use std::collections::HashSet;
use std::sync::Arc;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use super::{Batch, Sample, Tally};
use crate::Result;
use crate::network::Component;
use crate::point::{Class, Draw, State};
use crate::stages::Setup;
use crate::stages::sampling::{Basis, Space, generator};

/// A repair seldom makes a sound state fail, so under sampling only this share of them is tried.
const SOUND_STATES_TRIED: f64 = 1.0 / 32.0;
/// How many branches away from a failure an outage is next to it.
const NEAR: usize = 2;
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
        let (weights, most) = match self.most {
            Some(most) if fails && self.timed => self.suspicions(state, &repairs, most),
            // One is enough where a repair seldom matters.
            most => (
                repairs.iter().map(|step| step.rate).collect(),
                most.map(|most| if self.timed { 1 } else { most }),
            ),
        };
        for (index, scale) in pick(&weights, most, &mut random) {
            go(Step { scale: scale / chance, ..repairs[index] }, draw.level);
        }
        let moves = if fails { self.moves_of(draw) } else { &[] };
        let rates: Vec<f64> = moves.iter().map(|&(_, rate)| rate).collect();
        for (index, scale) in pick(&rates, self.most.map(|_| 1), &mut random) {
            go(Step { mode: None, rate: moves[index].1, scale }, moves[index].0);
        }
    }

    /// How much each repair of a failing state deserves a try, with infinity for one next to the
    /// failure; and how many of the others to try.
    fn suspicions(&self, state: &State, repairs: &[Step], most: usize) -> (Vec<f64>, Option<usize>) {
        let (network, troubled) = (state.point.network(), troubled_buses(state));
        let size = |component: Component| match component {
            Component::Unit(unit) => network.units[unit].p_max,
            _ => f64::INFINITY,
        };
        let is_near = |component: Component| match component {
            Component::Unit(unit) => troubled.contains(&network.units[unit].bus),
            Component::Shunt(bus) => troubled.contains(&bus),
            Component::DcLink(link) => network.dc_links[link].buses().any(|bus| troubled.contains(&bus)),
            Component::Branch(at) => {
                [network.branches[at].from, network.branches[at].to].iter().any(|bus| troubled.contains(bus))
            }
        };
        let parts = |step: &Step| {
            step.mode
                .into_iter()
                .flat_map(|mode| &self.space.outages.modes()[mode].out)
                .map(|outage| outage.component)
        };
        let largest =
            repairs.iter().flat_map(parts).map(size).filter(|mw| mw.is_finite()).fold(1.0, f64::max);
        let weight = |step: &Step| match parts(step).any(is_near) {
            true => f64::INFINITY,
            false => step.rate * (parts(step).map(size).sum::<f64>() / largest).clamp(0.1, 1.0),
        };
        // Only a repair next to a dead bus can bring it back.
        let is_only_cut_off = state.shed.island > 0.0 && state.shed.total() == state.shed.island;
        (repairs.iter().map(weight).collect(), Some(if is_only_cut_off { 1 } else { most }))
    }
}

/// The buses that lose their supply, and those near to where the state fails or a remedy sheds most.
fn troubled_buses(state: &State) -> HashSet<usize> {
    let (point, buses) = (&state.point, 0..state.point.flow.v.len());
    let shedding = buses.clone().filter(|&bus| state.shed.remedial > 0.0 && point.topology.is_live(bus));
    let worst = shedding.max_by(|&a, &b| state.shed_at(a).total_cmp(&state.shed_at(b)));
    let mut near: HashSet<usize> = worst.into_iter().chain(point.failing_bus()).collect();
    for _ in 0..NEAR {
        near.extend(
            near.iter()
                .flat_map(|&bus| point.grid.graph.neighbours(bus))
                .map(|(bus, _)| bus)
                .collect::<Vec<_>>(),
        );
    }
    let is_cut_off = |&bus: &usize| {
        !point.topology.is_live(bus) && point.topology.islands[point.topology.island(bus)].load > 0.0
    };
    near.extend(buses.filter(|_| state.shed.island > 0.0).filter(is_cut_off));
    near
}

/// The (position, scale) of every step of infinite weight, and of about `most` others, evenly spaced
/// along their summed weights.
fn pick(weights: &[f64], most: Option<usize>, random: &mut Xoshiro256PlusPlus) -> Vec<(usize, f64)> {
    let others = || weights.iter().filter(|weight| weight.is_finite());
    let Some(most) = most.filter(|&most| most < others().count()) else {
        return (0..weights.len()).map(|index| (index, 1.0)).collect();
    };
    let spacing = others().sum::<f64>() / most as f64;
    let mut passed: f64 = random.random();
    let hits = |(index, weight): (usize, &f64)| {
        let (before, chance) = (passed.floor(), (weight / spacing).min(1.0));
        passed += chance;
        (passed.floor() > before).then(|| (index, 1.0 / chance))
    };
    weights.iter().enumerate().filter_map(hits).collect()
}
