//! Drawing independent states of a [`Space`], by its own probabilities or by others.

use std::ops::Range;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::StandardNormal;

use super::Space;
use crate::point::Draw;

type Group = (f64, Range<usize>);

#[derive(Debug)]
pub struct Dice {
    /// For each failure mode, its probability.
    modes: Vec<f64>,
    /// For each group of modes, the probability of any of them, and their positions.
    groups: Vec<Group>,
    /// The same for those that are drawn after everything else.
    last_groups: Vec<Group>,
    /// For each load level, the probability of it or an earlier one.
    cumulative: Vec<f64>,
}

impl Dice {
    /// With the space's own probabilities.
    pub fn fair(space: &Space) -> Self {
        let modes = space.outages.modes().iter().map(|mode| mode.probability).collect();
        Self::new(space, modes, space.levels.iter().map(|level| level.probability))
    }

    pub fn new(space: &Space, modes: Vec<f64>, levels: impl Iterator<Item = f64>) -> Self {
        let groups = space.outages.groups().map(|group| (modes[group.clone()].iter().sum(), group));
        let (last_groups, groups) = groups.partition(|(_, group): &Group| {
            let out = &space.outages.modes()[group.start].out;
            out.iter().any(|outage| outage.component.is_drawn_last(&space.grid.network))
        });
        let cumulative = levels.scan(0.0, |sum, probability| {
            *sum += probability;
            Some(*sum)
        });
        Self { modes, groups, last_groups, cumulative: cumulative.collect() }
    }

    /// Gives a draw its `modes` and its `level`. Returns a standard normal number for its forecast error.
    #[inline]
    pub fn roll(&self, random: &mut Xoshiro256PlusPlus, draw: &mut Draw) -> f64 {
        let error: f64 = random.sample(StandardNormal);
        self.roll_groups(&self.groups, random, draw);
        let chance: f64 = random.random();
        draw.level =
            self.cumulative.partition_point(|&reached| reached <= chance).min(self.cumulative.len() - 1);
        if !self.last_groups.is_empty() {
            self.roll_groups(&self.last_groups, random, draw);
            draw.modes.sort_unstable();
        }
        error
    }

    #[inline]
    fn roll_groups(&self, groups: &[Group], random: &mut Xoshiro256PlusPlus, draw: &mut Draw) {
        for (unavailability, modes) in groups {
            let mut chance: f64 = random.random();
            if chance < *unavailability {
                draw.modes.extend(modes.clone().find(|&mode| {
                    chance -= self.modes[mode];
                    chance < 0.0
                }));
            }
        }
    }
}
