//! Connectivity: which buses still reach each other when branches are out.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::Network;

/// The in-service branches and units at each bus.
#[derive(Debug, Clone)]
pub struct Graph {
    starts: Vec<usize>,
    /// (neighbour, branch), grouped by bus.
    edges: Vec<(u32, u32)>,
    units_at: Vec<Vec<usize>>,
    /// For each branch, the XOR of a tag of every fundamental cycle through it. A cycle crosses a
    /// cut an even number of times, so the signatures of a cut XOR to zero.
    signatures: Vec<u64>,
}

impl Graph {
    /// The graph of the branches in service.
    pub fn new(network: &Network) -> Self {
        let buses = network.buses.len();
        let mut ends: Vec<(usize, u32, u32)> = Vec::new();
        for (index, branch) in network.branches.iter().enumerate().filter(|(_, branch)| branch.in_service) {
            ends.push((branch.from, branch.to as u32, index as u32));
            ends.push((branch.to, branch.from as u32, index as u32));
        }
        ends.sort_unstable();
        let mut units_at = vec![Vec::new(); buses];
        for (index, unit) in network.units.iter().enumerate().filter(|(_, unit)| unit.in_service) {
            units_at[unit.bus].push(index);
        }
        let mut graph = Self {
            starts: (0..=buses).map(|bus| ends.partition_point(|end| end.0 < bus)).collect(),
            edges: ends.iter().map(|&(_, neighbour, branch)| (neighbour, branch)).collect(),
            units_at,
            signatures: Vec::new(),
        };
        graph.signatures = graph.cycle_signatures(network);
        graph
    }

    /// The (neighbouring bus, branch) pairs of `bus`.
    pub fn neighbours(&self, bus: usize) -> impl Iterator<Item = (usize, usize)> {
        let edges = &self.edges[self.starts[bus]..self.starts[bus + 1]];
        edges.iter().map(|&(neighbour, branch)| (neighbour as usize, branch as usize))
    }

    /// The in-service units at `bus`, in the file's order.
    pub fn units_at(&self, bus: usize) -> &[usize] {
        &self.units_at[bus]
    }

    /// Visits every bus once, breadth first over the branches that are `closed`. `visit` gets the
    /// bus, and the (bus, branch) it was reached from, or `None` for the first bus of an island.
    /// Islands begin at `roots`, then at the first bus not yet seen.
    pub fn walk(
        &self,
        roots: impl Iterator<Item = usize>,
        closed: impl Fn(usize) -> bool,
        mut visit: impl FnMut(usize, Option<(usize, usize)>),
    ) {
        let buses = self.units_at.len();
        let mut seen = vec![false; buses];
        let mut queue = Vec::with_capacity(buses);
        for root in roots.chain(0..buses) {
            if std::mem::replace(&mut seen[root], true) {
                continue;
            }
            let mut next = queue.len();
            queue.push(root);
            visit(root, None);
            while let Some(&bus) = queue.get(next) {
                next += 1;
                for (neighbour, branch) in self.neighbours(bus) {
                    if !seen[neighbour] && closed(branch) {
                        seen[neighbour] = true;
                        queue.push(neighbour);
                        visit(neighbour, Some((bus, branch)));
                    }
                }
            }
        }
    }

    /// Whether losing these branches might split an island. `false` is certain, and spares a search.
    pub fn may_split(&self, branches: impl Iterator<Item = usize>) -> bool {
        let mut basis = [0u64; 64];
        for branch in branches {
            let mut signature = self.signatures[branch];
            loop {
                let Some(bit) = signature.checked_ilog2() else { return true };
                let known = &mut basis[bit as usize];
                if *known == 0 {
                    *known = signature;
                    break;
                }
                signature ^= *known;
            }
        }
        false
    }

    fn cycle_signatures(&self, network: &Network) -> Vec<u64> {
        let mut tree = Vec::new();
        let mut in_tree = vec![false; network.branches.len()];
        self.walk(
            std::iter::empty(),
            |_| true,
            |bus, reached_from| {
                if let Some((parent, branch)) = reached_from {
                    tree.push((bus, parent, branch));
                    in_tree[branch] = true;
                }
            },
        );
        let mut signatures = vec![0; network.branches.len()];
        let mut leaving = vec![0u64; network.buses.len()];
        for (index, branch) in network.branches.iter().enumerate() {
            if branch.in_service && !in_tree[index] {
                let mut hasher = DefaultHasher::new();
                index.hash(&mut hasher);
                signatures[index] = hasher.finish();
                leaving[branch.from] ^= signatures[index];
                leaving[branch.to] ^= signatures[index];
            }
        }
        for &(bus, parent, branch) in tree.iter().rev() {
            signatures[branch] = leaving[bus];
            leaving[parent] ^= leaving[bus];
        }
        signatures
    }
}
