//! Results as text for the terminal, and as JSON, CSV and HTML.

#[doc(hidden)]
pub mod catalog;
#[doc(hidden)]
pub mod comparison;
mod controls;
#[doc(hidden)]
pub mod credit;
mod csv;
mod dc_links;
pub(crate) mod distributions;
mod drafts;
#[doc(hidden)]
pub mod explain;
mod folder;
pub(crate) mod health;
pub mod html;
#[doc(hidden)]
pub mod inventory;
pub mod json;
#[doc(hidden)]
pub mod point;
#[doc(hidden)]
pub mod ranking;
pub mod summary;
#[doc(hidden)]
pub mod text;

pub(crate) use drafts::{Drafts, Lock, unwritten};
pub(crate) use folder::GROWING_STATES;
pub use folder::ResultFolder;

use serde_json::Value;

/// Something that a command prints, in its two forms.
#[derive(Debug, Clone)]
pub struct Report {
    /// For people.
    pub text: String,
    /// For programs.
    pub json: Value,
}
