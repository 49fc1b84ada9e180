//! What is varied to find a capacity credit.

use crate::network::Component;

/// A change to every hour of a study that leaves its random numbers as they are.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Change {
    /// The load that is added in every hour, MW. The buses share it as they share their own.
    pub added_mw: f64,
    /// The positions of some units or stores, with the MW that each gives instead, in every hour and
    /// without fail; `None` switches it off.
    pub firm: Vec<(usize, Option<f64>)>,
}

impl Change {
    pub(crate) fn is_none(&self) -> bool {
        self.added_mw == 0.0 && self.firm.is_empty()
    }

    pub(crate) fn firm_mw(&self, unit: usize) -> Option<Option<f64>> {
        self.firm.iter().find(|firm| firm.0 == unit).map(|firm| firm.1)
    }

    pub(crate) fn can_fail(&self, component: Component) -> bool {
        !matches!(component, Component::Unit(unit) if self.firm_mw(unit).is_some())
    }
}
