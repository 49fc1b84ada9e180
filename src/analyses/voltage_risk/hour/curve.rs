//! One contingency as the load grows: where it collapses, and what its voltages cost until then.
//!
//! Loads are multiples of the forecast.

use std::sync::Arc;

use num_complex::Complex64;

use super::super::collapse::Normal;
use super::super::impact::Impact;
use super::parameters::Parameters;
use crate::Result;
use crate::numerics::normal;
use crate::point::{Point, Role};
use crate::solve::continuation::{Continuation, Course, End, Limits, MAX_LOADABILITY};
use crate::stages::Setup;

/// The ratio of the loads at which voltages are found.
const SPACING: f64 = 1.01;
/// The last of them, as a share of the loadability. At a nose itself a voltage has no derivative.
const LAST: f64 = 0.999;
/// The most buses of an island whose voltages get a deviation: those nearest to interruption.
pub const MAX_UNCERTAIN_BUSES: usize = 50;
/// The load is averaged over this many deviations each way, in this many steps on each side of the nose.
const REACH: f64 = 7.0;
const STEPS: usize = 64;
/// The P–V curves that a contingency gets, and the most steps of each.
const CURVES: usize = 3;
const CURVE_STEPS: usize = 20;

/// Where the weakest island collapses.
#[derive(Debug, Clone)]
pub struct Limit {
    pub island: usize,
    pub end: End,
    pub loadability: Normal,
    /// Its derivative by each parameter.
    pub gradient: Vec<f64>,
}

/// The expected impact without collapse at rising loads.
#[derive(Debug, Default)]
pub struct Impacts {
    loads: Vec<f64>,
    totals: Vec<f64>,
    by_bus: Vec<Vec<f64>>,
    magnitudes: Vec<Vec<f64>>,
    /// Each bus's voltage at the forecast, unless that is past the limit.
    pub voltages: Vec<Normal>,
}

#[derive(Clone)]
pub struct Follower {
    continuation: Continuation,
    pub parameters: Arc<Parameters>,
}

/// The point at `factor` times its load, with every MW schedule grown as much.
pub fn scaled(point: &Point, factor: f64) -> Point {
    let mut point = point.clone();
    let schedule = &mut point.schedule;
    schedule.pd.iter_mut().chain(&mut schedule.qd).chain(&mut schedule.pg).for_each(|power| *power *= factor);
    point.load *= factor;
    point
}

/// Readies a dispatched and solved point to be followed. A shortage of capacity is no voltage risk, so
/// what it cut comes back; and an island with no solution gets a first guess.
pub fn ready(point: &mut Point) {
    for island in point.topology.live_islands().collect::<Vec<_>>() {
        let demand = point.topology.islands[island].load * point.load;
        let kept = 1.0 - point.deficit_mw(island) / demand;
        point.undo_deficit_cut(island);
        let Point { grid, topology, schedule, .. } = &mut *point;
        topology.units_in(&grid.network, island).for_each(|unit| schedule.pg[unit] /= kept);
        if !point.is_island_solved(island) {
            for bus in point.topology.buses_in(island) {
                let role = point.unlimited_role(bus);
                let vm = if role == Role::Pq { 1.0 } else { point.topology.plants[bus].v_set };
                (point.flow.roles[bus], point.flow.v[bus]) = (role, Complex64::from(vm));
            }
        }
    }
}

impl Follower {
    pub fn new(parameters: Parameters, setup: &Setup) -> Self {
        let limits = Limits { reactive: setup.flow_model.has_q_limits(), ..Limits::default() };
        let course = Course { limits, max_step: 0.25, stop: MAX_LOADABILITY - 1.0 };
        let grows = vec![true; setup.grid.network.buses.len()].into();
        Self {
            continuation: Continuation::new(setup.grid.clone(), grows, course),
            parameters: Arc::new(parameters),
        }
    }

    /// `None` if nothing is energised.
    pub fn limit(&mut self, point: &Point) -> Option<Limit> {
        let ends = point
            .topology
            .live_islands()
            .map(|island| (island, self.continuation.follow_exposed(point, island)));
        let (island, (end, exposures)) =
            ends.min_by(|a, b| a.1.0.loadability.total_cmp(&b.1.0.loadability))?;
        let gradient = self.parameters.gradient(&exposures);
        let loadability = Normal { mean: end.loadability, sigma: self.parameters.deviation(&gradient) };
        Some(Limit { island, end, loadability, gradient })
    }

    /// The least loadability of the islands, with nothing linearised.
    pub fn loadability(&mut self, point: &Point) -> f64 {
        let ends = point.topology.live_islands().map(|island| self.continuation.follow(point, island));
        ends.map(|end| end.loadability).fold(f64::INFINITY, f64::min)
    }

    /// The impacts at loads from `least` to `most`, or to the `loadability` if that comes first.
    pub fn impacts(
        &mut self,
        point: &Point,
        (least, most): (f64, f64),
        loadability: f64,
        impact: &mut Impact,
    ) -> Result<Impacts> {
        let last = most.min(LAST * loadability);
        let first = (least.ln() / SPACING.ln()).floor() as i32;
        let loads = (first..).map(|power| SPACING.powi(power)).take_while(|&load| load < last);
        let loads: Vec<f64> = loads.chain((last > 0.0).then_some(last)).collect();
        // Lines that are lightly loaded may give more Mvar than the units can absorb, and leave no start.
        let starts = [0, loads.partition_point(|&load| load < 1.0), loads.len().saturating_sub(1)];
        let mut impacts = Impacts::default();
        for loads in starts.map(|start| &loads[start..]) {
            let places = self.voltages(point, loads, impact);
            for (&load, (v, sigmas)) in loads.iter().zip(places) {
                let mut place = scaled(point, load);
                place.flow.v = v;
                if load == 1.0 {
                    let voltages = place.flow.v.iter().zip(&sigmas);
                    impacts.voltages = voltages.map(|(v, &sigma)| Normal { mean: v.norm(), sigma }).collect();
                }
                let by_bus = impact.without_collapse(&mut place, &sigmas)?;
                impacts.magnitudes.push(place.flow.v.iter().map(|v| v.norm()).collect());
                impacts.loads.push(load);
                impacts.totals.push(by_bus.iter().sum());
                impacts.by_bus.push(by_bus);
            }
            if !impacts.loads.is_empty() {
                break;
            }
        }
        Ok(impacts)
    }

