//! Stage 2: how the running units share the load.

#[doc(hidden)]
pub mod as_given;
#[doc(hidden)]
pub mod inertial;
#[doc(hidden)]
pub mod merit_order;
#[doc(hidden)]
pub mod min_deviation;
pub(crate) mod operation;
#[doc(hidden)]
pub mod proportional;
mod reactance;

use dyn_clone::DynClone;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use crate::point::sharing::{load_to_cover, spread, spread_in_island};

use crate::Result;
use crate::point::Point;

/// A rule for the MW of each unit.
pub trait Dispatch: DynClone + Send {
    /// Sets `schedule.pg` for the running units of every energised island. It arrives as 0, with
    /// the loads already cut to what each island's capacity covers.
    fn dispatch(&mut self, point: &mut Point) -> Result<()>;

    /// Dispatches several points.
    fn dispatch_batch(&mut self, points: &mut [&mut Point]) -> Result<()> {
        points
            .iter_mut()
            .try_for_each(|point| self.dispatch(point).map_err(|error| error.in_state(point.number)))
    }
}

dyn_clone::clone_trait_object!(Dispatch);

/// Who covers the losses, and whatever else the schedule leaves over.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Losses {
    /// The slack bus.
    #[default]
    Slack,
    /// All running units, by headroom.
    Shared,
}
