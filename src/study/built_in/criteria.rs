//! The stability criteria, and what is built on them.

use crate::Registry;
use crate::stages::{indexing, remedial, stability};

pub fn register(registry: &mut Registry) {
    registry.stability.add("d-prime", stability::d_prime::build);
    registry.stability.add("l-index", stability::l_index::build);
    registry.stability.add("modal", stability::modal::build);
    registry.stability.add("tangent", stability::tangent::build);
    registry.stability.add("cpf", stability::cpf::build);
    registry.remedial.add("bisection", remedial::bisection::build);
    registry.indexing.add("loadability", indexing::loadability::build);
}
