//! The buses that the L-index and modal analysis look at: those that do not hold their voltage.

use crate::network::{Bus, BusKind, Plant};
use crate::numerics::jacobian::Balance;
use crate::point::Point;
use crate::stages::Setup;
use crate::{Error, Result};

/// Whether a bus is PQ, or at a reactive limit.
#[inline]
pub fn is_load_bus(point: &Point, bus: usize) -> bool {
    point.flow.roles[bus].balance() == Balance::Both
}

/// Refuses the criterion `name` without AC voltages, and notes a network that has no PQ bus.
pub fn check_setup(name: &str, setup: &mut Setup) -> Result<()> {
    setup.require_ac(name)?;
    let is_pq = |(data, plant): (&Bus, &Plant)| {
        data.kind == BusKind::Pq || (data.kind != BusKind::Isolated && plant.running == 0)
    };
    if !setup.grid.network.buses.iter().zip(&setup.grid.intact.plants).any(is_pq) {
        setup.notes.push(format!(
            "The network has no PQ bus, so {name} applies only where a bus has lost control of its voltage."
        ));
    }
    Ok(())
}

/// Refuses the criterion `name` at a point with no load bus.
pub fn require_at(name: &str, point: &Point) -> Result<()> {
    if (0..point.flow.roles.len()).any(|bus| is_load_bus(point, bus)) {
        return Ok(());
    }
    Err(Error::option(
        "use",
        format!(
            "`{name}` does not apply: it looks at load buses, and there is no PQ bus here, since every bus holds its voltage; use `d-prime`, `tangent` or `cpf`"
        ),
    ))
}
