//! The power flows, the load models, and the remedies built on them.
#![allow(missing_docs)]

#[path = "../support/mod.rs"]
pub mod support;

mod bench;
mod dc;
mod effects;
mod invariance;
mod load;
mod min_shed_dc;
mod pivoting;
mod quadratized;
mod security;
mod tiered;
