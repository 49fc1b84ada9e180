//! From the names in a study file to stages.

mod catalog;

use std::sync::Arc;

pub use catalog::{Catalog, Description, OptionDescription};

use crate::extend::script::Criteria;
use crate::stages::dispatch::Dispatch;
use crate::stages::indexing::Indexing;
use crate::stages::power_flow::PowerFlow;
use crate::stages::remedial::Remedial;
use crate::stages::sampling::Sampling;
use crate::stages::stability::Stability;

/// Every implementation that a study can name. The built-in ones are added like any other.
///
/// ```
/// use gridrisk::point::Point;
/// use gridrisk::stages::{Setup, stability::Stability};
/// use gridrisk::{Registry, Result, Study};
///
/// /// The margin of the lowest voltage over a floor, in %.
/// #[derive(Clone, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
/// struct VoltageFloor {
///     floor: f64,
/// }
///
/// impl Stability for VoltageFloor {
///     fn assess(&mut self, point: &mut Point) -> Result<()> {
///         for (margin, v) in point.margins.by_bus.iter_mut().zip(&point.flow.v) {
///             if v.norm() > 0.0 {
///                 *margin = 100.0 * (v.norm() - self.floor);
///             }
///         }
///         point.margins.take_least_of_buses();
///         Ok(())
///     }
/// }
///
/// let mut registry = Registry::built_in();
/// registry.stability.add("voltage-floor", |options: &VoltageFloor, _: &mut Setup| Ok(Box::new(options.clone())));
///
/// let stage = ["stages.stability={use: voltage-floor, floor: 1.2}".parse()?];
/// let mut study = Study::load("studies/rts24-voltage-stability.yaml", &stage, &registry)?;
/// assert!(study.state(1)?.last_point().margins.is_unstable());
/// # Ok::<(), gridrisk::Error>(())
/// ```
#[non_exhaustive]
pub struct Registry {
    /// The samplers.
    pub sampling: Catalog<dyn Sampling>,
    /// The dispatch rules.
    pub dispatch: Catalog<dyn Dispatch>,
    /// The power flow solvers.
    pub power_flow: Catalog<dyn PowerFlow>,
    /// The stability criteria.
    pub stability: Catalog<dyn Stability>,
    /// The remedies.
    pub remedial: Catalog<dyn Remedial>,
    /// The sets of indices.
    pub indexing: Catalog<dyn Indexing>,
}

impl Registry {
    /// A registry with nothing in it.
    pub fn empty() -> Self {
        Self {
            sampling: Catalog::new("sampling", false),
            dispatch: Catalog::new("dispatch", false),
            power_flow: Catalog::new("power_flow", false),
            stability: Catalog::new("stability", true),
            remedial: Catalog::new("remedial", true),
            indexing: Catalog::new("indexing", false),
        }
    }

    /// A registry with the same names, now and later, whose selectors are its own to change.
    pub(super) fn share(&self) -> Self {
        Self {
            sampling: self.sampling.share(),
            dispatch: self.dispatch.share(),
            power_flow: self.power_flow.share(),
            stability: self.stability.share(),
            remedial: self.remedial.share(),
            indexing: self.indexing.share(),
        }
    }

    /// The criteria that a script may ask for: all that have a name here, those added later too.
    #[doc(hidden)]
    pub fn criteria(&self) -> Criteria {
        let named = self.stability.names_only();
        Arc::new(move |mut spec, setup| named.build(&mut spec, setup))
    }

    /// Every implementation, in the order of the stages.
    pub fn describe(&self) -> Vec<Description> {
        let all = self.sampling.describe().chain(self.dispatch.describe()).chain(self.power_flow.describe());
        all.chain(self.stability.describe())
            .chain(self.remedial.describe())
            .chain(self.indexing.describe())
            .collect()
    }
}
