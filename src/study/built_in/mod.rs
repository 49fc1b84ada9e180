//! The stages that come with gridrisk: one line each.

mod extensions;

use super::Registry;
use crate::stages::{dispatch, indexing, power_flow, remedial, sampling, stability};

impl Registry {
    /// A registry with the built-in stages, and with scripts and plugins.
    pub fn built_in() -> Self {
        let mut registry = Self::empty();

        registry.sampling.add("monte-carlo", sampling::monte_carlo::build);
        registry.sampling.add("list", sampling::list::build);
        registry.sampling.add("enumerate", sampling::enumerate::build);
        registry.sampling.add("wind-chime", sampling::wind_chime::build);
        registry.sampling.add("importance", sampling::importance::build);
        registry.sampling.add("trajectory", sampling::trajectory::build);

        registry.dispatch.add("proportional", dispatch::proportional::build);
        registry.dispatch.add("merit-order", dispatch::merit_order::build);
        registry.dispatch.add("min-deviation", dispatch::min_deviation::build);
        registry.dispatch.add("as-given", dispatch::as_given::build);
        registry.dispatch.add("inertial", dispatch::inertial::build);

        registry.power_flow.add("newton", power_flow::newton::build);
        registry.power_flow.add("quadratized", power_flow::quadratized::build);
        registry.power_flow.add("dc", power_flow::dc::build);
        registry.power_flow.add("copper-plate", power_flow::copper_plate::build);

        registry.stability.add("d-prime", stability::d_prime::build);
        registry.stability.add("l-index", stability::l_index::build);
        registry.stability.add("modal", stability::modal::build);
        registry.stability.add("tangent", stability::tangent::build);
        registry.stability.add("cpf", stability::cpf::build);

        registry.remedial.add("restore-solvability", remedial::restore_solvability::build);
        registry.remedial.add("min-shed-ac", remedial::min_shed_ac::build);
        registry.remedial.add("two-stage", remedial::two_stage::build);
        registry.remedial.add("var-injection", remedial::var_injection::build);
        registry.remedial.add("bisection", remedial::bisection::build);
        registry.remedial.add("min-shed-dc", remedial::min_shed_dc::build);
        registry.remedial.add("tiered", remedial::tiered::build);
        registry.remedial.add("cascade", remedial::cascade::build);

        registry.indexing.add("well-being", indexing::well_being::build);
        registry.indexing.add("adequacy", indexing::adequacy::build);
        registry.indexing.add("failures", indexing::failures::build);
        registry.indexing.add("effects", indexing::effects::build);
        registry.indexing.add("reactive", indexing::reactive::build);
        registry.indexing.add("importance", indexing::importance::build);
        registry.indexing.add("loadability", indexing::loadability::build);
        registry.indexing.add("security", indexing::security::build);
        registry.indexing.add("distributions", indexing::distributions::build);

        extensions::register(&mut registry);
        registry
    }
}
