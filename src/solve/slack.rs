//! The search for the MW that, spread over the units, leave an island's slack on its schedule.

use crate::point::Point;

/// How far from its schedule the slack may end, MW.
pub const TOLERANCE_MW: f64 = 1e-4;

/// What a slack gives beyond its schedule, MW.
pub fn excess_mw(point: &Point, slack: usize) -> f64 {
    point.generation(slack).re - point.scheduled_mw(slack)
}

/// The secant method. Its slope is near 1, since only the losses keep a MW spread from being a MW off the slack.
#[derive(Debug, Clone, Copy, Default)]
pub struct SlackSearch {
    /// The last MW spread, and the slack's excess there.
    previous: Option<(f64, f64)>,
}

impl SlackSearch {
    /// The MW to spread next, when `spread` MW have left the slack this `excess`.
    pub fn next(&mut self, spread: f64, excess: f64) -> f64 {
        let secant = |(earlier, before): (f64, f64)| ((before - excess) / (spread - earlier)).clamp(0.3, 3.0);
        spread + excess / self.previous.replace((spread, excess)).map_or(1.0, secant)
    }
}
