//! What passes between the stages: the grid, an hour's conditions, an operating point and a state.

mod adjustments;
pub(crate) mod banks;
pub(crate) mod calendar;
mod conditions;
mod dc_links;
mod dispatchable_loads;
mod draw;
mod flow_model;
mod grid;
pub(crate) mod load_model;
mod loads;
mod operating_point;
mod outputs;
mod participation;
pub mod plants;
pub(crate) mod sharing;
mod state;
mod stored_voltages;
mod violations;

pub use adjustments::{Action, Adjustments, Transfer};
pub use calendar::Change;
pub use conditions::{Conditions, StoreHour};
pub use draw::Draw;
pub use flow_model::FlowModel;
pub use grid::Grid;
pub use load_model::LoadModel;
pub use operating_point::{Flow, Margins, Point, Role, Schedule};
pub(crate) use participation::Participation;
pub use state::{Class, LOSS_OF_LOAD_MW, Shed, State};
pub use violations::Violation;
