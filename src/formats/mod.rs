//! Readers for the files that users have: networks, outage tables and other tables.

pub mod gmlc;
mod inputs;
pub mod matpower;
pub mod outage_table;
pub mod profile;
mod source;
pub mod table;

pub use inputs::Inputs;
pub use source::{MAX_FILE_BYTES, Source};

use crate::network::Network;
use crate::{Error, Result};

/// Reads a network file, by its extension.
pub fn read_network(source: &Source) -> Result<Network> {
    let extension = source.path.extension().map(|e| e.to_string_lossy().to_lowercase());
    match extension.as_deref() {
        Some("csv") if gmlc::is_bus_table(source) => gmlc::read_network(source),
        Some(other @ ("raw" | "rawx" | "pwf" | "json" | "mat" | "xlsx" | "csv" | "yaml" | "yml")) => {
            Err(Error::in_file(
                &source.path,
                format!(
                    "a .{other} file cannot be read as a network; the network must be a MATPOWER case (.m)"
                ),
            ))
        }
        _ => matpower::read(source),
    }
}
