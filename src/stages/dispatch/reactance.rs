//! The equivalent reactance at each plant's bus.

use crate::numerics::jacobian::{Balance, Jacobian};
use crate::point::Grid;

/// For each bus with capacity, the reactance between it and all other such buses joined together,
/// pu: the inverse of its ∂P/∂θ at 1 pu with their angles held. 1 for the only plant of an island.
pub fn equivalent_reactances(grid: &Grid) -> Result<Vec<f64>, String> {
    let (intact, buses) = (&grid.intact, grid.admittance.pattern().nodes());
    let has_capacity = |bus: usize| intact.plants[bus].capacity > 0.0;
    let mut jacobian = Jacobian::new(grid.admittance.clone(), 0.0);
    for (row, &bus) in buses.iter().enumerate() {
        if intact.is_live(bus as usize) && !has_capacity(bus as usize) {
            jacobian.set_balance(0, row, Balance::Real);
        }
    }
    let mut stiffness = vec![0.0; buses.len()];
    jacobian.responses(|row, response| stiffness[buses[row] as usize] = response.power.0.0);
    let mut reactances = vec![1.0; buses.len()];
    for bus in (0..buses.len()).filter(|&bus| has_capacity(bus) && intact.is_live(bus)) {
        if intact.plants[bus].capacity < intact.islands[intact.island(bus)].capacity {
            reactances[bus] = 1.0 / stiffness[bus];
        }
        if !(reactances[bus] > 0.0 && reactances[bus].is_finite()) {
            let id = grid.network.buses[bus].id;
            return Err(format!(
                "the equivalent reactance at bus {id} is {:.4} pu, which cannot be a weight",
                reactances[bus]
            ));
        }
    }
    Ok(reactances)
}
