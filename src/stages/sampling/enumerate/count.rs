//! Counting combinations without visiting them, so that a hopeless enumeration is refused at once.

use std::collections::BTreeMap;

use super::{Limits, Tree};

/// The number of ways to have 0, 1, 2, … outages.
type Ways = Vec<f64>;

/// Counts beyond this depth are past any limit, or belong to a system small enough to try.
const MAX_DEPTH: usize = 200;

/// The combinations within `limits`, their probability aside. `None` where a mode takes out both
/// units and branches, which ties the two limits together.
pub fn combinations(tree: &Tree, limits: &Limits) -> Option<f64> {
    // For each kind of outage, the number of modes in each of its groups.
    let mut kinds: BTreeMap<(Option<usize>, bool), BTreeMap<usize, f64>> = BTreeMap::new();
    for candidate in tree.candidates() {
        *kinds
            .entry((candidate.station, candidate.has_branch))
            .or_default()
            .entry(candidate.group)
            .or_default() += 1.0;
    }
    let depth = limits.depth.min(MAX_DEPTH);
    let (mut units, mut others) = (vec![1.0], vec![1.0]);
    for (kind, groups) in kinds {
        let within = |most: usize| {
            groups.values().fold(vec![1.0], |ways, &modes| product(&ways, &[1.0, modes], most.min(depth)))
        };
        match kind {
            (Some(_), true) => return None,
            (Some(_), false) => units = product(&units, &within(limits.per_station), limits.units.min(depth)),
            (None, true) => others = product(&others, &within(limits.branches), depth),
            (None, false) => others = product(&others, &within(depth), depth),
        }
    }
    Some(product(&units, &others, depth).iter().sum())
}

fn product(a: &[f64], b: &[f64], most: usize) -> Ways {
    let ways = |total: usize| {
        b.iter().enumerate().filter_map(|(count, ways)| Some(ways * a.get(total.checked_sub(count)?)?)).sum()
    };
    (0..=(a.len() + b.len() - 2).min(most)).map(ways).collect()
}
