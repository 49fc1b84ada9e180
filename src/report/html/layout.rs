//! Where to draw the nodes of a graph that has no coordinates.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};

const SWEEPS: usize = 40;

pub type Place = (f64, f64);

pub struct Graph {
    neighbours: Vec<Vec<usize>>,
}

impl Graph {
    pub fn new(nodes: usize, edges: &[(usize, usize)]) -> Self {
        let mut neighbours = vec![Vec::new(); nodes];
        for &(a, b) in edges {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        Self { neighbours }
    }

    /// For each node, the edges on its shortest path from `start`.
    fn hops(&self, start: usize) -> Vec<Option<u32>> {
        let mut hops = vec![None; self.neighbours.len()];
        let mut queue = VecDeque::from([(start, 0)]);
        hops[start] = Some(0);
        while let Some((node, so_far)) = queue.pop_front() {
            for &next in &self.neighbours[node] {
                if hops[next].is_none() {
                    hops[next] = Some(so_far + 1);
                    queue.push_back((next, so_far + 1));
                }
            }
        }
        hops
    }

    /// For each node, the nearest of `count` centres that lie far apart.
    pub fn regions(&self, count: usize) -> Vec<usize> {
        let mut nearest = vec![(u32::MAX, 0); self.neighbours.len()];
        for _ in 0..count {
            let Some(centre) = (0..nearest.len()).rev().max_by_key(|&node| nearest[node].0) else { break };
            for (nearest, hops) in nearest.iter_mut().zip(self.hops(centre)) {
                *nearest = hops.map_or(*nearest, |hops| (hops, centre).min(*nearest));
            }
        }
        nearest.into_iter().map(|(_, centre)| centre).collect()
    }

    /// Places whose distances follow those in the graph: stress majorisation (Gansner, Koren and
    /// North, 2004), from classical scaling.
    pub fn layout(&self) -> Vec<Place> {
        let nodes = self.neighbours.len();
        let hops: Vec<_> = (0..nodes).map(|node| self.hops(node)).collect();
        let apart = hops.iter().flatten().flatten().max().map_or(1, |widest| widest / 2 + 1);
        let distance = DMatrix::from_fn(nodes, nodes, |a, b| f64::from(hops[a][b].unwrap_or(apart)));
        let mut places = classical_scaling(&distance);
        for _ in 0..SWEEPS {
            for node in 0..nodes {
                let (mut x, mut y, mut total) = (0.0, 0.0, 0.0);
                for (other, &wanted) in places.iter().zip(&distance.column(node)).filter(|pair| *pair.1 > 0.0)
                {
                    let (dx, dy) = (places[node].0 - other.0, places[node].1 - other.1);
                    let (stretch, weight) = (wanted / (dx * dx + dy * dy + 1e-12).sqrt(), wanted.powi(-2));
                    (x, y) = (x + weight * (other.0 + stretch * dx), y + weight * (other.1 + stretch * dy));
                    total += weight;
                }
                if total > 0.0 {
                    places[node] = (x / total, y / total);
                }
            }
        }
        places
    }
}

/// The two leading axes of the centred squared distances, by power iteration.
fn classical_scaling(distance: &DMatrix<f64>) -> Vec<Place> {
    let squared = distance.map(|distance| -0.5 * distance * distance);
    // Irrational steps part the nodes that the graph cannot tell apart.
    let scattered =
        |step: f64| DVector::from_fn(squared.nrows(), |node, _| (node as f64 * step).fract() - 0.5);
    let mut axes: Vec<DVector<f64>> = Vec::new();
    for step in [0.754_877_666, 0.569_840_291] {
        let (mut axis, mut size) = (scattered(step), 0.0);
        for _ in 0..25 {
            axis = &squared * axis.add_scalar(-axis.mean());
            axis.add_scalar_mut(-axis.mean());
            for earlier in &axes {
                axis -= earlier * (earlier.dot(&axis) / earlier.norm_squared().max(1e-12));
            }
            size = axis.norm().max(1e-12);
            axis /= size;
        }
        axes.push(axis * size.sqrt() + scattered(step) * 0.2);
    }
    axes[0].iter().copied().zip(axes[1].iter().copied()).collect()
}
