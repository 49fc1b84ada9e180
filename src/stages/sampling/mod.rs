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

pub use super::plan::{Basis, Plan, Precision};
#[doc(hidden)]
pub use crate::point::Draw;
pub use crate::point::load_model::LoadLevel;
pub use space::Space;
pub use year::{StoreYear, Year};

use super::findings::{Coverage, Findings};
use crate::Result;
use crate::point::{Change, Point, State};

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

    /// Whether its states have the loads, availability and maintenance of their hours. Those of a [`Space`] do.
    fn follows_calendar(&self) -> bool {
        self.plan().basis != Basis::Given
    }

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
