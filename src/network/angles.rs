//! The angles that transformers' winding connections put between the parts of a network.
//! Newton's method cannot find such turns by itself, and may end on a solution near 0 pu instead.

use super::{Branch, Bus, BusKind, Graph, Network};

/// The multiple of 30° that a branch's shift is nearest to.
fn turn(branch: &Branch) -> f64 {
    30.0 * (branch.shift / 30.0).round()
}

/// The same angle, from −180° to 180°.
fn wrapped(degrees: f64) -> f64 {
    degrees - 360.0 * (degrees / 360.0).round()
}

impl Network {
    /// Hands `visit` each bus but the first of its island, the bus that it is reached from, and the branch between.
    fn walk_from_references(&self, mut visit: impl FnMut(usize, usize, &Branch)) {
        let references = (0..self.buses.len()).filter(|&bus| self.buses[bus].kind == BusKind::Reference);
        Graph::new(self).walk(
            references,
            |_| true,
            |bus, from| {
                from.into_iter().for_each(|(parent, branch)| visit(bus, parent, &self.branches[branch]))
            },
        );
    }

    /// Each bus's angle with no flow, in degrees: that of its island's reference, turned by every winding
    /// connection on the way. `None` if there are none, or if they do not add up round a loop.
    pub(crate) fn idle_angles(&self) -> Option<Vec<f64>> {
        let closed = || self.branches.iter().filter(|branch| branch.in_service);
        closed().find(|branch| turn(branch) != 0.0)?;
        // A phase shifter in a loop may look like a winding connection, but seldom to the degree.
        let exact = |branch: &Branch| if branch.shift == turn(branch) { branch.shift } else { 0.0 };
        [turn, exact].into_iter().find_map(|turn| {
            let mut angles: Vec<f64> = self.buses.iter().map(|bus| bus.va).collect();
            self.walk_from_references(|bus, parent, branch| {
                angles[bus] = angles[parent] + if bus == branch.to { -turn(branch) } else { turn(branch) }
            });
            let fits =
                |branch: &Branch| wrapped(angles[branch.from] - angles[branch.to] - turn(branch)).abs() < 1.0;
            closed().all(fits).then_some(angles)
        })
    }

    /// Whether the stored angles show any flow.
    pub(crate) fn has_stored_angles(&self) -> bool {
        let idle = self.idle_angles();
        let shows_flow = |(at, bus): (usize, &Bus)| {
            bus.kind != BusKind::Reference && bus.va != idle.as_ref().map_or(0.0, |angles| angles[at])
        };
        self.buses.iter().enumerate().any(shows_flow)
    }

    /// Makes the stored angles a start that a power flow can use. Returns across how many branches they
    /// could not be true, for putting more than 90° on an impedance.
    pub(crate) fn mend_stored_angles(&mut self) -> usize {
        let across =
            |branch: &Branch| wrapped(self.buses[branch.from].va - self.buses[branch.to].va - branch.shift);
        let untrue =
            self.branches.iter().filter(|branch| branch.in_service && across(branch).abs() > 90.0).count();
        let is_flat = self.buses.iter().all(|bus| bus.va == 0.0 || bus.kind == BusKind::Reference);
        let idle = if is_flat { self.idle_angles() } else { None };
        let angles = match idle {
            Some(angles) => angles,
            None if untrue == 0 => return 0,
            None => {
                let mut offsets = vec![0.0; self.buses.len()];
                self.walk_from_references(|bus, parent, branch| {
                    let error = Some(across(branch)).filter(|error| error.abs() > 90.0).unwrap_or(0.0);
                    offsets[bus] = offsets[parent] + if bus == branch.to { error } else { -error };
                });
                self.buses.iter().zip(offsets).map(|(bus, offset)| bus.va + offset).collect()
            }
        };
        // A reference's angle is data, and not a start.
        let free = self.buses.iter_mut().zip(angles).filter(|(bus, _)| bus.kind != BusKind::Reference);
        free.for_each(|(bus, angle)| bus.va = angle);
        if is_flat { 0 } else { untrue }
    }
}
