//! The controls that act between two power flows.

pub mod remote;
pub mod stepping;
