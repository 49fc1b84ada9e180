//! Stage 1: which states are studied.

#[doc(hidden)]
pub mod chronological;
mod dice;
#[doc(hidden)]
pub mod enumerate;
#[doc(hidden)]
pub mod filtered;
#[doc(hidden)]
pub mod importance;
#[doc(hidden)]
pub mod list;
#[doc(hidden)]
pub mod monte_carlo;
#[doc(hidden)]
pub mod ranking;
mod space;
#[doc(hidden)]
pub mod trajectory;
#[doc(hidden)]
pub mod wind_chime;
mod year;

use dyn_clone::DynClone;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

#[doc(hidden)]
pub use crate::point::Draw;
pub use crate::point::load_model::LoadLevel;
pub use space::Space;
pub use year::{StoreYear, Year};

use super::indexing::{Coverage, Findings};
use crate::Result;
use crate::point::{Change, Point, State};

/// The precision at which a run may stop.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Precision {
    /// The greatest standard error, as a fraction of the value.
    pub cov: f64,
    /// The indices that must reach it; when empty, the first of the first indexing stage.
    pub watch: Vec<String>,
    /// The states to study before the rule is trusted.
    pub min_states: u64,
}

/// What a sampler's states stand for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Basis {
    /// A sample of something that the engine knows nothing of. An index is the weighted mean.
    #[default]
    Given,
    /// A random sample of the study's [`Space`]. An index is the weighted mean.
    Sampled,
    /// A part of the study's [`Space`], weighted by probability. An index is the weighted sum, with bounds.
    Enumerated,
    /// The hours of independent years, in order. An index is the mean over the years, and its error is theirs.
    Years {
        /// How many states each year has.
        hours: u32,
    },
}

/// How many states a sampler has, and when to stop early.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The number of the last state.
    pub states: u64,
    /// What `stopped_by` says when the last state is reached.
    pub ending: &'static str,
    /// The stopping rule, if there is one.
    pub precision: Option<Precision>,
    /// What the states stand for.
    pub basis: Basis,
    /// Whether their `load_error` is one of the study's steps.
    pub(crate) has_load_steps: bool,
}

impl Plan {
    /// Exactly this many states.
    pub fn new(states: u64, ending: &'static str) -> Self {
        Self { states, ending, precision: None, basis: Basis::Given, has_load_steps: false }
    }

    /// The hours in a year, if the states are the hours of whole years.
    pub fn year_hours(&self) -> Option<u64> {
        if let Basis::Years { hours } = self.basis { Some(hours.into()) } else { None }
    }
}

/// The study's own stages, lent to a sampler or an indexing stage that must try states of its choosing.
pub trait Evaluate {
    /// The outcomes of `draws`, after dispatch, power flow, criterion and remedies.
    fn evaluate(&mut self, draws: &[Draw]) -> Result<&[State]>;

    /// Cuts any deficit of a fresh point, and dispatches it.
    fn dispatch(&mut self, point: &mut Point) -> Result<()>;

    /// Solves the power flows of dispatched points.
    fn solve(&mut self, points: &mut [&mut Point]) -> Result<()>;

    /// The name of an index, by default the study's first, and the value that it would have if each
    /// draw were the only state. Only [`Sampling::prepare`] can ask this.
    fn measure(&mut self, _index: Option<&str>, _draws: &[Draw]) -> Result<(String, Vec<f64>)> {
        Err(crate::Error::Failed("the indices can be measured only while a sampler prepares".into()))
    }
}

/// A source of states.
pub trait Sampling: DynClone + Send {
    /// Called once, before the stage is cloned and any state is drawn. The plan may change in it.
    fn prepare(&mut self, _stages: &mut dyn Evaluate) -> Result<()> {
        Ok(())
    }

    /// How many states there are.
    fn plan(&self) -> Plan;

    /// Writes state `number` (from 1) into `draw`, which arrives with nothing out, load 1 and
    /// weight 1. The state must depend on the seed and `number` alone; see [`generator`].
    fn draw(&mut self, number: u64, draw: &mut Draw) -> Result<()>;

    /// Writes the states numbered from `first`.
    fn draw_batch(&mut self, first: u64, draws: &mut [Draw]) -> Result<()> {
        draws
            .iter_mut()
            .zip(first..)
            .try_for_each(|(draw, number)| self.draw(number, draw).map_err(|error| error.in_state(number)))
    }

    /// Under [`Basis::Years`], called before any hour of year `number` (from 1) is drawn. With
    /// `may_skip`, only losses of load matter, and the remedies shed the least that they can.
    fn begin_year(&mut self, number: u64, _may_skip: bool, _stages: &mut dyn Evaluate) -> Result<Year> {
        Ok(Year { number, ..Year::default() })
    }

    /// Makes `change` to every state, in the place of any earlier change, and keeps the random
    /// numbers. Returns whether it can.
    fn change(&mut self, _change: &Change) -> bool {
        false
    }

    /// What the sampler has to say of a run, given what the indexing stages found.
    fn findings(&self, _coverage: &Coverage, _found: &[Findings]) -> Option<Findings> {
        None
    }
}

dyn_clone::clone_trait_object!(Sampling);

/// The random numbers of one state. Different (seed, number) pairs give unrelated streams.
pub fn generator(seed: u64, number: u64) -> Xoshiro256PlusPlus {
    // Mixing the seed first keeps (seed, n + 1) and (seed + 1, n) apart.
    let key = rand::Rng::next_u64(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
    Xoshiro256PlusPlus::seed_from_u64(key ^ number)
}
