//! Stage 3: the voltages that go with a schedule.

#[doc(hidden)]
pub mod copper_plate;
#[doc(hidden)]
pub mod dc;
#[doc(hidden)]
pub mod newton;
#[doc(hidden)]
pub mod quadratized;

use dyn_clone::DynClone;

pub use crate::solve::outer_loops::OuterLoops;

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

    /// Whether it solves the very equations that the continuation and the optimisers do. If not, the
    /// notes name each stage that goes by those, and it is shown compensators as plants with fixed limits.
    fn has_common_equations(&self) -> bool {
        false
    }

    /// The controls that the [`Solver`](super::Solver) is to run round it.
    fn outer_loops(&self) -> OuterLoops {
        OuterLoops::default()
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

    /// Solves several points with their controls standing still: one round of the outer loops. Only a
    /// power flow that moves them when it is called directly needs to tell the two apart.
    fn solve_round(&mut self, points: &mut [&mut Point]) -> Result<()> {
        self.solve_batch(points)
    }
}

dyn_clone::clone_trait_object!(PowerFlow);
