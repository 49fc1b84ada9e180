//! Ranking the contingencies of a study.

use super::Study;
use crate::Result;
use crate::analyses::ranking::{Capture, Ranked, Ranker};
use crate::stages::sampling::ranking::{Method, PerformanceIndex, Quantity};

impl Study {
    /// The quantity that says most of this study's network: MVA if it has ratings, else voltage.
    pub fn default_quantity(&self) -> Quantity {
        let has_use_for_flows = self.grid().network.has_ratings() || !self.setup.flow_model.is_ac();
        if has_use_for_flows { Quantity::Mva } else { Quantity::Voltage }
    }

    /// Its contingencies by its severity function; `None` if it has none.
    pub fn rank_by_severity(&mut self) -> Result<Option<Vec<Ranked>>> {
        self.ranker().by_severity().map_err(|error| self.document.place(error))
    }

    /// Its contingencies by the change of a performance index, as `method` finds it. With `capture`,
    /// also how much of the exact top N each method has.
    pub fn rank_by_index(
        &mut self,
        index: &PerformanceIndex,
        method: Method,
        capture: Option<usize>,
    ) -> Result<(Vec<Ranked>, Vec<Capture>)> {
        self.ranker().by_index(index, method, capture).map_err(|error| self.document.place(error))
    }

    fn ranker(&mut self) -> Ranker<'_> {
        Ranker { setup: &self.setup, engine: &mut self.engine }
    }
}
