//! Who a bus's load serves, and so in what order it is shed.

/// How readily load is shed: interruptible first, critical last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum LoadClass {
    /// Load whose contract allows it to be cut.
    Interruptible,
    /// Ordinary load.
    Firm,
    /// Load that is cut only when nothing else will do.
    Critical,
}

impl LoadClass {
    /// The classes in the order in which they are shed, which is that of every array by class.
    pub const ALL: [Self; 3] = [Self::Interruptible, Self::Firm, Self::Critical];

    /// Its name in studies and results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Interruptible => "interruptible",
            Self::Firm => "firm",
            Self::Critical => "critical",
        }
    }
}

/// The share of a bus's load in each class. By default it is all firm.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct LoadClasses {
    /// The interruptible share.
    pub interruptible: f64,
    /// The critical share.
    pub critical: f64,
}

impl LoadClasses {
    /// The share of each class; they sum to 1.
    pub fn shares(&self) -> [f64; 3] {
        [self.interruptible, (1.0 - self.interruptible - self.critical).max(0.0), self.critical]
    }

    /// The MW that each class loses when `shed_mw` of `demand_mw` is shed, interruptible first.
    pub fn split(&self, demand_mw: f64, shed_mw: f64) -> [f64; 3] {
        let mut left = shed_mw.max(0.0);
        self.shares().map(|share| {
            let lost = left.min(share * demand_mw);
            left -= lost;
            lost
        })
    }
}
