//! Telling a nose from the mark that a series capacitor, or a transformer's star point, leaves on the Jacobian.
//!
//! A negative reactance gives the Jacobian negative eigenvalues at any load. A nose adds one more, so
//! past it the determinant has the other sign than it has with no load.

use std::sync::Arc;

use num_complex::Complex64;

use super::load_buses::is_load_bus;
use crate::Result;
use crate::network::{Branch, Bus, BusKind, Network};
use crate::numerics::admittance::Admittance;
use crate::numerics::jacobian::Jacobian;
use crate::numerics::lanes::Real;
use crate::point::Point;

/// How many buses a note names.
const NAMED_BUSES: usize = 8;

/// The branches of negative reactance, and the network's series impedances alone. With no load those
/// have 1 pu everywhere for their solution.
#[derive(Clone)]
pub struct NegativeReactances {
    branches: Arc<[usize]>,
    series: Arc<Admittance>,
}

impl NegativeReactances {
    /// `None` if the network has none.
    pub fn of(network: &Network) -> Result<Option<Self>> {
        let is_negative = |&at: &usize| network.branches[at].in_service && network.branches[at].x < 0.0;
        let branches: Arc<[usize]> = (0..network.branches.len()).filter(is_negative).collect();
        if branches.is_empty() {
            return Ok(None);
        }
        let series = |&Branch { from, to, r, x, in_service, .. }: &Branch| Branch {
            from,
            to,
            r,
            x,
            in_service,
            tap: 1.0,
            ..Branch::default()
        };
        let (buses, all) = (vec![Bus::default(); network.buses.len()], network.branches.iter().map(series));
        let series = Admittance::new(&Network::new(network.base_mva, buses, Vec::new(), all.collect()))?;
        Ok(Some(Self { branches, series: Arc::new(series) }))
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.branches.len()
    }

    /// The load buses at the ends of those that are closed, rising.
    pub fn ends(&self, point: &Point) -> Vec<usize> {
        let closed = self.branches.iter().filter(|&&at| point.topology.branch_on[at]);
        let ends = closed.flat_map(|&at| [point.branch(at).from, point.branch(at).to]);
        let mut ends: Vec<usize> = ends.filter(|&bus| is_load_bus(point, bus)).collect();
        ends.sort_unstable();
        ends.dedup();
        ends
    }

    /// How many PQ buses end one, and the first of them, in words.
    pub fn ends_in_words(&self, network: &Network) -> String {
        let ends = self.branches.iter().flat_map(|&at| [network.branches[at].from, network.branches[at].to]);
        let mut ends: Vec<usize> = ends.filter(|&bus| network.buses[bus].kind == BusKind::Pq).collect();
        ends.sort_unstable();
        ends.dedup();
        in_words(&ends, network)
    }
}

/// A count of buses, with the numbers of the first.
pub fn in_words(buses: &[usize], network: &Network) -> String {
    let named: Vec<String> =
        buses.iter().take(NAMED_BUSES).map(|&bus| network.buses[bus].id.to_string()).collect();
    match buses.len() {
        0 => "0".into(),
        count => format!("{count} ({}{})", named.join(", "), if count > NAMED_BUSES { ", …" } else { "" }),
    }
}

/// The Jacobian that the point in each lane would have with no load.
#[derive(Clone)]
pub struct NoLoad<R> {
    pub reactances: NegativeReactances,
    pub jacobian: Jacobian<R>,
}

impl<R: Real> NoLoad<R> {
    pub fn new(reactances: NegativeReactances, zero: R) -> Self {
        Self { jacobian: Jacobian::new(reactances.series.clone(), zero), reactances }
    }

    /// The row of a bus in [`Self::jacobian`].
    pub fn row_of(&self, bus: usize) -> usize {
        self.reactances.series.pattern().row_of(bus)
    }

    /// For each point, whether it is past a nose. `loaded` has the points in its lanes.
    pub fn are_past_nose(&mut self, points: &[&Point], loaded: &mut Jacobian<R>) -> Vec<bool> {
        let series = &self.reactances.series;
        for (lane, point) in points.iter().enumerate() {
            let lost = point.topology.out.iter().flat_map(|outage| series.terms(outage.component));
            self.jacobian.set_network(lane, lost.map(|&(entry, y): &(usize, Complex64)| (entry, -y)));
            for (row, &bus) in series.pattern().nodes().iter().enumerate() {
                self.jacobian.set_balance(lane, row, point.flow.roles[bus as usize].balance());
            }
        }
        let (idle, loaded) = (self.jacobian.factorise(|_| false), loaded.factorise(|_| false));
        let is_past = |(lane, point): (usize, &&Point)| {
            let now = loaded.factors().negative_pivots(point.grid.admittance.pattern(), lane);
            (now + idle.factors().negative_pivots(series.pattern(), lane)) % 2 == 1
        };
        points.iter().enumerate().map(is_past).collect()
    }
}
