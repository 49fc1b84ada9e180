//! The six stages.
//!
//! Each stage is a trait, whose built-in implementations a study chooses by name. The engine gives every thread
//! its own clone of a stage, so a stage keeps its buffers in `self` and shares the rest through
//! `Arc`. What it gives for a state must depend on that state alone: never on the rest of the
//! batch, nor on earlier calls.

pub mod dispatch;
mod findings;
pub mod indexing;
mod plan;
pub mod power_flow;
pub mod remedial;
pub mod sampling;
mod setup;
mod solver;
pub mod stability;

pub(crate) use setup::Duties;
pub use setup::Setup;
pub use solver::Solver;

#[doc(hidden)]
pub use crate::point::{
    Action, Adjustments, Change, Class, Conditions, Flow, FlowModel, Grid, LOSS_OF_LOAD_MW, LoadModel,
    Margins, Point, Role, Schedule, Shed, State, StoreHour, Transfer, Violation,
};
#[doc(hidden)]
pub use crate::solve::optimal_flow;
