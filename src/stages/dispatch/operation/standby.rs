//! The units that a network file has out of service, and a study may start.

use super::PlantKind;
use crate::network::{BusKind, Network};

impl Network {
    /// The units that the file has out of service and an operator could start: not wind or sun, which come as they will.
    pub(crate) fn offline_units(&self) -> Vec<usize> {
        let can_start = |&at: &usize| {
            let unit = &self.units[at];
            let is_connected = self.buses[unit.bus].kind != BusKind::Isolated;
            !unit.in_service
                && is_connected
                && unit.p_max > 0.0
                && !unit.lacks_p_max
                && !PlantKind::of(unit).follows_weather()
        };
        (0..self.units.len()).filter(can_start).collect()
    }

    /// Puts units in service with no schedule, and at the voltage that their buses already have.
    pub(crate) fn make_available(&mut self, units: &[usize]) {
        for &at in units {
            let bus = self.units[at].bus;
            let neighbour =
                self.units.iter().rfind(|unit| unit.bus == bus && unit.in_service).map(|unit| unit.v_set);
            let (unit, data) = (&mut self.units[at], &mut self.buses[bus]);
            let own = if data.vm > 0.0 && data.vm != 1.0 { data.vm } else { unit.v_set };
            unit.v_set = neighbour.unwrap_or(if own > 0.0 { own } else { 1.0 });
            (unit.in_service, unit.pg, unit.qg) = (true, 0.0, 0.0);
            if neighbour.is_none() && data.kind == BusKind::Pq && unit.q_min < unit.q_max {
                data.kind = BusKind::Pv;
            }
        }
    }
}
