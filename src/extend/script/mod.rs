//! Stages written in Rhai. `docs/script-api.md` is the reference for what a script sees.

mod amendment;
mod analysis;
mod api;
mod arithmetic;
pub mod criterion;
pub mod dispatch;
mod fault;
mod finish;
pub mod index;
mod loan;
mod memory;
mod observations;
pub mod policy;
mod program;
mod sandbox;
mod severity;
mod sources;
pub mod storage;
mod values;

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) use amendment::hashes_without_finish;
pub use api::property_names;
pub use memory::{Allocator, allocator};
pub use sandbox::Limits;
pub use severity::Severity;
pub(crate) use sources::LINK_WARNING;

use super::Params;
use crate::Result;
use crate::stages::Setup;
use crate::stages::stability::Stability;

/// Builds the criterion that a script asks for by name, from a stage as a study file has it.
pub type Criteria = Arc<dyn Fn(Params, &mut Setup) -> Result<Box<dyn Stability>> + Send + Sync>;

/// A script as a study names it.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Script {
    /// The Rhai file.
    pub script: String,
    /// The values that `param(name)` gives.
    #[serde(default)]
    pub params: Params,
    /// What one call may use.
    #[serde(default)]
    pub limits: Limits,
}

impl Script {
    /// The script in this file, with no parameters.
    pub fn new(file: impl Into<String>) -> Self {
        Self { script: file.into(), params: Params::new(), limits: Limits::default() }
    }
}
