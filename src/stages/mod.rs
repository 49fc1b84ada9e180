//! The six stages, and the data that pass through them.
//!
//! Each stage is a trait with its built-in implementations beside it. The engine gives every thread
//! its own clone of a stage, so a stage keeps its buffers in `self` and shares the rest through
//! `Arc`. What it gives for a state must depend on that state alone: never on the rest of the
//! batch, nor on earlier calls.

mod adjustments;
pub(crate) mod banks;
pub(crate) mod calendar;
mod conditions;
pub mod dispatch;
mod dispatchable_loads;
mod flow_model;
mod grid;
pub mod indexing;
mod load_model;
mod loads;
pub(crate) mod operation;
pub mod optimal_flow;
mod outputs;
mod point;
pub mod power_flow;
pub mod remedial;
pub mod sampling;
mod setup;
mod solver;
pub mod stability;
mod state;
mod stored_voltages;
mod violations;

pub use adjustments::{Action, Adjustments, Transfer};
pub use calendar::Change;
pub use conditions::{Conditions, StoreHour};
pub use flow_model::FlowModel;
pub use grid::Grid;
pub use load_model::LoadModel;
pub use point::{Flow, Margins, Point, Role, Schedule};
pub use setup::Setup;
pub use solver::Solver;
pub use state::{Class, LOSS_OF_LOAD_MW, Shed, State};
pub use violations::Violation;
