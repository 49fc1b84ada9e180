//! Decides whether a trial point is progress: in feasibility, or in the barrier objective.

/// What is known of a point.
#[derive(Debug, Clone, Copy)]
pub struct Merit {
    /// The 1-norm of the constraints.
    pub violation: f64,
    pub cost: f64,
    /// The sum of the logarithms of the distances to the bounds.
    pub log_slacks: f64,
}

impl Merit {
    fn objective(self, barrier: f64) -> f64 {
        self.cost - barrier * self.log_slacks
    }
}

/// The (violation, objective) pairs that a later point must beat in at least one respect.
#[derive(Debug, Clone, Default)]
pub struct Filter {
    corners: Vec<(f64, f64)>,
    /// The first point's violation, or 1 if that is more.
    scale: f64,
}

impl Filter {
    pub fn start(&mut self, first: Merit) {
        self.clear();
        self.scale = first.violation.max(1.0);
    }

    pub fn clear(&mut self) {
        self.corners.clear();
    }

    /// `predicted` is the change in the objective that its slope foretells for this step.
    pub fn accepts(&mut self, now: Merit, trial: Merit, barrier: f64, predicted: f64) -> bool {
        let (before, after) = (now.objective(barrier), trial.objective(barrier));
        let in_range = trial.violation <= 10.0 * self.scale && after.is_finite();
        if !in_range
            || self
                .corners
                .iter()
                .any(|&(violation, objective)| trial.violation >= violation && after >= objective)
        {
            return false;
        }
        let rounding = 1e-13 * before.abs().max(1e-3);
        if now.violation <= 1e-4 * self.scale && -predicted > now.violation {
            return after <= before + 1e-8 * predicted + rounding;
        }
        let corner = ((1.0 - 1e-5) * now.violation, before - 1e-8 * now.violation + rounding);
        let progress = trial.violation <= corner.0 || after <= corner.1;
        if progress {
            self.corners.push(corner);
        }
        progress
    }
}
