//! A continuation in which only some units supply the load that grows.

use super::Continuation;
use super::tracer::Tracer;
use crate::point::Point;

impl Continuation {
    /// The MW by which the growing loads of an island can rise, when the `sources` give their (bus, share)
    /// of it. It is below 0 if the limits are met only at a lower load, and `None` if at none.
    pub(crate) fn transfer_mw(
        &mut self,
        point: &Point,
        island: usize,
        sources: &[(usize, f64)],
    ) -> Option<f64> {
        let curve = &mut self.curve;
        curve.load(point, island);
        curve.grow_loads(&self.grows);
        let rate: f64 = curve.buses.iter().map(|bus| bus.load_rate.re).sum();
        curve.buses.iter_mut().for_each(|bus| bus.supply_rate = 0.0);
        for &(bus, share) in sources {
            curve.buses[point.grid.admittance.pattern().row_of(bus)].supply_rate += share * rate;
        }
        let mut tracer = Tracer::start(point, curve, self.course)?;
        tracer.run(|_, _| ());
        Some(tracer.curve.growth * rate * point.network().base_mva)
    }
}
