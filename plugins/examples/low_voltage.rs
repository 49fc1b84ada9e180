//! Indices of low voltage in the states that have a power flow solution.

use gridrisk_plugin::{Index, Indexing, NEEDS_AC, Result, State, Study, export};

struct LowVoltage {
    /// The voltage below which a bus is low, pu.
    limit: f64,
}

impl Indexing for LowVoltage {
    const PARAMS: &[&str] = &["limit"];
    const NEEDS: u32 = NEEDS_AC;

    fn new(study: &Study) -> Result<Self> {
        Ok(Self { limit: study.number("limit")?.unwrap_or(0.95) })
    }

    fn indices(&self) -> Vec<Index> {
        vec![
            Index::probability("p_low_voltage", "Solvable, with a bus below the limit"),
            Index::mean("expected_dip", "pu", "Depth of the lowest bus below the limit"),
            Index::ratio("dip_when_low", "pu", "The same, in the states that have one", 1, 0),
            Index::by_bus("p_low_voltage", ""),
        ]
    }

    fn observe(&mut self, _: &Study, state: &State) -> Result<Vec<f64>> {
        let dips = state.buses.iter().map(|bus| match state.solved && bus.is_on() {
            true => (self.limit - bus.vm()).max(0.0),
            false => 0.0,
        });
        let deepest = dips.clone().fold(0.0, f64::max);
        let system = [f64::from(deepest > 0.0), deepest];
        Ok(system.into_iter().chain(dips.map(|dip| f64::from(dip > 0.0))).collect())
    }
}

export!(Indexing: LowVoltage);
