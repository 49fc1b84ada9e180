//! Readers for the files that users have: networks, outage tables and other tables.

pub mod anarede;
mod card;
pub mod cdf;
pub(crate) mod components;
pub(crate) mod dates;
pub(crate) mod draft;
mod format;
pub mod gmlc;
mod inputs;
pub mod matpower;
pub mod outage_table;
pub mod pandapower;
pub mod profile;
pub mod psse;
mod source;
pub(crate) mod supply_table;
pub mod table;
mod workbook;

pub use format::Format;
pub use inputs::Inputs;
pub(crate) use source::sha256_of;
pub use source::{MAX_FILE_BYTES, Source};

use crate::Result;
use crate::network::Network;

/// The most buses that a network file may have.
pub const MAX_BUSES: usize = 500_000;

/// Reads a network file in any [`Format`].
pub fn read_network(source: &Source) -> Result<Network> {
    Format::of(source)?.read(source)
}
