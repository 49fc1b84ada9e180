//! The power flows, and the remedies built on them.

use crate::Registry;
use crate::stages::{dispatch, power_flow, remedial};

pub fn register(registry: &mut Registry) {
    registry.power_flow.add("newton", power_flow::newton::build);
    registry.power_flow.add("quadratized", power_flow::quadratized::build);
    registry.power_flow.add("dc", power_flow::dc::build);
    registry.power_flow.add("copper-plate", power_flow::copper_plate::build);
    registry.remedial.add("min-shed-dc", remedial::min_shed_dc::build);
    registry.remedial.add("tiered", remedial::tiered::build);
    registry.dispatch.add("inertial", dispatch::inertial::build);
    registry.remedial.add("cascade", remedial::cascade::build);
    registry.indexing.add("security", remedial::cascade::indices::build);
}
