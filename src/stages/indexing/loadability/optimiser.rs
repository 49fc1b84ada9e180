//! The greatest load of an island, by the interior-point method.

use crate::numerics::interior_point::Settings;
use crate::stages::Point;
use crate::stages::optimal_flow::{OptimalFlow, Start};

/// How to search, from which voltages, and from what share of the load. A weakened network may be
/// near or past its limit at the whole load, which is a poor place to start.
const TRIES: [(Settings, Start, f64); 4] = [
    (Settings::FAST, Start::Stored, 1.0),
    (Settings::FAST, Start::Flat, 0.5),
    (Settings::CAREFUL, Start::Stored, 1.0),
    (Settings::CAREFUL, Start::Flat, 0.2),
];

/// The greatest multiple of the island's loads, subject to AC balance, the units' P and Q limits, the
/// voltage bands and the ratings. `None` if the optimiser fails.
pub fn greatest_multiple(problem: &mut OptimalFlow, point: &Point, island: usize) -> Option<f64> {
    let buses = &point.network().buses;
    TRIES.iter().find_map(|&(settings, start, share)| {
        let mut point = point.clone();
        point.schedule.pd.iter_mut().chain(&mut point.schedule.qd).for_each(|load| *load *= share);
        problem.balance(&point, island, start, |bus| Some((buses[bus].v_min, buses[bus].v_max)));
        for bus in point.topology.buses_in(island).filter(|&bus| point.topology.plants[bus].running > 0) {
            problem.free_units(&point, bus);
        }
        problem.limit_flows(&point, 1.0);
        problem.maximise_load(&point);
        problem.minimise(&settings).is_solved().then(|| share * problem.load_factor().max(0.0))
    })
}
