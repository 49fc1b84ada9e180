//! What drives a unit, as far as its file says.

use crate::network::Unit;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PlantKind {
    Coal,
    Gas,
    Oil,
    Nuclear,
    Hydro,
    Wind,
    Solar,
    Unknown,
}

/// The words that files use, for a fuel or for a prime mover.
const WORDS: [(PlantKind, &[&str]); 7] = [
    (PlantKind::Coal, &["coal", "lignite", "hard coal", "biomass", "wood", "refuse"]),
    (PlantKind::Gas, &["ng", "gas", "lng", "natural gas", "gt", "ct", "cc", "ccgt", "ocgt"]),
    (PlantKind::Oil, &["oil", "dfo", "rfo", "diesel", "jetfuel"]),
    (PlantKind::Nuclear, &["nuclear", "nb", "np"]),
    (PlantKind::Hydro, &["hydro", "hydrops", "hy", "ror", "water"]),
    (PlantKind::Wind, &["wind", "wt", "wp", "w1", "w2", "w3", "w4"]),
    (PlantKind::Solar, &["solar", "pv", "rtpv"]),
];

impl PlantKind {
    pub fn of(unit: &Unit) -> Self {
        let named = |word: &String| {
            WORDS.iter().find(|(_, words)| words.contains(&word.trim().to_lowercase().as_str()))
        };
        unit.fuel.iter().chain(&unit.technology).find_map(named).map_or(Self::Unknown, |known| known.0)
    }

    pub fn follows_weather(self) -> bool {
        matches!(self, Self::Wind | Self::Solar)
    }
}
