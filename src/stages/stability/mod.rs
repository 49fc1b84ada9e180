//! Stage 4: how far a solved point is from voltage instability.

pub mod d_prime;

use dyn_clone::DynClone;
use indexmap::IndexMap;

use super::Point;
use crate::Result;

/// What a criterion can say about one point beyond its margin, for `stability` and `explain`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Details {
    /// Columns with a number for each bus, NaN where there is none. The first is `value`.
    pub buses: IndexMap<String, Vec<f64>>,
    /// Further results, for JSON.
    pub figures: serde_json::Map<String, serde_json::Value>,
    /// The same in sentences, for the terminal.
    pub words: Vec<String>,
}

impl Details {
    /// Details with only each bus's `value`.
    pub fn new(values: Vec<f64>) -> Self {
        Self { buses: IndexMap::from([("value".to_owned(), values)]), ..Self::default() }
    }
}

/// A stability criterion.
pub trait Stability: DynClone + Send {
    /// Sets `margins`, which arrives empty, for a point that has at least one energised island, all solved.
    fn assess(&mut self, point: &mut Point) -> Result<()>;

    /// Assesses several points.
    fn assess_batch(&mut self, points: &mut [&mut Point]) -> Result<()> {
        points
            .iter_mut()
            .try_for_each(|point| self.assess(point).map_err(|error| error.in_state(point.number)))
    }

    /// Says more about an assessed point. By default a bus's value is its margin.
    fn details(&mut self, point: &Point) -> Result<Details> {
        Ok(Details::new(point.margins.by_bus.clone()))
    }
}

dyn_clone::clone_trait_object!(Stability);
