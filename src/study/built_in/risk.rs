//! Sampling, dispatch, the optimising remedies and the indices of risk.

use crate::Registry;
use crate::stages::{dispatch, indexing, remedial, sampling};

pub fn register(registry: &mut Registry) {
    registry.sampling.add("monte-carlo", sampling::monte_carlo::build);
    registry.sampling.add("list", sampling::list::build);
    registry.sampling.add("enumerate", sampling::enumerate::build);
    registry.sampling.add("wind-chime", sampling::wind_chime::build);
    registry.dispatch.add("proportional", dispatch::proportional::build);
    registry.dispatch.add("merit-order", dispatch::merit_order::build);
    registry.dispatch.add("min-deviation", dispatch::min_deviation::build);
    registry.dispatch.add("as-given", dispatch::as_given::build);
    registry.remedial.add("restore-solvability", remedial::restore_solvability::build);
    registry.remedial.add("min-shed-ac", remedial::min_shed_ac::build);
    registry.remedial.add("two-stage", remedial::two_stage::build);
    registry.remedial.add("var-injection", remedial::var_injection::build);
    registry.indexing.add("well-being", indexing::well_being::build);
    registry.indexing.add("adequacy", indexing::adequacy::build);
    registry.indexing.add("failures", indexing::failures::build);
    registry.indexing.add("reactive", indexing::reactive::build);
    registry.indexing.add("importance", indexing::importance::build);
}
