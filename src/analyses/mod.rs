//! What runs many solutions of its own, and not only the states of a sampler.

mod cases;
pub mod distributions;
pub mod loadability;
pub mod ranking;
pub mod reactive;
mod room;
pub mod voltage_risk;
