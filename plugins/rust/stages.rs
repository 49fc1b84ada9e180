//! The six stages, and what each gives for a state.

use crate::abi::{self, Outage};
use crate::{Result, State, Study};

/// Gives each trait what all stages have, so that a plugin implements only one.
macro_rules! stage {
    ($(#[$doc:meta])* $name:ident { $($own:tt)* }) => {
        $(#[$doc])*
        pub trait $name: Sized + Send {
            /// The keys that a study may give under `params`. Any other is refused.
            const PARAMS: &[&str] = &[];
            /// The `NEEDS_` constants of what it reads, joined by `|`.
            const NEEDS: u32 = 0;

            /// Makes an instance. Each thread has its own.
            fn new(study: &Study) -> Result<Self>;

            $($own)*
        }
    };
}

stage! {
    /// Which states are studied.
    Sampling {
        /// How many states it has, if they come to an end before the study's `max_samples`.
        fn states(&self) -> Option<u64> {
            None
        }

        /// State `number`, from 1. `random` depends on the study's seed and on `number` alone.
        fn draw(&mut self, study: &Study, number: u64, random: &mut Random) -> Result<Draw>;
    }
}

stage! {
    /// How the running units share the load.
    Dispatch {
        /// The MW of each unit; 0 for one that is not on. Each island's slack takes what is left over.
        fn dispatch(&mut self, study: &Study, state: &State) -> Result<Vec<f64>>;
    }
}

stage! {
    /// The voltages that go with a schedule.
    PowerFlow {
        /// Solves every energised island. One with no solution is a result, not an error.
        fn solve(&mut self, study: &Study, state: &State) -> Result<Solution>;
    }
}

stage! {
    /// How far a solved point is from instability.
    Stability {
        /// The margins of a point whose energised islands are all solved. Above 0 is stable.
        fn assess(&mut self, study: &Study, state: &State) -> Result<Margins>;
    }
}

stage! {
    /// What operators do about a state in trouble.
    Remedial {
        /// What to do now. gridrisk does it, solves again and asks again, until the answer is `None`.
        fn treat(&mut self, study: &Study, state: &State) -> Result<Option<Action>>;
    }
}

stage! {
    /// The indices that a study reports.
    Indexing {
        /// The indices. The stopping rule watches the first by default.
        fn indices(&self) -> Vec<Index>;

        /// The numbers of one state, in the order of the indices: one for a mean or a probability,
        /// one for each bus for an index by bus, and none for a ratio.
        fn observe(&mut self, study: &Study, state: &State) -> Result<Vec<f64>>;
    }
}

/// A state as a sampler gives it.
#[derive(Debug, Clone, PartialEq)]
pub struct Draw {
    /// What has failed. A component that is named twice keeps the lesser capacity.
    pub out: Vec<Outage>,
    /// The load, as a multiple of the network file's.
    pub load: f64,
    /// Its true probability over its probability of being drawn; 1 in plain Monte Carlo.
    pub weight: f64,
}

/// The random numbers of one state: SplitMix64 (Steele, Lea and Flood, 2014).
#[derive(Debug, Clone)]
pub struct Random(pub(crate) u64);

impl Random {
    /// 64 random bits.
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    /// A number from 0 to below 1.
    pub fn uniform(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// A number from N(0, 1).
    pub fn normal(&mut self) -> f64 {
        (-2.0 * (1.0 - self.uniform()).ln()).sqrt() * (std::f64::consts::TAU * self.uniform()).cos()
    }
}

/// The result of a power flow. Each list has one item for each bus.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Solution {
    /// Voltage magnitudes, pu.
    pub vm: Vec<f64>,
    /// Voltage angles, degrees.
    pub va: Vec<f64>,
    /// `ROLE_` constants. An island has no solution when its slack is [`ROLE_OFF`](abi::ROLE_OFF).
    pub roles: Vec<u8>,
    /// The iterations taken.
    pub iterations: u32,
}

/// The verdict of a criterion. Collect it from each bus's `Option<f64>`, or fill it in.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Margins {
    /// For each bus, its margin, if it has one. It may be empty if `margin` is given.
    pub by_bus: Vec<Option<f64>>,
    /// The margin of the point, if that is not the least of the buses'.
    pub margin: Option<f64>,
}

impl FromIterator<Option<f64>> for Margins {
    fn from_iter<I: IntoIterator<Item = Option<f64>>>(by_bus: I) -> Self {
        Self { by_bus: by_bus.into_iter().collect(), margin: None }
    }
}

/// One round of a remedy. An empty list changes nothing.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Action {
    /// For each bus, the MW to shed now, at constant power factor.
    pub shed_mw: Vec<f64>,
    /// For each unit, its new MW. Without these, the units give up the load that is shed.
    pub pg: Vec<f64>,
    /// For each bus, its new voltage set-point, pu.
    pub v_set: Vec<f64>,
}

/// An index that a plugin reports.
#[derive(Debug, Clone, PartialEq)]
pub struct Index {
    pub(crate) texts: [String; 3],
    pub(crate) kind: u32,
    pub(crate) ratio: [usize; 2],
}

impl Index {
    fn new(kind: u32, name: &str, unit: &str, meaning: &str) -> Self {
        Self { texts: [name, unit, meaning].map(str::to_owned), kind, ratio: [0; 2] }
    }

    /// The mean of one number of each state.
    pub fn mean(name: &str, unit: &str, meaning: &str) -> Self {
        Self::new(abi::INDEX_MEAN, name, unit, meaning)
    }

    /// The mean of a number from 0 to 1. It has an upper bound while no event has been seen.
    pub fn probability(name: &str, meaning: &str) -> Self {
        Self::new(abi::INDEX_PROBABILITY, name, "", meaning)
    }

    /// The mean of a number at each bus.
    pub fn by_bus(name: &str, unit: &str) -> Self {
        Self::new(abi::INDEX_BY_BUS, name, unit, "")
    }

    /// The ratio of the means at two positions in the list of indices.
    pub fn ratio(name: &str, unit: &str, meaning: &str, numerator: usize, denominator: usize) -> Self {
        Self { ratio: [numerator, denominator], ..Self::new(abi::INDEX_RATIO, name, unit, meaning) }
    }
}
