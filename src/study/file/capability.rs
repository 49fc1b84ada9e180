//! The `capability` key of a study: for each `gen:ROW`, its [P, Qmin, Qmax] points.

use indexmap::IndexMap;

use crate::network::{CapabilityLine, Component, Network};
use crate::{Error, Result};

pub type Curves = IndexMap<String, Vec<[f64; 3]>>;

/// Each curve replaces its unit's reactive limits.
pub fn apply(curves: &Curves, network: &mut Network) -> Result<()> {
    for (name, points) in curves {
        let Component::Unit(unit) =
            Component::parse(name, network).map_err(|cause| Error::option(name, cause))?
        else {
            return Err(Error::option(name, "only a unit has a capability curve"));
        };
        let unit = &mut network.units[unit];
        unit.capability = CapabilityLine::through(points).map_err(|cause| Error::option(name, cause))?;
        if points[0][0] > 0.0 || points[points.len() - 1][0] < unit.p_max {
            return Err(Error::option(
                name,
                format!("the curve must reach from 0 MW to the unit's {} MW", unit.p_max),
            ));
        }
        unit.q_min = points.iter().map(|point| point[1]).fold(f64::INFINITY, f64::min);
        unit.q_max = points.iter().map(|point| point[2]).fold(f64::NEG_INFINITY, f64::max);
    }
    Ok(())
}
