//! How far a point's voltages are from solving its AC power flow, with its loads as constant power.

use num_complex::Complex64;

use super::newton::limits::fixed_mvar;
use crate::numerics::jacobian::Balance;
use crate::point::{Point, Role};

/// What an equation of a bus holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Equation {
    Real,
    Reactive,
    SetPoint,
}

/// By how much one equation is missed.
#[derive(Debug, Clone, Copy)]
pub struct Mismatch {
    pub bus: usize,
    pub equation: Equation,
    pub pu: f64,
}

/// What the units of a bus must give at these voltages, MVA.
pub fn generation(point: &Point, bus: usize) -> Complex64 {
    point.generation(bus) - point.load_at(bus)
        + Complex64::new(point.schedule.pd[bus], point.schedule.qd[bus])
}

/// The greatest mismatch in the solved islands.
pub fn greatest(point: &Point) -> Option<Mismatch> {
    let of_bus = |bus: usize| {
        let (role, plant) = (point.flow.roles[bus], &point.topology.plants[bus]);
        let scheduled = Complex64::new(point.scheduled_mw(bus), fixed_mvar(role, plant));
        let power = (generation(point, bus) - scheduled) / point.network().base_mva;
        let second = match role.balance() {
            Balance::Both => (Equation::Reactive, power.im),
            _ => (Equation::SetPoint, point.flow.v[bus].norm() - plant.v_set),
        };
        let first = (role != Role::Slack).then_some((Equation::Real, power.re));
        first.into_iter().chain([second]).map(move |(equation, off)| Mismatch {
            bus,
            equation,
            pu: off.abs(),
        })
    };
    let solved = (0..point.flow.roles.len()).filter(|&bus| point.flow.roles[bus] != Role::Off);
    solved.flat_map(of_bus).max_by(|a, b| a.pu.total_cmp(&b.pu))
}
