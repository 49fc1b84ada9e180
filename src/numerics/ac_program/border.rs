//! The control that enters every bus's balance: one dense row and column around the sparse matrix.

use nalgebra::Vector4;
use num_complex::Complex64;

use crate::numerics::pattern::Pattern;
use crate::numerics::symmetric::BlockLdl;

#[derive(Debug, Clone)]
pub struct Border {
    variable: usize,
    /// Its column: the derivative of each row's balances.
    column: Vec<Vector4<f64>>,
    /// The sparse matrix's inverse times that column.
    solved: Vec<Vector4<f64>>,
    /// Its diagonal entry, once the sparse matrix is eliminated.
    pivot: f64,
}

impl Border {
    pub fn new(variable: usize, rows: usize, effects: impl Iterator<Item = (usize, Complex64)>) -> Self {
        let mut column = vec![Vector4::zeros(); rows];
        effects.for_each(|(row, effect)| column[row] = Vector4::new(0.0, 0.0, -effect.re, -effect.im));
        Self { variable, solved: column.clone(), column, pivot: 0.0 }
    }

    pub fn evaluate(&self, x: &[f64], balances: &mut [f64]) {
        for (balance, entry) in balances.chunks_exact_mut(2).zip(&self.column) {
            balance[0] += entry[2] * x[self.variable];
            balance[1] += entry[3] * x[self.variable];
        }
    }

    pub fn linearise(&self, y: &[f64], gradient: &mut [f64]) {
        let priced = y.chunks_exact(2).zip(&self.column).map(|(y, entry)| y[0] * entry[2] + y[1] * entry[3]);
        gradient[self.variable] += priced.sum::<f64>();
    }

    /// Returns how many negative eigenvalues it adds; `None` if it makes the matrix singular.
    pub fn factorise(&mut self, factors: &BlockLdl, pattern: &Pattern, curvature: &[f64]) -> Option<usize> {
        self.solved.copy_from_slice(&self.column);
        factors.solve(pattern, &mut self.solved);
        self.pivot = curvature[self.variable] - self.dot(&self.solved);
        self.pivot.is_normal().then_some(usize::from(self.pivot < 0.0))
    }

    /// Turns the solution without the border into the one with it.
    pub fn complete(&self, dx: &mut [f64], side: &mut [Vector4<f64>]) {
        let step = (dx[self.variable] - self.dot(side)) / self.pivot;
        side.iter_mut().zip(&self.solved).for_each(|(side, solved)| *side -= solved * step);
        dx[self.variable] = step;
    }

    fn dot(&self, x: &[Vector4<f64>]) -> f64 {
        self.column.iter().zip(x).map(|(a, b)| a.dot(b)).sum()
    }
}
