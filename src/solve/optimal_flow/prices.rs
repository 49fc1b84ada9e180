//! The limits that bind at an optimum, and what each is worth.

use super::{Action, OptimalFlow};
use crate::numerics::ac_program::ControlId;
use crate::point::Point;

/// A limit whose worth is below this share of all of theirs only feels the barrier.
const NOT_BINDING: f64 = 1e-6;

/// A limit, with the position of its bus or branch.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Binding {
    Capacity(usize),
    Reactive(usize),
    LowVoltage(usize),
    HighVoltage(usize),
    Rating(usize),
}

impl OptimalFlow {
    /// Each binding limit with its share of what easing them all by 1% would gain. Voltage limits
    /// are eased in their square, which makes them powers like the others.
    pub(crate) fn bindings(&self, point: &Point) -> Vec<(Binding, f64)> {
        let (x, prices) = (self.solver.x(), self.solver.shadow_prices());
        let worth = |variable: ControlId| (variable.value(prices) * variable.value(x)).abs();
        let units = self.controls.iter().filter_map(|&(bus, action, control)| match action {
            Action::Real | Action::RealOf(_) => Some((Binding::Capacity(bus), worth(control))),
            Action::Reactive | Action::Compensate(_) => Some((Binding::Reactive(bus), worth(control))),
            Action::Shed | Action::Curtail => None,
        });
        let curves = self.program.sides().map(|(bus, side)| (Binding::Reactive(bus), worth(side)));
        let voltages = self.buses(point).into_iter().map(|bus| {
            let vm = self.program.magnitude(bus);
            let limit = if vm.value(prices) > 0.0 { Binding::LowVoltage } else { Binding::HighVoltage };
            (limit(bus), worth(vm) / 2.0)
        });
        let ratings = self.limited.iter().zip(self.program.loadings());
        let ratings = ratings.map(|(&branch, squared)| (Binding::Rating(branch), 2.0 * worth(squared)));

        let mut all: Vec<_> = units.chain(curves).chain(voltages).chain(ratings).collect();
        let total = |all: &[(Binding, f64)]| all.iter().map(|limit| limit.1).sum::<f64>();
        let least = NOT_BINDING * total(&all);
        all.retain(|limit| limit.1 > least);
        let total = total(&all);
        all.into_iter().map(|(limit, worth)| (limit, worth / total)).collect()
    }
}
