//! The up and down times of the components in one year.

use std::ops::Range;

use rand::RngExt;
use rand_distr::Exp1;

use crate::error::require;
use crate::network::{Component, FailureMode, HOURS_PER_YEAR};
use crate::stages::sampling::{Space, generator};
use crate::{Error, Result};

/// A component that fails more often than this in a year is a slip of units, and would take for ever.
const MAX_FAILURES: f64 = 1e5;

/// The hours at whose start a failure mode is active.
#[derive(Debug, Clone)]
pub struct Spell {
    pub mode: usize,
    pub hours: Range<usize>,
}

#[derive(Debug, Clone, Copy)]
struct Mode {
    position: usize,
    probability: f64,
    repair_hours: f64,
}

impl Mode {
    /// How often it is entered, for each hour.
    fn frequency(&self) -> f64 {
        self.probability / self.repair_hours
    }
}

/// The modes of one component or common mode.
#[derive(Debug)]
struct Group {
    /// The seed of its own random numbers, so that adding a component changes no other's history.
    seed: u64,
    modes: Vec<Mode>,
    frequency: f64,
    up_hours: f64,
}

/// How every component moves between up and its failed states.
#[derive(Debug)]
pub struct Failures(Vec<Group>);

impl Failures {
    /// `repair_hours` stands in where a mode has no rates.
    pub fn new(space: &Space, repair_hours: Option<f64>, seed: u64) -> Result<Self> {
        require(
            repair_hours.is_none_or(|hours| hours > 0.0 && hours <= 1e6),
            "repair_hours",
            "above 0 and at most 1e6",
        )?;
        let (all, network) = (space.outages.modes(), &space.grid.network);
        let mode = |position: usize| {
            let (data, name) = (&all[position], || all[position].name(network));
            let repair_hours = data.rates.map(|rates| rates.repair_hours).or(repair_hours).ok_or_else(|| {
                let cause = format!(
                    "{} has only an unavailability, which gives no up and down times; give it rates, or give this stage `repair_hours`",
                    name()
                );
                Error::option("use", cause)
            })?;
            let mode = Mode { position, probability: data.probability, repair_hours };
            match mode.frequency() * HOURS_PER_YEAR <= MAX_FAILURES {
                true => Ok(mode),
                false => Err(Error::option(
                    "use",
                    format!("{} fails more than the limit of {MAX_FAILURES} times a year", name()),
                )),
            }
        };
        let mut groups = Vec::new();
        for positions in space.outages.groups() {
            let seed = own_seed(seed, &all[positions.start]);
            let modes: Vec<Mode> =
                positions.filter(|&at| all[at].probability > 0.0).map(mode).collect::<Result<_>>()?;
            let frequency: f64 = modes.iter().map(Mode::frequency).sum();
            let up = (1.0 - modes.iter().map(|mode| mode.probability).sum::<f64>()).max(0.0);
            groups.extend((frequency > 0.0).then_some(Group {
                seed,
                modes,
                frequency,
                up_hours: up / frequency,
            }));
        }
        Ok(Self(groups))
    }

    /// Draws the spells of a year, in the order of the groups and then of time.
    pub fn draw(&self, year: u64, hours: usize, spells: &mut Vec<Spell>) {
        spells.clear();
        for group in &self.0 {
            let mut random = generator(group.seed, year);
            // Times are exponential, so what is left of a spell at the start is like a whole one.
            let (mut time, mut down) = (0.0, pick(&group.modes, random.random(), |mode| mode.probability));
            while time < hours as f64 {
                let length: f64 = random.sample(Exp1);
                let start = time;
                time += length * down.map_or(group.up_hours, |mode| mode.repair_hours);
                down = match down {
                    Some(mode) => {
                        let hours = start.ceil() as usize..hours.min(time.ceil() as usize);
                        spells.extend((!hours.is_empty()).then_some(Spell { mode: mode.position, hours }));
                        None
                    }
                    None => pick(&group.modes, group.frequency * random.random::<f64>(), Mode::frequency)
                        .or(group.modes.last()),
                };
            }
        }
    }
}

/// The item on whose share `chance` falls, if it is below their sum.
pub fn pick<T>(items: &[T], mut chance: f64, share: impl Fn(&T) -> f64) -> Option<&T> {
    items.iter().find(|item| {
        chance -= share(item);
        chance < 0.0
    })
}

fn own_seed(seed: u64, mode: &FailureMode) -> u64 {
    mode.out.iter().fold(seed, |seed, outage| {
        let (class, position) = match outage.component {
            Component::Unit(unit) => (1, unit),
            Component::Branch(branch) => (2, branch),
            Component::Shunt(bus) => (3, bus),
            Component::DcLink(link) => (4, link),
        };
        generator(seed, (class << 60) | position as u64).random()
    })
}
