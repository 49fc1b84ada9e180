//! Stage 5: what operators do about a state in trouble.

#[doc(hidden)]
pub mod bisection;
#[doc(hidden)]
pub mod cascade;
#[doc(hidden)]
pub mod min_shed_ac;
#[doc(hidden)]
pub mod min_shed_dc;
#[doc(hidden)]
pub mod restore_solvability;
pub(crate) mod rounds;
#[doc(hidden)]
pub mod tiered;
#[doc(hidden)]
pub mod two_stage;
#[doc(hidden)]
pub mod var_injection;

use dyn_clone::DynClone;

#[doc(hidden)]
pub use crate::point::plants;
pub use crate::solve::shedding;

use super::Solver;
use crate::Result;
use crate::point::Point;

/// What a remedy made of a point. The default is that it did nothing.
///
/// An island that is still unsolved after the last remedy loses its load, unless a remedy reported
/// a `failure`: then the state is untreatable.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Treatment {
    /// The point after the remedy, with its power flow. The engine applies the criterion to it.
    pub point: Option<Point>,
    /// What the remedy had to relax. The results count the states with each text, so keep figures out of it.
    pub caveats: Vec<String>,
    /// Why an optimiser failed, if it did.
    pub failure: Option<String>,
    /// A point from a simpler model, and the caveat that goes with it. It is used only if `point` is
    /// unsolved and no later remedy acts.
    pub stand_in: Option<(Point, String)>,
}

/// A remedial action.
pub trait Remedial: DynClone + Send {
    /// Sees every point, solved or not, as earlier remedies left it, and decides whether to act.
    /// `solver` is the study's own power flow and criterion.
    fn treat(&mut self, point: &Point, solver: &mut Solver) -> Result<Treatment>;

    /// Treats several points, and returns one treatment for each.
    fn treat_batch(&mut self, points: &[&Point], solver: &mut Solver) -> Result<Vec<Treatment>> {
        points
            .iter()
            .map(|point| self.treat(point, solver).map_err(|error| error.in_state(point.number)))
            .collect()
    }

    /// Whether it solves AC equations of its own, with reactive limits, and not the study's power flow.
    fn has_own_equations(&self) -> bool {
        false
    }

    /// Whether, in the DC model, it sheds nothing whenever some dispatch meets the limits without shedding.
    fn sheds_least(&self) -> bool {
        false
    }

    /// The same as [`Self::treat_batch`] for a stage that moves a point out to lend it. It must put each back unchanged.
    fn treat_lent(&mut self, points: &mut [&mut Point], solver: &mut Solver) -> Result<Vec<Treatment>> {
        self.treat_batch(&points.iter().map(|point| &**point).collect::<Vec<_>>(), solver)
    }
}

dyn_clone::clone_trait_object!(Remedial);
