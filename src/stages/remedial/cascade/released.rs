//! The path at which the indices of a cascade were released.

pub use crate::stages::indexing::security as indices;
