//! `cascade`: relays trip overloaded branches, until none is left or there is no solution.

mod released;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use released::*;

use super::{Remedial, Treatment};
use crate::Result;
use crate::error::require;
use crate::network::{Component, Outage};
use crate::point::{Action, Point};
use crate::solve::inertia::Inertia;
use crate::stages::{Setup, Solver};

/// The name of a trip among a point's actions.
pub const TRIP: &str = Action::TRIP;
/// Loadings this near to each other are the same, as those of twin circuits are.
const SAME_LOADING: f64 = 1e-6;

/// Trips overloaded branches in turn, with the units following by inertia and no operator acting.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// The loading above which a branch trips, as a multiple of rate A.
    pub trip_above: f64,
    /// Whether all such branches trip together, rather than the most loaded of each island first.
    pub together: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { trip_above: 1.0, together: false }
    }
}

#[derive(Clone)]
struct Cascade {
    options: Options,
    inertia: Inertia,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Remedial>> {
    setup.require_flows("cascade")?;
    require(
        (0.1..=100.0).contains(&options.trip_above),
        "trip_above",
        "a multiple of the rating from 0.1 to 100",
    )?;
    setup.trips_branches = true;
    setup.notes.push(
        "cascade trips branches on steady-state overload alone: no unit trips, and an island that is short sheds load in proportion.".into(),
    );
    Ok(Box::new(Cascade { options: options.clone(), inertia: setup.inertia.clone() }))
}

impl Cascade {
    /// The branches that trip next, with their loadings.
    fn next_trips(&self, point: &Point) -> Vec<(usize, f64)> {
        let branches = &point.network().branches;
        let overloaded =
            (0..branches.len()).filter(|&branch| point.is_loaded_past(branch, self.options.trip_above));
        let mut trips: Vec<_> =
            overloaded.filter_map(|branch| Some((branch, point.branch_loading(branch)?))).collect();
        if !self.options.together {
            let (island, all) = (|branch: usize| point.topology.island(branches[branch].from), trips.clone());
            trips.retain(|&(branch, loading)| {
                !all.iter()
                    .any(|&(other, its)| island(other) == island(branch) && its > loading + SAME_LOADING)
            });
        }
        trips
    }

    /// Opens the branches, and balances each island that this splits off.
    fn trip(&self, point: &mut Point, trips: &[(usize, f64)]) {
        let (before, mut out) = (point.clone(), point.topology.out.clone());
        for &(branch, loading) in trips {
            out.push(Outage::full(Component::Branch(branch)));
            let at = Component::Branch(branch).name(point.network());
            let action = Action {
                action: TRIP,
                tier: None,
                at,
                before: 100.0 * loading,
                after: 0.0,
                unit: "% of rating",
            };
            point.adjustments.actions.push(action);
        }
        point.topology.set(&point.grid.network, &point.grid.graph, &out);
        point.topology.plants.clone_from(&before.topology.plants);
        if !point.network().dc_links.is_empty() {
            point.fit_dc_links();
        }
        let outputs = before.unit_outputs();
        for island in 0..point.topology.islands.len() {
            let buses: Vec<usize> = point.topology.buses_in(island).collect();
            let whole = before.topology.island(buses[0]);
            if point.topology.islands[island].slack.is_none() || !before.topology.is_live(buses[0]) {
                point.black_out(island);
            } else if buses.len() < before.topology.buses_in(whole).count()
                || point.dc_export_mw(island) != before.dc_export_mw(whole)
            {
                for unit in point.topology.units_in(&point.grid.network, island) {
                    point.schedule.pg[unit] = outputs[unit].re;
                }
                self.balance(point, island, &buses, loss_ratio(&before, whole));
            }
        }
    }

    fn balance(&self, point: &mut Point, island: usize, buses: &[usize], loss_ratio: f64) {
        let net: f64 = buses.iter().map(|&bus| point.schedule.withdrawal(bus).re).sum();
        let load: f64 = buses.iter().map(|&bus| point.schedule.pd[bus].max(0.0)).sum();
        let deficit = (net - point.topology.islands[island].capacity).max(0.0);
        for &bus in buses.iter().filter(|_| deficit > 0.0) {
            point.schedule.shed(bus, point.schedule.pd[bus] * deficit / load);
        }
        self.inertia.balance(point, island, net - deficit + loss_ratio * (load - deficit));
    }
}

/// What the units of a solved island give beyond its scheduled load, for each MW of that load.
fn loss_ratio(point: &Point, island: usize) -> f64 {
    let buses = || point.topology.buses_in(island);
    let beyond: f64 = buses().map(|bus| point.generation(bus).re - point.schedule.withdrawal(bus).re).sum();
    let load: f64 = buses().map(|bus| point.schedule.pd[bus].max(0.0)).sum();
    if load > 0.0 { beyond / load } else { 0.0 }
}

impl Remedial for Cascade {
    fn treat(&mut self, point: &Point, solver: &mut Solver) -> Result<Treatment> {
        let mut treatment = Treatment::default();
        // Each round opens a branch, so there are no more rounds than branches.
        loop {
            let trips = self.next_trips(treatment.point.as_ref().unwrap_or(point));
            if trips.is_empty() {
                return Ok(treatment);
            }
            let point = treatment.point.get_or_insert_with(|| point.clone());
            self.trip(point, &trips);
            solver.solve(&mut [point])?;
        }
    }
}
