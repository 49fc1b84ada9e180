//! The stages of risk.

use crate::Registry;

pub fn register(_registry: &mut Registry) {}
