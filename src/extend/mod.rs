//! Rhai scripts and native libraries, adapted to the stage traits.

#[doc(hidden)]
pub mod plugin;
#[doc(hidden)]
pub mod rounds;
mod schedule;
pub mod script;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What a study hands to a script or a plugin under `params`.
#[doc(hidden)]
pub type Params = serde_json::Map<String, serde_json::Value>;

/// The options of a stage that has none beside its file and its `params`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
#[doc(hidden)]
pub struct NoOptions {}

#[doc(hidden)]
pub use schedule::DispatchOptions;

use crate::point::{Class, Point};

/// The class that a point would have if nothing more were done about it.
fn class_of(point: &Point) -> Class {
    match point.is_solved() {
        true if point.margins.is_unstable() => Class::Marginal,
        true => Class::Health,
        false => Class::Collapse,
    }
}

/// The load that has been cut at a bus so far, MW.
#[inline]
fn cut_at(point: &Point, bus: usize) -> f64 {
    let transfers = point.adjustments.transfers.iter().filter(|transfer| transfer.from == bus);
    let moved = transfers.fold(0.0, |sum, transfer| sum + transfer.mw);
    (point.demand_mw(bus) - point.own_load_mw(bus) - moved).max(0.0)
}

/// Forgets the solution of the state that last used this point's buffers.
fn forget_solution(point: &mut Point) {
    (0..point.topology.islands.len()).for_each(|island| point.switch_off(island));
    point.margins.clear();
}
