//! The slack's reactive limits. It keeps the angle and the balance of MW, and gives up its voltage: a search for
//! the voltage at which its Mvar are at the limit.

use std::collections::HashMap;

use super::{OuterLoop, Progress, Workspace};
use crate::point::{Point, Role};

const TOLERANCE_MVAR: f64 = 1e-4;
const MAX_ROUNDS: u32 = 40;
/// The first move of the voltage and the longest, pu.
const FIRST_STEP: f64 = 0.002;
const MAX_STEP: f64 = 0.03;
/// A move this short that loses the solution has met the nose, pu.
const LEAST_STEP: f64 = 1e-4;

/// By slack, the search for its voltage.
#[derive(Debug, Clone, Default)]
pub struct SlackLimits(HashMap<usize, Search>);

#[derive(Debug, Clone, Copy)]
struct Search {
    set_point: f64,
    /// The voltage of the last solution, and the Mvar that the slack gave there.
    last: (f64, f64),
    rounds: u32,
}

impl OuterLoop for SlackLimits {
    /// A voltage that an earlier power flow gave up is tried again, since the load may have changed.
    fn begin(&mut self, point: &mut Point) {
        for (bus, set_point, given) in std::mem::take(&mut point.flow.slack_set_points) {
            let v_set = &mut point.topology.plants[bus].v_set;
            *v_set = if *v_set == given { set_point } else { *v_set };
        }
    }

    fn check(&mut self, point: &mut Point, _: &mut Workspace) -> Progress {
        let mut progress = Progress::Settled;
        for island in point.topology.live_islands().collect::<Vec<_>>() {
            let Some(bus) = point.topology.islands[island].slack else { continue };
            let v_set = point.topology.plants[bus].v_set;
            match self.next_voltage(point, bus) {
                Some(next) if next == v_set => {}
                Some(next) => (point.topology.plants[bus].v_set, progress) = (next, Progress::Moved),
                None if point.flow.roles[bus] == Role::Off => {}
                None => {
                    point.switch_off(island);
                    point.flow.collapses_at.push(bus);
                }
            }
        }
        let record =
            |(&bus, search): (&usize, &Search)| (bus, search.set_point, point.topology.plants[bus].v_set);
        point.flow.slack_set_points = self.0.iter().map(record).collect();
        progress
    }

    fn is_bounded(&self) -> bool {
        true
    }
}

impl SlackLimits {
    /// The voltage that a slack is to hold next; `None` if none keeps it within its limits.
    fn next_voltage(&mut self, point: &Point, bus: usize) -> Option<f64> {
        let (plant, mvar) = (&point.topology.plants[bus], point.generation(bus).im);
        let (vm, (q_min, q_max)) = (plant.v_set, plant.q_range(plant.v_set));
        if point.flow.roles[bus] == Role::Off {
            let search = self.0.get_mut(&bus).filter(|search| search.rounds < MAX_ROUNDS)?;
            search.rounds += 1;
            return ((vm - search.last.0).abs() > LEAST_STEP).then(|| vm.midpoint(search.last.0));
        }
        let set_point = self.0.get(&bus).map_or(vm, |search| search.set_point);
        let limit = match vm - set_point {
            moved if moved < 0.0 => q_max,
            moved if moved > 0.0 => q_min,
            _ => mvar.min(q_max).max(q_min),
        };
        let excess = mvar - limit;
        if excess.abs() <= TOLERANCE_MVAR {
            return Some(vm);
        }
        let search = self.0.entry(bus).or_insert(Search { set_point, last: (vm, mvar), rounds: 0 });
        let slope = (mvar - search.last.1) / (vm - search.last.0);
        // Where a lower voltage asks for more Mvar, giving way cannot help.
        if search.rounds >= MAX_ROUNDS || slope <= 0.0 {
            return None;
        }
        (search.last, search.rounds) = ((vm, mvar), search.rounds + 1);
        let step = if slope.is_finite() { -excess / slope } else { -FIRST_STEP.copysign(excess) };
        let next = vm + step.clamp(-MAX_STEP, MAX_STEP);
        Some(if (next - set_point) * (vm - set_point) < 0.0 { set_point } else { next })
    }
}
