//! The power flows, and the remedies built on them.

use crate::Registry;
use crate::stages::power_flow;

pub fn register(registry: &mut Registry) {
    registry.power_flow.add("newton", power_flow::newton::build);
}
