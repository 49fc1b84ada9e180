//! The stages of time.

use crate::Registry;

pub fn register(_registry: &mut Registry) {}
