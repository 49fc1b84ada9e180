//! The stability criteria, and what is built on them.

use crate::Registry;
use crate::stages::stability;

pub fn register(registry: &mut Registry) {
    registry.stability.add("d-prime", stability::d_prime::build);
}
