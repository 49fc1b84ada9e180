//! A dispatch rule that runs every unit of an island at the same share of its capacity.

use gridrisk_plugin::{Dispatch, Result, State, Study, export};

struct EqualShare;

impl Dispatch for EqualShare {
    fn new(_: &Study) -> Result<Self> {
        Ok(Self)
    }

    fn dispatch(&mut self, study: &Study, state: &State) -> Result<Vec<f64>> {
        let units = study.units.iter().zip(state.units);
        let mw = units.map(|(unit, now)| {
            let island = &state.islands[state.buses[unit.bus].island];
            if now.on { now.capacity * (island.load_mw / island.capacity_mw).clamp(0.0, 1.0) } else { 0.0 }
        });
        Ok(mw.collect())
    }
}

export!(Dispatch: EqualShare);