    /// The voltages, and the deviations of their magnitudes, at as many of `loads` as every island reaches.
    fn voltages(&mut self, point: &Point, loads: &[f64], impact: &Impact) -> Vec<(Vec<Complex64>, Vec<f64>)> {
        let Some(&first) = loads.first() else { return Vec::new() };
        let (start, size, parameters) = (scaled(point, first), point.flow.v.len(), &self.parameters);
        let mut places = vec![(vec![Complex64::ZERO; size], vec![0.0; size]); loads.len()];
        for island in point.topology.live_islands() {
            let mut reached = 0;
            let multiples = loads[..places.len()].iter().map(|load| load / first);
            self.continuation.visit(&start, island, multiples, |mut station| {
                let (v, sigmas) = &mut places[reached];
                point.topology.buses_in(island).for_each(|bus| v[bus] = station.voltage(bus));
                let mut buses: Vec<usize> =
                    point.topology.buses_in(island).filter(|_| !parameters.are_certain()).collect();
                if buses.len() > MAX_UNCERTAIN_BUSES {
                    let risk =
                        |bus: usize| point.demand_mw(bus) * impact.classes.risk(bus, v[bus].norm(), 0.0);
                    let mut ranked: Vec<(f64, usize)> = buses.iter().map(|&bus| (risk(bus), bus)).collect();
                    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
                    buses = ranked.iter().take(MAX_UNCERTAIN_BUSES).map(|ranked| ranked.1).collect();
                }
                station.exposures(&buses, |bus, exposures| {
                    sigmas[bus] = parameters.deviation(&parameters.gradient(exposures))
                });
                reached += 1;
            });
            places.truncate(reached);
        }
        places
    }
}

impl Impacts {
    /// (bus, load, voltage) along the P–V curves of the buses whose voltages fall most. The points are closer
    /// towards the end, where a curve bends.
    pub fn pv_curves(&self) -> Vec<[f64; 3]> {
        let (Some(first), Some(last)) = (self.magnitudes.first(), self.magnitudes.last()) else {
            return Vec::new();
        };
        let mut buses: Vec<usize> = (0..first.len()).filter(|&bus| first[bus] > 0.0).collect();
        buses.sort_by(|&a, &b| (last[a] - first[a]).total_cmp(&(last[b] - first[b])));
        let end = self.loads.len() - 1;
        let mut places: Vec<usize> = (0..=CURVE_STEPS)
            .rev()
            .map(|step| end - (end * step * step).div_ceil(CURVE_STEPS * CURVE_STEPS))
            .collect();
        places.dedup();
        let curve = |&bus: &usize| {
            places.iter().map(move |&at| [bus as f64, self.loads[at], self.magnitudes[at][bus]])
        };
        buses.iter().take(CURVES).flat_map(curve).collect()
    }

    /// The expected impact over the outcomes that do not collapse, with 0 for those that do.
    pub fn risk(&self, load: Normal, loadability: Normal) -> f64 {
        self.expected(load, loadability, |place| self.totals[place])
    }

    /// The part of that at one bus.
    pub fn risk_at(&self, bus: usize, load: Normal, loadability: Normal) -> f64 {
        self.expected(load, loadability, |place| self.by_bus[place][bus])
    }

    fn expected(&self, load: Normal, loadability: Normal, impact: impl Fn(usize) -> f64) -> f64 {
        if self.loads.is_empty() {
            return 0.0;
        }
        let survived = |load: f64| {
            self.between(load, &impact)
                * (1.0 - normal::below_zero(loadability.mean - load, loadability.sigma))
        };
        if load.sigma == 0.0 {
            return survived(load.mean);
        }
        // Two Gauss points to a step, with a break where the chance of surviving falls.
        let nose = ((loadability.mean - load.mean) / load.sigma).clamp(-REACH, REACH);
        let side = |(from, to): (f64, f64)| {
            let width = (to - from) / STEPS as f64;
            let points =
                (0..STEPS).flat_map(|step| [-1.0, 1.0].map(|sign| step as f64 + 0.5 + sign / 12f64.sqrt()));
            let points = points.filter(|_| width > 0.0).map(|steps| from + width * steps);
            points
                .map(|z| 0.5 * width * normal::density(z) * survived(load.mean + z * load.sigma))
                .sum::<f64>()
        };
        side((-REACH, nose)) + side((nose, REACH))
    }

    /// The impact at any load. It rises about exponentially, so its logarithm is interpolated.
    fn between(&self, load: f64, impact: &impl Fn(usize) -> f64) -> f64 {
        let after = self.loads.partition_point(|&known| known <= load);
        if after == 0 || after == self.loads.len() {
            return impact(after.saturating_sub(1));
        }
        let share = (load - self.loads[after - 1]) / (self.loads[after] - self.loads[after - 1]);
        match (impact(after - 1), impact(after)) {
            (low, high) if low.min(high) > 1e-100 => low * (high / low).powf(share),
            (low, high) => low + share * (high - low),
        }
    }
}
