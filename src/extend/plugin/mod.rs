//! Stages in native libraries. `plugins/include/gridrisk.h` is the interface.
//!
//! A library runs with the user's rights, and is trusted to keep to that interface: what it returns
//! is checked, but what it does with its pointers cannot be.

#[path = "../../../plugins/rust/abi.rs"]
#[allow(
    dead_code,
    unsafe_code,
    reason = "it is the plugin boundary, shared with the SDK, which uses the rest"
)]
mod abi;
mod answers;
mod columns;
pub mod indexing;
mod instance;
mod library;
pub(crate) mod power_flow;
mod reduced;
pub mod sampling;
pub mod solvers;
mod states;
mod study;

use std::path::Path;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Params;

/// A plugin as a study names it.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Plugin {
    /// The library, with or without the platform's prefix and suffix.
    pub plugin: String,
    /// Its own options.
    #[serde(default)]
    pub params: Params,
}

/// What to do about the libraries that a study names.
#[derive(Clone, Default)]
#[non_exhaustive]
pub enum Loading {
    /// Load them.
    #[default]
    Load,
    /// Load them, and first call this with the path of each.
    Announce(Arc<dyn Fn(&Path) + Send + Sync>),
    /// Find them, but run none of their code. The study can be checked, but not run.
    Skip,
}
