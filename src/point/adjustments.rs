//! What controls and remedies have changed in the network of one point, and the record of what they did.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::network::Branch;

/// Load that is fed from another bus than its own.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Transfer {
    /// The position of the bus whose load it is.
    pub from: usize,
    /// The position of the bus that feeds it, whose scheduled load includes it.
    pub to: usize,
    /// How much, MW.
    pub mw: f64,
}

/// One thing that an operator or a relay did, as `explain` lists it.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Action {
    /// What kind of thing, such as `tap` or `trip`.
    pub action: &'static str,
    /// Its cost tier, where it has one.
    pub tier: Option<&'static str>,
    /// What it was done to, such as `branch:7` or `bus 3`.
    pub at: String,
    /// The setting or reading before.
    pub before: f64,
    /// The same after.
    pub after: f64,
    /// The unit of both.
    pub unit: &'static str,
}

impl Action {
    /// The kind of a relay's opening of a branch.
    pub(crate) const TRIP: &str = "trip";
}

/// How a point's network differs from the file's, beyond its outages.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Adjustments {
    /// The branches whose tap, shift or reactance has moved, each once, by position.
    pub branches: Vec<(usize, Branch)>,
    /// (bus, Mvar injected at 1 pu) on top of the file's shunts.
    pub shunts: Vec<(usize, f64)>,
    /// The load that has been moved.
    pub transfers: Vec<Transfer>,
    /// The record of what was done, in order.
    pub actions: Vec<Action>,
    /// Where the power flow has stepped the network's regulators to, by position. The lists above include it.
    pub settings: BTreeMap<usize, f64>,
    /// Whether the power flow gave up on its voltage controls before they were at rest.
    pub is_unsettled: bool,
}

impl Adjustments {
    /// Back to the file's network.
    pub fn clear(&mut self) {
        self.branches.clear();
        self.shunts.clear();
        self.transfers.clear();
        self.actions.clear();
        if !self.settings.is_empty() {
            self.settings.clear();
        }
        self.is_unsettled = false;
    }

    /// Switches in `mvar` more at a bus, at 1 pu.
    pub(crate) fn add_shunt(&mut self, bus: usize, mvar: f64) {
        match self.shunts.iter_mut().find(|(at, _)| *at == bus) {
            Some((_, switched)) => *switched += mvar,
            None => self.shunts.push((bus, mvar)),
        }
    }

    /// The adjusted copy of the branch at `position`, which starts as `original`.
    pub fn branch_mut(&mut self, position: usize, original: &Branch) -> &mut Branch {
        let found = self.branches.iter().position(|(known, _)| *known == position);
        let index = found.unwrap_or_else(|| {
            self.branches.push((position, original.clone()));
            self.branches.len() - 1
        });
        &mut self.branches[index].1
    }
}
