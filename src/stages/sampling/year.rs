//! What a sampler of whole years says of each.

/// One year, before its hours are studied.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Year {
    /// Its number, from 1.
    pub number: u64,
    /// The hours, from 0 and rising, outside which no load can be lost. `None` if any hour may lose some.
    pub suspects: Option<Vec<u32>>,
    /// What each store does in it.
    pub stores: Vec<StoreYear>,
}

/// The energy of one store over a year.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct StoreYear {
    /// The position of the unit that connects it.
    pub unit: usize,
    /// What it holds at the start, MWh.
    pub initial_mwh: f64,
    /// What it takes from the network, MWh.
    pub charged_mwh: f64,
    /// What it gives the network, MWh.
    pub discharged_mwh: f64,
    /// What it holds at the end, MWh.
    pub final_mwh: f64,
}

impl StoreYear {
    /// The year of a store that does nothing.
    pub fn new(unit: usize, initial_mwh: f64) -> Self {
        Self { unit, initial_mwh, charged_mwh: 0.0, discharged_mwh: 0.0, final_mwh: initial_mwh }
    }
}
