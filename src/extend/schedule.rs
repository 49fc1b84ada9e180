//! The checks on MW that a script or a plugin schedules.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::point::Point;
use crate::stages::dispatch::Losses;

/// How far a figure may pass its bound through rounding, MW.
pub const ROUNDING_MW: f64 = 1e-6;

/// The options of a dispatch rule.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct DispatchOptions {
    /// Who covers what the schedule leaves over: `slack`, or all units (`shared`).
    pub losses: Losses,
}

/// Says what is wrong with `pg` as the MW of each unit. The file's own schedule is always allowed.
pub fn check(point: &Point, pg: &[f64]) -> Result<(), String> {
    for (index, (unit, &mw)) in point.network().units.iter().zip(pg).enumerate() {
        let (row, capacity) = (index + 1, point.topology.unit_capacity[index]);
        let runs = point.topology.unit_on[index] && point.topology.is_live(unit.bus);
        if mw == 0.0 || runs && mw > 0.0 && mw <= capacity && mw.is_finite() {
            continue;
        }
        let least = unit.p_min.min(unit.pg).min(unit.pg * point.load).min(0.0);
        let most = if capacity < unit.p_max { capacity } else { capacity.max(unit.pg) };
        if !mw.is_finite() {
            return Err(format!("{mw} as the MW of gen:{row}"));
        } else if !runs {
            return Err(format!("{mw} MW for gen:{row}, which is not running"));
        } else if !(least - ROUNDING_MW..=most + ROUNDING_MW).contains(&mw) {
            return Err(format!("{mw} MW for gen:{row}, whose range is {least} to {most} MW"));
        }
    }
    Ok(())
}
