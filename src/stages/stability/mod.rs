//! Stage 4: how far a solved point is from voltage instability.

#[doc(hidden)]
pub mod cpf;
#[doc(hidden)]
pub mod d_prime;
#[doc(hidden)]
pub mod l_index;
mod load_buses;
#[doc(hidden)]
pub mod modal;
mod negative_reactance;
#[doc(hidden)]
pub mod tangent;

use dyn_clone::DynClone;
use indexmap::IndexMap;

#[doc(hidden)]
pub use crate::solve::growth;

use crate::Result;
use crate::point::Point;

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

    /// Refuses an assessed point that the criterion does not apply to. It is asked of the point of
    /// `gridrisk stability`, and of a study's base case before the run.
    fn check_applies(&self, _point: &Point) -> Result<()> {
        Ok(())
    }

    /// Whether it goes on from the point by AC equations of its own, which no power flow stage changes.
    fn has_own_equations(&self) -> bool {
        false
    }

    /// Says more about an assessed point. By default a bus's value is its margin.
    fn details(&mut self, point: &Point) -> Result<Details> {
        Ok(Details::new(point.margins.by_bus.clone()))
    }
}

dyn_clone::clone_trait_object!(Stability);

/// The numbers and values of the buses with the greatest `size` of value, in words.
fn leading_buses(point: &Point, values: &[f64], size: impl Fn(f64) -> f64) -> String {
    let mut buses: Vec<usize> = (0..values.len()).filter(|&bus| size(values[bus]) >= 5e-5).collect();
    buses.sort_by(|&a, &b| size(values[b]).total_cmp(&size(values[a])));
    let name = |&bus: &usize| format!("{} ({:.4})", point.network().buses[bus].id, values[bus]);
    if buses.is_empty() {
        "none".into()
    } else {
        buses.iter().take(5).map(name).collect::<Vec<_>>().join(", ")
    }
}
