//! Costs on the absolute distance of variables from where they rest, added to any program.
//!
//! Each is x − up + down = rest, with `up` and `down` not negative. All three are eliminated onto x, so the
//! program keeps its own linear algebra.

use super::{Penalty, Program, Variable};

/// A cost of `weight` |x − `rest`| on the variable x at position `at`.
#[derive(Debug, Clone, Copy)]
pub struct Deviation {
    pub at: usize,
    pub rest: f64,
    pub weight: f64,
}

/// A program with such costs. Its own variables and constraints come first.
pub struct WithDeviations<'a, P> {
    inner: &'a mut P,
    deviations: &'a [Deviation],
    variables: Vec<Variable>,
    curvature: Vec<f64>,
    /// For each deviation, the inverse curvatures of `up` and `down`, and the curvature that they give x.
    eliminated: Vec<[f64; 3]>,
}

impl<'a, P: Program> WithDeviations<'a, P> {
    pub fn new(inner: &'a mut P, deviations: &'a [Deviation]) -> Self {
        let mut variables = inner.variables().to_vec();
        for &Deviation { at, rest, weight } in deviations {
            let distance = variables[at].start - rest;
            let part = |start: f64| Variable { lower: 0.0, upper: f64::INFINITY, cost: weight, start };
            variables.extend([part(distance), part(-distance)]);
        }
        Self { inner, deviations, variables, curvature: Vec::new(), eliminated: Vec::new() }
    }

    /// How many (variables, constraints) the program itself has.
    fn own(&self) -> (usize, usize) {
        (self.inner.variables().len(), self.inner.constraint_count())
    }
}

impl<P: Program> Program for WithDeviations<'_, P> {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn penalties(&self) -> &[(usize, Penalty)] {
        self.inner.penalties()
    }

    fn constraint_count(&self) -> usize {
        self.inner.constraint_count() + self.deviations.len()
    }

    fn evaluate(&mut self, x: &[f64], c: &mut [f64]) {
        let (n, m) = self.own();
        self.inner.evaluate(&x[..n], &mut c[..m]);
        for ((deviation, parts), c) in self.deviations.iter().zip(x[n..].chunks_exact(2)).zip(&mut c[m..]) {
            *c = x[deviation.at] - parts[0] + parts[1] - deviation.rest;
        }
    }

    fn linearise(&mut self, y: &[f64], gradient: &mut [f64]) {
        let (n, m) = self.own();
        let (own, added) = gradient.split_at_mut(n);
        self.inner.linearise(&y[..m], own);
        for ((deviation, parts), y) in self.deviations.iter().zip(added.chunks_exact_mut(2)).zip(&y[m..]) {
            own[deviation.at] += y;
            parts[0] -= y;
            parts[1] += y;
        }
    }

    fn factorise(&mut self, curvature: &[f64], relaxation: f64) -> bool {
        let (own, added) = curvature.split_at(self.own().0);
        own.clone_into(&mut self.curvature);
        self.eliminated.clear();
        for (deviation, parts) in self.deviations.iter().zip(added.chunks_exact(2)) {
            let [up, down] = [1.0 / parts[0], 1.0 / parts[1]];
            let stiffness = 1.0 / (up + down + relaxation);
            self.curvature[deviation.at] += stiffness;
            self.eliminated.push([up, down, stiffness]);
        }
        self.inner.factorise(&self.curvature, relaxation)
    }

    fn solve(&mut self, dx: &mut [f64], dy: &mut [f64]) {
        let (n, m) = self.own();
        let ((own, added), (own_dy, added_dy)) = (dx.split_at_mut(n), dy.split_at_mut(m));
        let each = || self.deviations.iter().zip(&self.eliminated).enumerate();
        for (index, (deviation, [up, down, stiffness])) in each() {
            added_dy[index] += added[2 * index] * up - added[2 * index + 1] * down;
            own[deviation.at] += stiffness * added_dy[index];
        }
        self.inner.solve(own, own_dy);
        for (index, (deviation, [up, down, stiffness])) in each() {
            added_dy[index] = stiffness * (own[deviation.at] - added_dy[index]);
            added[2 * index] = (added[2 * index] + added_dy[index]) * up;
            added[2 * index + 1] = (added[2 * index + 1] - added_dy[index]) * down;
        }
    }
}
