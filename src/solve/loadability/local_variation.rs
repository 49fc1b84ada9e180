//! The greatest load of an island, by the method of local variation.
//!
//! One control is moved at a time, and a continuation power flow tells whether more load can then be
//! carried. Every answer is a point within all the limits, so it never passes the true maximum; but
//! where two limits bind at once, no single move may help, and it stops short.

use std::sync::Arc;

use num_complex::Complex64;

use crate::point::{Grid, Point, Role};
use crate::solve::continuation::{Continuation, Course, Limits, MAX_LOADABILITY};

/// The first steps: of a set-point in pu, and of a plant's share of the load over its share of the capacity.
const FIRST_STEPS: (f64, f64) = (0.04, 0.4);
/// How often the steps are halved before the search ends.
const HALVINGS: i32 = 8;
/// The share of the island's capacity at which each curve starts, if the load is more.
const STARTING_LOAD: f64 = 0.5;

#[derive(Debug, Clone, Copy)]
enum Setting {
    /// The voltage that a bus holds.
    SetPoint(usize),
    /// The share of the load that a bus's units give, over their share of the capacity.
    Output(usize),
}

#[derive(Debug, Clone, Copy)]
struct Control {
    setting: Setting,
    value: f64,
    range: (f64, f64),
    step: f64,
}

/// The search, with room for any point of one grid.
#[derive(Clone)]
pub struct LocalVariation(Continuation);

impl LocalVariation {
    pub fn new(grid: &Arc<Grid>) -> Self {
        let limits = Limits { reactive: true, real: true, slack: true, voltage: true, rating: true };
        let course = Course { limits, max_step: 0.25, stop: MAX_LOADABILITY - 1.0 };
        Self(Continuation::new(grid.clone(), vec![true; grid.network.buses.len()].into(), course))
    }

    /// The greatest multiple of the island's loads that is found within `trials` curves, and whether
    /// the search came to its end. The multiple is 0 if no point within the limits was found.
    pub fn greatest_multiple(&mut self, point: &Point, island: usize, mut trials: u32) -> (f64, bool) {
        let (mut trial, scale) = lightened(point, island);
        let mut controls = controls(&trial, island);
        let mut carried = |controls: &[Control]| {
            controls.iter().for_each(|control| control.apply(&mut trial, island));
            let end = self.0.follow(&trial, island);
            if end.meets_limits { end.loadability * scale } else { 0.0 }
        };
        let mut best = carried(&controls);
        let mut halvings = 0;
        while halvings <= HALVINGS {
            let before = best;
            for (index, sign) in (0..controls.len()).flat_map(|index| [(index, 1.0), (index, -1.0)]) {
                loop {
                    let Control { value, range, step, .. } = controls[index];
                    let moved = (value + sign * step * 0.5f64.powi(halvings)).clamp(range.0, range.1);
                    if moved == value {
                        break;
                    }
                    let Some(left) = trials.checked_sub(1) else { return (best, false) };
                    (trials, controls[index].value) = (left, moved);
                    let found = carried(&controls);
                    if found <= best * (1.0 + 1e-7) {
                        controls[index].value = value;
                        break;
                    }
                    best = found;
                }
            }
            halvings += i32::from(best <= before * (1.0 + 1e-4));
        }
        (best, true)
    }
}

/// The point at a load that its island is likely to carry, with a first guess at its voltages, and
/// that load as a multiple of the point's.
fn lightened(point: &Point, island: usize) -> (Point, f64) {
    let (mut trial, data) = (point.clone(), point.topology.islands[island]);
    let scale = (STARTING_LOAD * data.capacity / data.load).min(1.0);
    for bus in point.topology.buses_in(island) {
        trial.schedule.pd[bus] *= scale;
        trial.schedule.qd[bus] *= scale;
        (trial.flow.v[bus], trial.flow.roles[bus]) = (Complex64::ONE, point.unlimited_role(bus));
    }
    trial.load = scale;
    (trial, scale)
}

fn controls(point: &Point, island: usize) -> Vec<Control> {
    let (mut controls, capacity) = (Vec::new(), point.topology.islands[island].capacity);
    for bus in point.topology.buses_in(island) {
        let (plant, data, role) =
            (&point.topology.plants[bus], &point.network().buses[bus], point.flow.roles[bus]);
        if matches!(role, Role::Slack | Role::Pv) {
            let range = (data.v_min, data.v_max.max(data.v_min));
            let value = plant.v_set.clamp(range.0, range.1);
            controls.push(Control { setting: Setting::SetPoint(bus), value, range, step: FIRST_STEPS.0 });
        }
        if role != Role::Slack && plant.capacity > 0.0 {
            let range = (0.0, 2.0 * capacity / plant.capacity);
            controls.push(Control { setting: Setting::Output(bus), value: 1.0, range, step: FIRST_STEPS.1 });
        }
    }
    controls
}

impl Control {
    fn apply(&self, point: &mut Point, island: usize) {
        let Point { grid, topology, schedule, flow, load, .. } = point;
        match self.setting {
            Setting::SetPoint(bus) => {
                (topology.plants[bus].v_set, flow.v[bus]) = (self.value, self.value.into())
            }
            Setting::Output(bus) => {
                let loading =
                    self.value * *load * topology.islands[island].load / topology.islands[island].capacity;
                for &unit in
                    grid.graph.units_at(bus).iter().filter(|&&unit| grid.network.units[unit].pg >= 0.0)
                {
                    schedule.pg[unit] = loading.min(1.0) * topology.unit_capacity[unit];
                }
            }
        }
    }
}
