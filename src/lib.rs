//! How likely a power grid is to lose load or voltage stability, where, and why.

pub mod error;
pub mod formats;
pub mod network;
pub mod numerics;
pub mod stages;

pub use error::{Error, Result};
