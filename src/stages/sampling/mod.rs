//! Stage 1: which states are studied.

pub mod list;
pub mod monte_carlo;

use dyn_clone::DynClone;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use crate::Result;
use crate::network::Outage;

/// A state as a sampler gives it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Draw {
    /// What has failed; no component twice.
    pub out: Vec<Outage>,
    /// The load, as a multiple of the network file's.
    pub load: f64,
    /// Its weight in the estimates.
    pub weight: f64,
}

impl Draw {
    /// A state of weight 1.
    pub fn new(out: Vec<Outage>, load: f64) -> Self {
        Self { out, load, weight: 1.0 }
    }
}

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
}

impl Plan {
    /// Exactly this many states.
    pub fn new(states: u64, ending: &'static str) -> Self {
        Self { states, ending, precision: None }
    }
}

/// A source of states.
pub trait Sampling: DynClone + Send {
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
}

dyn_clone::clone_trait_object!(Sampling);

/// The random numbers of one state. Different (seed, number) pairs give unrelated streams.
pub fn generator(seed: u64, number: u64) -> Xoshiro256PlusPlus {
    // Mixing the seed first keeps (seed, n + 1) and (seed + 1, n) apart.
    let key = rand::Rng::next_u64(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
    Xoshiro256PlusPlus::seed_from_u64(key ^ number)
}
