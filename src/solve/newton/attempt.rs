//! The order in which starts are tried, and when one is given up.

/// A way of reaching the solution. Divergence of one does not prove that there is none.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Attempt {
    /// From a solution that the point is known to be near, with its plants at their limits.
    Near,
    /// From the base case's voltages.
    #[default]
    Warm,
    /// By steps from the intact point, with its plants at their limits.
    Continuation,
    /// From 1 pu everywhere.
    Flat,
    /// Up from half the load and generation; this is the present level, in tenths.
    Walk(u8),
}

impl Attempt {
    /// Each is tried when the one before it diverges.
    pub const ORDER: [Self; 4] = [Self::Warm, Self::Continuation, Self::Flat, Self::Walk(5)];

    /// Whether it is a plain solve from a solution.
    pub fn is_warm(self) -> bool {
        matches!(self, Self::Near | Self::Warm)
    }

    /// The share of the load and generation that is being solved for.
    pub fn level(self) -> f64 {
        match self {
            Self::Walk(tenths) => f64::from(tenths) / 10.0,
            Self::Near | Self::Warm | Self::Continuation | Self::Flat => 1.0,
        }
    }

    /// The next level, if this is not yet the whole load.
    pub fn after_success(self) -> Option<Self> {
        match self {
            Self::Walk(tenths) if tenths < 10 => Some(Self::Walk(tenths + 1)),
            _ => None,
        }
    }
}

/// Watches the mismatches of one solve.
#[derive(Debug, Clone, Copy, Default)]
pub struct Progress {
    iterations: u32,
    best: f64,
    since_best: u32,
}

impl Progress {
    /// Counts an iteration that did not converge, and says whether to give up.
    pub fn is_diverging(&mut self, mismatch: f64, max_iterations: u32) -> bool {
        // Newton's method that converges lowers the mismatch at nearly every step. One that wanders
        // may land on a solution by luck, but most often on a low-voltage one.
        const PATIENCE: u32 = 3;
        self.iterations += 1;
        if self.iterations == 1 || mismatch < self.best {
            (self.best, self.since_best) = (mismatch, 0);
        } else {
            self.since_best += 1;
        }
        !mismatch.is_finite() || self.since_best >= PATIENCE || self.iterations >= max_iterations
    }
}
