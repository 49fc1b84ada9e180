//! Readers for the files that users have: networks, outage tables and other tables.

#[doc(hidden)]
pub mod anarede;
mod card;
#[doc(hidden)]
pub mod cdf;
pub(crate) mod components;
pub(crate) mod dates;
pub(crate) mod draft;
mod format;
#[doc(hidden)]
pub mod gmlc;
mod inputs;
#[doc(hidden)]
pub mod matpower;
#[doc(hidden)]
pub mod outage_table;
#[doc(hidden)]
pub mod pandapower;
#[doc(hidden)]
pub mod profile;
#[doc(hidden)]
pub mod psse;
mod source;
pub(crate) mod supply_table;
#[doc(hidden)]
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
