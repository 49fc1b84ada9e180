//! Odd records whose meaning is plain. Each repair is counted.

use super::Draft;
use crate::network::{Branch, Unit};

const STRAY: &str = "Units and branches out of service at a bus that the file lacks, left out";

impl Draft {
    /// Two limits in rising order. `what` counts those that were not.
    pub(super) fn in_order(&mut self, what: &str, (least, greatest): (f64, f64)) -> (f64, f64) {
        self.count(what, least > greatest);
        (least.min(greatest), least.max(greatest))
    }

    /// The bus that a control names, whatever its sign; `None` for 0, and for a bus that is not there.
    pub fn watched(&mut self, id: i64) -> Option<usize> {
        let bus = Some(id.abs()).filter(|id| *id != 0).map(|id| self.find_bus(id))?;
        self.count(
            "Controls of a bus that the file lacks: a plant or a shunt holds its own, a tap stays",
            bus.is_none(),
        );
        bus
    }

    fn is_stray(&mut self, ids: &[i64]) -> bool {
        let is_stray = !self.buses.is_empty() && ids.iter().any(|&id| self.find_bus(id).is_none());
        self.count(STRAY, is_stray);
        is_stray
    }

    /// For a unit that is out of service: whether its bus is not there. An empty row then keeps the numbers
    /// of the rows after it.
    pub fn skip_stray_unit(&mut self, id: i64) -> bool {
        let is_stray = self.is_stray(&[id]);
        self.units.extend(is_stray.then(|| Unit {
            circuit: Some(format!("at {id}")),
            v_set: 1.0,
            ..Unit::default()
        }));
        is_stray
    }

    /// The same for a branch between two buses, or the three of a transformer between three.
    pub fn skip_stray_branch(&mut self, ids: &[i64]) -> bool {
        let is_stray = self.is_stray(ids);
        if is_stray {
            let rows = if ids.len() == 3 { 3 } else { 1 };
            self.branches.extend(vec![Branch { x: 1.0, tap: 1.0, ..Branch::default() }; rows]);
        }
        is_stray
    }
}
