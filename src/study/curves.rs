//! The P–V curves that go with a run's results.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::Study;
use crate::engine::Record;
use crate::point::State;

/// Bus voltages against load, from one state up to its nose.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PvCurve {
    /// The state's number; 0 is the base case.
    #[serde(default)]
    pub state: u64,
    /// The load at each point, MW.
    pub load_mw: Vec<f64>,
    /// By bus number, the voltage at each point, pu.
    pub vm: IndexMap<String, Vec<f64>>,
}

impl Study {
    /// The curves only illustrate the results, so one that cannot be had is no error.
    pub(super) fn pv_curves(&mut self, worst: &[Record]) -> Vec<PvCurve> {
        let Some(base) = self.engine.base().ok().cloned().and_then(|base| self.pv_curve(&base)) else {
            return Vec::new();
        };
        let solvable = worst.iter().filter_map(|record| Some((record.number, record.margin?)));
        let weakest = solvable.min_by(|a, b| a.1.total_cmp(&b.1));
        let weakest = weakest.and_then(|(number, _)| self.state(number).ok());
        std::iter::once(base).chain(weakest.and_then(|state| self.pv_curve(&state))).collect()
    }

    fn pv_curve(&mut self, state: &State) -> Option<PvCurve> {
        let curve = self.details(&state.point).ok()??.figures.remove("pv_curve")?;
        Some(PvCurve { state: state.point.number, ..serde_json::from_value(curve).ok()? })
    }
}
