//! Stages written in Rhai. `docs/script-api.md` is the reference for what a script sees.

mod amendment;
mod analysis;
mod api;
mod arithmetic;
#[doc(hidden)]
pub mod criterion;
#[doc(hidden)]
pub mod dispatch;
mod fault;
mod finish;
#[doc(hidden)]
pub mod index;
mod loan;
mod memory;
mod observations;
#[doc(hidden)]
pub mod policy;
mod program;
mod sandbox;
mod severity;
mod sources;
#[doc(hidden)]
pub mod storage;
mod values;

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) use amendment::hashes_without_finish;
#[doc(hidden)]
pub use api::property_names;
pub use memory::{Allocator, allocator};
#[doc(hidden)]
pub use sandbox::Limits;
#[doc(hidden)]
pub use severity::Severity;
pub(crate) use sources::LINK_WARNING;

use super::Params;
use crate::Result;
use crate::stages::Setup;
use crate::stages::stability::Stability;

/// Builds the criterion that a script asks for by name, from a stage as a study file has it.
#[doc(hidden)]
pub type Criteria = Arc<dyn Fn(Params, &mut Setup) -> Result<Box<dyn Stability>> + Send + Sync>;

/// A script as a study names it.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
#[doc(hidden)]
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
