//! When a bus loses control of its voltage, and when it regains it.

use crate::network::Plant;
use crate::point::Role;

/// How often a bus may return to PV in one solve. The bound ends a cycle of switching.
pub const MAX_RETURNS: u8 = 3;

const MVAR_TOLERANCE: f64 = 1e-5;
const VOLTAGE_TOLERANCE: f64 = 1e-8;

/// The role that a bus should have next, given the Mvar of its units and its voltage.
pub fn next_role(role: Role, plant: &Plant, mvar: f64, vm: impl FnOnce() -> f64) -> Role {
    match role {
        Role::Pv if mvar > plant.q_max + MVAR_TOLERANCE => Role::AtQMax,
        Role::Pv if mvar < plant.q_min - MVAR_TOLERANCE => Role::AtQMin,
        Role::AtQMax | Role::AtQMin => {
            let above = vm() - plant.v_set;
            let crossed = if role == Role::AtQMax { above } else { -above };
            if crossed > VOLTAGE_TOLERANCE { Role::Pv } else { role }
        }
        _ => role,
    }
}

/// Whether a plant's limits are one. It then passes from either to the other with no change in the solution.
pub(crate) fn is_rigid(plant: &Plant) -> bool {
    plant.q_max - plant.q_min <= MVAR_TOLERANCE
}

/// The Mvar that the units of a bus are held to in a role; unused where it holds its voltage.
pub fn fixed_mvar(role: Role, plant: &Plant) -> f64 {
    match role {
        Role::AtQMax => plant.q_max,
        Role::AtQMin => plant.q_min,
        _ => plant.qg,
    }
}
