//! What would have happened otherwise: whether an unstable state's load would have been too much alone,
//! and if not, which outage tipped it.
//!
//! The outages are put in a random order, and bisection finds the one at which the state turns unstable. The
//! mean over orders is each outage's Shapley value, so the load's part and theirs sum to the risk.

use rand::seq::SliceRandom;

use crate::Result;
use crate::network::{Component, Network, Outage};
use crate::point::{Class, Draw, State};
use crate::stages::indexing::{Batch, Cell, Chart, Estimates, Level, Marks, Sample, Table};
use crate::stages::sampling::generator;

/// Under enumeration, every order of up to this many outages is tried.
const MOST_PERMUTED: usize = 4;
/// How many states are evaluated together, at most.
const GROUP: usize = 64;
pub const LOAD_ALONE: &str = "vir_load_alone";
pub const BY_OUTAGES: &str = "vir_outages";
const BY_COMPONENT: &str = "cause";

/// The search along one order of a state's outages.
struct Search {
    /// The state's position in its batch.
    owner: usize,
    order: Vec<Outage>,
    /// With this many of the first it is healthy, and with that many it is not.
    healthy: usize,
    unstable: usize,
}

/// The outages that tipped a state, one for each order tried; none if its load is too much alone.
#[derive(Debug, Clone, Default)]
pub struct Blame(Vec<Component>);

#[derive(Debug, Clone, Copy)]
pub struct Causes {
    pub seed: u64,
    pub is_enumerated: bool,
}

fn is_unstable(state: &State) -> bool {
    !matches!(state.class, Class::Health | Class::Untreatable)
}

/// Whether each of a batch's states would be healthy with only these outages.
fn are_healthy(batch: &mut Batch, trials: &[(usize, &[Outage])]) -> Result<Vec<bool>> {
    let draw = |&(owner, out): &(usize, &[Outage])| {
        let mut out = out.to_vec();
        out.sort_by_key(|outage| outage.component);
        Draw { out, modes: Vec::new(), is_remedied: false, ..batch.draws[owner].clone() }
    };
    let mut healthy = Vec::with_capacity(trials.len());
    for group in trials.chunks(GROUP) {
        let draws: Vec<Draw> = group.iter().map(draw).collect();
        healthy.extend(batch.others.evaluate(&draws)?.iter().map(|state| state.class == Class::Health));
    }
    Ok(healthy)
}

fn permutations(out: &[Outage]) -> Vec<Vec<Outage>> {
    out.iter().fold(vec![Vec::new()], |orders, &next| {
        let inserted = |order: &Vec<Outage>, at: usize| [&order[..at], &[next], &order[at..]].concat();
        orders.iter().flat_map(|order| (0..=order.len()).map(move |at| inserted(order, at))).collect()
    })
}

impl Causes {
    /// The blame for each state of a batch. It means nothing for a healthy one.
    pub fn find(&self, batch: &mut Batch) -> Result<Vec<Blame>> {
        let has_outages =
            |&at: &usize| is_unstable(&batch.states[at]) && !batch.states[at].point.topology.out.is_empty();
        let intact: Vec<(usize, &[Outage])> =
            (0..batch.states.len()).filter(has_outages).map(|at| (at, &[][..])).collect();
        let tipped = intact.iter().zip(are_healthy(batch, &intact)?).filter(|(_, is_healthy)| *is_healthy);
        let mut searches: Vec<Search> =
            tipped.flat_map(|(&(at, _), _)| self.searches(at, &batch.states[at])).collect();
        loop {
            let mut open: Vec<&mut Search> =
                searches.iter_mut().filter(|one| one.unstable > one.healthy + 1).collect();
            if open.is_empty() {
                break;
            }
            let middle = |search: &Search| search.healthy.midpoint(search.unstable);
            let trials: Vec<_> =
                open.iter().map(|search| (search.owner, &search.order[..middle(search)])).collect();
            for (is_healthy, search) in are_healthy(batch, &trials)?.into_iter().zip(&mut open) {
                *if is_healthy { &mut search.healthy } else { &mut search.unstable } = middle(search);
            }
        }
        let mut blames = vec![Blame::default(); batch.states.len()];
        searches
            .iter()
            .for_each(|search| blames[search.owner].0.push(search.order[search.healthy].component));
        Ok(blames)
    }

    fn searches(&self, owner: usize, state: &State) -> Vec<Search> {
        let mut out = state.point.topology.out.clone();
        let orders = if self.is_enumerated && out.len() <= MOST_PERMUTED {
            permutations(&out)
        } else {
            out.shuffle(&mut generator(self.seed, state.point.number));
            vec![out]
        };
        orders.into_iter().map(|order| Search { owner, healthy: 0, unstable: order.len(), order }).collect()
    }
}

/// Units come first, then branches, shunts and DC links.
fn position(component: Component, network: &Network) -> usize {
    match component {
        Component::Unit(unit) => unit,
        Component::Branch(branch) => network.units.len() + branch,
        Component::Shunt(bus) => network.units.len() + network.branches.len() + bus,
        Component::DcLink(link) => network.units.len() + network.branches.len() + network.buses.len() + link,
    }
}

impl Blame {
    /// Names the numbers of an unstable state.
    pub fn observe(&self, network: &Network, sample: &mut Sample) {
        sample.set(LOAD_ALONE, self.0.is_empty());
        sample.set(BY_OUTAGES, !self.0.is_empty());
        let mut blamed: Vec<usize> = self.0.iter().map(|&component| position(component, network)).collect();
        blamed.sort_unstable();
        let shares =
            blamed.chunk_by(|a, b| a == b).map(|same| (same[0], same.len() as f64 / blamed.len() as f64));
        sample.set_by(Level::Own, BY_COMPONENT, shares);
    }
}

/// The outages that have tipped a state, by the risk that each adds.
pub fn table(estimates: &Estimates, network: &Network) -> Table {
    let count = position(Component::DcLink(network.dc_links.len()), network);
    let added = estimates.bounded_means_by(Level::Own, BY_COMPONENT, std::iter::repeat_n(1.0, count));
    let risk = |component: &Component| added[position(*component, network)].value.unwrap_or(0.0);
    let mut blamed: Vec<Component> =
        Component::all(network).filter(|component| risk(component) > 0.0).collect();
    blamed.sort_by(|a, b| risk(b).total_cmp(&risk(a)));
    let row = |component: &Component| {
        vec![
            Cell::Text(component.name(network)),
            Cell::Estimate(added[position(*component, network)]),
            Cell::Text(component.describe(network)),
        ]
    };
    let title = "Outages that add most to the risk";
    let mut table = Table::new(title, &["outage", "vir", "what"], blamed.iter().map(row).collect());
    table.shown.truncate(5);
    table.charts.push(Chart::new(title, Marks::Bars, ("outage", "Outage"), (&["vir"], "Risk added")));
    table
}
