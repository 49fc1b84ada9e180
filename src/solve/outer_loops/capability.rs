//! Capability curves: each unit's reactive limits are those at the MW that it gives.

use super::{OuterLoop, Progress, Workspace};
use crate::point::Point;

const MAX_ROUNDS: usize = 8;

/// Shared losses move the units along their curves, and so move their limits.
#[derive(Debug, Clone, Default)]
pub struct CapabilityCurves {
    rounds: usize,
}

impl OuterLoop for CapabilityCurves {
    fn begin(&mut self, point: &mut Point) {
        point.set_q_limits(&point.schedule.pg.clone());
    }

    fn check(&mut self, point: &mut Point, _: &mut Workspace) -> Progress {
        let mw: Vec<f64> = point.unit_outputs().iter().map(|output| output.re).collect();
        let has_moved = point.is_solved() && point.set_q_limits(&mw);
        self.rounds += usize::from(has_moved);
        if has_moved && self.rounds < MAX_ROUNDS { Progress::Restarted } else { Progress::Settled }
    }

    fn is_bounded(&self) -> bool {
        true
    }
}
