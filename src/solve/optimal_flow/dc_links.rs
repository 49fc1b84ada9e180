//! The orders of DC links as controls.

use super::OptimalFlow;
use crate::network::Converter;
use crate::numerics::interior_point::Variable;
use crate::point::Point;

/// An order this near to 0 has no direction, MW.
const IDLE_MW: f64 = 1e-4;

impl OptimalFlow {
    /// Lets each link among the islands take any order in its range. Its losses are linear only on one side
    /// of 0, so a solution in which [`Self::reverses_links`] must be found again with `keeps_directions`.
    pub(super) fn free_dc_links(&mut self, point: &Point, keeps_directions: bool) {
        let base = point.network().base_mva;
        for link in point.topology.running_dc_links() {
            let (data, mw, (least, greatest)) =
                (&point.network().dc_links[link], point.dc_mw(link), point.dc_range(link));
            let (least, greatest) = match keeps_directions {
                true if mw < 0.0 => (least, greatest.min(0.0)),
                true => (least.max(0.0), greatest),
                false => (least, greatest),
            };
            if greatest - least > IDLE_MW && data.buses().all(|bus| self.covers(point, bus)) {
                let effects = data.converters.iter().map(|end| (end.bus, -end.slope(mw)));
                let change = Variable::between((least - mw) / base, (greatest - mw) / base, 0.0);
                self.orders.push((link, self.program.add_wide_control(effects, change)));
            }
        }
    }

    /// Each link that may move, with its order in the solution.
    fn new_orders(&self, point: &Point) -> Vec<(usize, f64)> {
        let change = |control: super::ControlId| control.value(self.solver.x()) * point.network().base_mva;
        self.orders.iter().map(|&(link, control)| (link, point.dc_mw(link) + change(control))).collect()
    }

    /// Whether the solution has taken a link to the side of 0 where its losses are not as it assumed.
    pub(super) fn reverses_links(&self, point: &Point) -> bool {
        self.new_orders(point).into_iter().any(|(link, mw)| {
            let differs = |end: &Converter| end.slope(mw) != end.slope(point.dc_mw(link));
            mw.abs() > IDLE_MW && point.network().dc_links[link].converters.iter().any(differs)
        })
    }

    pub(super) fn apply_orders(&self, point: &mut Point) {
        self.new_orders(point).into_iter().for_each(|(link, mw)| point.set_dc_mw(link, mw));
    }
}
