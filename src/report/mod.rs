//! Results as text for the terminal, and as JSON, CSV and HTML.

pub mod catalog;
pub mod comparison;
mod controls;
pub mod credit;
mod csv;
pub(crate) mod distributions;
mod drafts;
pub mod explain;
mod folder;
pub(crate) mod health;
pub mod html;
pub mod inventory;
pub mod json;
pub mod point;
pub mod ranking;
pub mod summary;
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
