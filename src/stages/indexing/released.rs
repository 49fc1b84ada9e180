//! The paths at which the analyses were released.

pub use crate::analyses::{distributions, loadability, reactive, voltage_risk};
