//! When a bus loses control of its voltage, and when it regains it.

use crate::network::Plant;
use crate::point::Role;

/// How often a bus may return to PV in one solve. The bound ends a cycle of switching.
pub const MAX_RETURNS: u8 = 3;

const MVAR_TOLERANCE: f64 = 1e-5;
const VOLTAGE_TOLERANCE: f64 = 1e-8;

/// What ends a role: the Mvar of the bus's units, or its voltage in pu, passing a value.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Bound {
    MvarAbove(f64),
    MvarBelow(f64),
    VoltageAbove(f64),
    VoltageBelow(f64),
}

/// The ways out of a role, each with the role that it leads to. A power flow looks for one that has
/// been passed, and a continuation for where one is reached.
#[inline]
pub(crate) fn exits(role: Role, plant: &Plant) -> [Option<(Bound, Role)>; 2] {
    match role {
        Role::Pv => {
            let (q_min, q_max) = plant.q_range(plant.v_set);
            [Some((Bound::MvarAbove(q_max), Role::AtQMax)), Some((Bound::MvarBelow(q_min), Role::AtQMin))]
        }
        Role::Pq if plant.has_droop() => {
            let (lowest, highest) = plant.control_range();
            [
                Some((Bound::VoltageBelow(lowest), Role::AtQMax)),
                Some((Bound::VoltageAbove(highest), Role::AtQMin)),
            ]
        }
        Role::AtQMax => [Some((Bound::VoltageAbove(plant.control_range().0), controlling_role(plant))), None],
        Role::AtQMin => [Some((Bound::VoltageBelow(plant.control_range().1), controlling_role(plant))), None],
        _ => [None, None],
    }
}

/// The role that a bus should have next, given the Mvar of its units and its voltage.
pub fn next_role(role: Role, plant: &Plant, mvar: f64, vm: impl FnOnce() -> f64) -> Role {
    let vm = std::cell::LazyCell::new(vm);
    let is_passed = |&(bound, _): &(Bound, Role)| match bound {
        Bound::MvarAbove(most) => mvar > most + MVAR_TOLERANCE,
        Bound::MvarBelow(least) => mvar < least - MVAR_TOLERANCE,
        Bound::VoltageAbove(v_set) => *vm - v_set > VOLTAGE_TOLERANCE,
        Bound::VoltageBelow(v_set) => v_set - *vm > VOLTAGE_TOLERANCE,
    };
    let [first, second] = exits(role, plant);
    first.filter(is_passed).or_else(|| second.filter(is_passed)).map_or(role, |(_, next)| next)
}

/// The role of a bus whose plant is in control of its voltage.
pub(crate) fn controlling_role(plant: &Plant) -> Role {
    if plant.has_droop() { Role::Pq } else { Role::Pv }
}

/// Whether a plant's limits are one. It then passes from either to the other with no change in the solution.
pub(crate) fn is_rigid(plant: &Plant) -> bool {
    plant.q_max - plant.q_min <= MVAR_TOLERANCE
}

/// The Mvar that the units of a bus are held to in a role, at 1 pu; unused where it holds its voltage.
pub fn fixed_mvar(role: Role, plant: &Plant) -> f64 {
    match role {
        Role::AtQMax => plant.q_max,
        Role::AtQMin => plant.q_min,
        _ if plant.has_droop() => plant.droop_line().0,
        _ => plant.qg,
    }
}

/// The same at `vm`.
pub(crate) fn mvar_at(role: Role, plant: &Plant, vm: f64) -> f64 {
    fixed_mvar(role, plant) + role.voltage_terms(plant).beyond(vm)
}
