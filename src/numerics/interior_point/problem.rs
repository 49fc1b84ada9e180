//! What the solver is given, and what it answers.

/// An unknown of a program.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Variable {
    /// Its lower bound; may be infinite.
    pub lower: f64,
    /// Its upper bound; may be infinite, or equal to `lower` to fix it.
    pub upper: f64,
    /// Its cost per unit.
    pub cost: f64,
    /// Where the search starts.
    pub start: f64,
}

impl Variable {
    /// A variable of no cost.
    pub fn between(lower: f64, upper: f64, start: f64) -> Self {
        Self { lower, upper, cost: 0.0, start }
    }

    pub(super) fn is_fixed(&self) -> bool {
        self.upper - self.lower < 1e-10
    }
}

/// A cost of ½ `weight` (x − `aim`)² on a variable x.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Penalty {
    /// Where it is 0.
    pub aim: f64,
    /// Its curvature.
    pub weight: f64,
}

/// A nonlinear program, with multipliers y for its constraints c and their Jacobian J.
pub trait Program {
    /// The unknowns.
    fn variables(&self) -> &[Variable];
    /// The quadratic costs, each with the position of its variable.
    fn penalties(&self) -> &[(usize, Penalty)] {
        &[]
    }
    /// The number of constraints.
    fn constraint_count(&self) -> usize;
    /// Moves to `x`, and writes c(x).
    fn evaluate(&mut self, x: &[f64], c: &mut [f64]);
    /// Adds Jᵀy to `gradient`, and forms J and the Hessian H of y·c, at the last point evaluated.
    fn linearise(&mut self, y: &[f64], gradient: &mut [f64]);
    /// Factorises [H + diag(`curvature`), Jᵀ; J, −`relaxation`·I]. Returns whether it has as many
    /// negative eigenvalues as there are constraints, which makes its step one of descent.
    fn factorise(&mut self, curvature: &[f64], relaxation: f64) -> bool;
    /// Solves that system in place.
    fn solve(&mut self, dx: &mut [f64], dy: &mut [f64]);
}

/// How boldly to search.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The first weight of the barrier.
    pub barrier: f64,
    /// The least share of the way to a bound that a step may take.
    pub to_boundary: f64,
    /// How far inside its bounds a variable starts, as a share of their distance.
    pub inset: f64,
    /// The most iterations.
    pub max_iterations: usize,
    /// A cost low enough to stop at, as soon as the constraints hold.
    pub good_enough: f64,
}

impl Settings {
    /// Few iterations on most programs.
    pub const FAST: Self = Self {
        barrier: 0.01,
        to_boundary: 0.99,
        inset: 0.02,
        max_iterations: 150,
        good_enough: f64::NEG_INFINITY,
    };
    /// Shorter steps from a more central start, for programs on which [`Self::FAST`] fails.
    pub const CAREFUL: Self =
        Self { barrier: 1.0, to_boundary: 0.8, inset: 0.25, max_iterations: 400, ..Self::FAST };
}

/// Why the search ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Stop {
    /// At a local optimum.
    #[error("it reached an optimum")]
    Optimal,
    /// At a local optimum, to looser tolerances: rounding kept it from the usual ones, as it may
    /// where the optimum is a singular point of the constraints.
    #[error("it came acceptably near an optimum")]
    Acceptable,
    /// At a feasible point that costs no more than [`Settings::good_enough`].
    #[error("it reached a point that is good enough")]
    GoodEnough,
    /// After [`Settings::max_iterations`].
    #[error("it ran out of iterations")]
    IterationLimit,
    /// No step made progress; the constraints may have no solution.
    #[error("no step made progress, so the limits may admit no solution")]
    Stalled,
    /// No shift gave the step's matrix the right inertia.
    #[error("its equations were singular")]
    Singular,
}

impl Stop {
    /// Whether the point reached is an answer.
    pub fn is_solved(self) -> bool {
        matches!(self, Self::Optimal | Self::Acceptable | Self::GoodEnough)
    }
}
