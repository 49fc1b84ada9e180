//! Stage 3: the voltages that go with a schedule.

mod controls;
#[doc(hidden)]
pub mod copper_plate;
#[doc(hidden)]
pub mod dc;
#[doc(hidden)]
pub mod newton;
#[doc(hidden)]
pub mod quadratized;

use dyn_clone::DynClone;

use crate::Result;
use crate::point::Point;

/// A power flow solver.
pub trait PowerFlow: DynClone + Send {
    /// Called once, before the stage is cloned, with the dispatched base case: a chance to find a
    /// start for all the states.
    fn prepare(&mut self, _base: &Point) -> Result<()> {
        Ok(())
    }

    /// Whether it holds the angle of every bus that [`Topology::is_slack`](crate::network::Topology::is_slack)
    /// names. If not, an island's further references are plants like any other.
    fn holds_further_references(&self) -> bool {
        false
    }

    /// Sets `flow.v` and `flow.roles` in every energised island. An island with no solution is a
    /// result, not an error: [`Point::switch_off`] marks it.
    fn solve(&mut self, point: &mut Point) -> Result<()>;

    /// Solves several points.
    fn solve_batch(&mut self, points: &mut [&mut Point]) -> Result<()> {
        points
            .iter_mut()
            .try_for_each(|point| self.solve(point).map_err(|error| error.in_state(point.number)))
    }
}

dyn_clone::clone_trait_object!(PowerFlow);
