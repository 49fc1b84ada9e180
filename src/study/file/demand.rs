//! The `demand` key of a study: what the load is made of, for the system and by bus.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::error::require;
use crate::network::{Bus, LoadClasses, Network};
use crate::{Error, Result};

/// How far shares may sum past 1 through rounding.
const SHARE_TOLERANCE: f64 = 1e-9;

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Demand {
    classes: Option<Classes>,
    shed_cost: Option<f64>,
    /// What differs at single buses, by bus number.
    buses: IndexMap<String, BusDemand>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct BusDemand {
    classes: Option<Classes>,
    shed_cost: Option<f64>,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Classes {
    interruptible: f64,
    firm: Option<f64>,
    critical: f64,
}

impl Demand {
    /// Writes it into the buses.
    pub fn apply(&self, network: &mut Network) -> Result<()> {
        let everywhere = BusDemand { classes: self.classes, shed_cost: self.shed_cost };
        network.buses.iter_mut().try_for_each(|bus| everywhere.apply(bus))?;
        for (id, own) in &self.buses {
            let key = format!("buses.{id}");
            let bus = id.trim().parse().ok().and_then(|id| network.bus_position(id));
            let bus = bus.ok_or_else(|| Error::option(&key, format!("the network has no bus {id}")))?;
            own.apply(&mut network.buses[bus]).map_err(|error| error.under(&key))?;
        }
        Ok(())
    }
}

impl BusDemand {
    fn apply(&self, bus: &mut Bus) -> Result<()> {
        if let Some(classes) = self.classes {
            bus.classes = classes.checked().map_err(|error| error.under("classes"))?;
        }
        if let Some(cost) = self.shed_cost {
            require((0.0..=1e9).contains(&cost), "shed_cost", "from 0 to 1e9")?;
            bus.shed_cost = cost;
        }
        Ok(())
    }
}

impl Classes {
    fn checked(self) -> Result<LoadClasses> {
        let Self { interruptible, firm, critical } = self;
        check_shares(&[("interruptible", interruptible), ("critical", critical)], ("firm", firm))?;
        Ok(LoadClasses { interruptible, critical })
    }
}

/// Checks shares of a whole. The `rest`, if it is given, must make them sum to 1.
fn check_shares(shares: &[(&str, f64)], rest: (&str, Option<f64>)) -> Result<()> {
    let mut total = 0.0;
    for (key, share) in shares.iter().copied().chain(rest.1.map(|share| (rest.0, share))) {
        require((0.0..=1.0).contains(&share), key, "a share from 0 to 1, such as 0.1 for 10%")?;
        total += share;
    }
    if total > 1.0 + SHARE_TOLERANCE || rest.1.is_some() && total < 1.0 - SHARE_TOLERANCE {
        let total = (total * 1e9).round() / 1e9;
        let cause =
            format!("the shares sum to {total}, not 1; `{}` may be left out to take the rest", rest.0);
        return Err(Error::option("", cause));
    }
    Ok(())
}
