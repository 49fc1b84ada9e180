//! The physics: power flow, outer loops, continuation and optimal flow. It knows no stage.

pub mod continuation;
pub mod dc;
pub mod growth;
pub mod inertia;
pub mod loadability;
pub mod mismatch;
pub mod newton;
pub mod optimal_flow;
pub mod outer_loops;
pub mod shedding;
pub mod slack;
