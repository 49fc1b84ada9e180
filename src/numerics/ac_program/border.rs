//! A control that enters many buses' balances: one dense row and column around the sparse matrix.
//!
//! Each borders the matrix that the earlier ones have made.

use nalgebra::Vector4;
use num_complex::Complex64;

use crate::numerics::pattern::Pattern;
use crate::numerics::symmetric::BlockLdl;

#[derive(Debug, Clone)]
pub struct Border {
    variable: usize,
    /// Its column: the derivative of each row's balances.
    column: Vec<Vector4<f64>>,
    /// The inverse of the matrix that it borders times that column: by row, and at the earlier borders.
    solved: Vec<Vector4<f64>>,
    solved_earlier: Vec<f64>,
    /// Its diagonal entry, once the sparse matrix is eliminated.
    pivot: f64,
}

impl Border {
    pub fn new(variable: usize, rows: usize, effects: impl Iterator<Item = (usize, Complex64)>) -> Self {
        let mut column = vec![Vector4::zeros(); rows];
        effects.for_each(|(row, effect)| column[row] += Vector4::new(0.0, 0.0, -effect.re, -effect.im));
        Self { variable, solved: column.clone(), solved_earlier: Vec::new(), column, pivot: 0.0 }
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

    /// Returns how many negative eigenvalues the borders add; `None` if they make the matrix singular.
    pub fn factorise(
        all: &mut [Self],
        factors: &BlockLdl,
        pattern: &Pattern,
        curvature: &[f64],
    ) -> Option<usize> {
        for index in 0..all.len() {
            let (earlier, [this, ..]) = all.split_at_mut(index) else { break };
            this.solved.copy_from_slice(&this.column);
            factors.solve(pattern, &mut this.solved);
            this.solved_earlier.clear();
            earlier.iter().for_each(|border| border.extend(0.0, &mut this.solved, &mut this.solved_earlier));
            this.pivot =
                Some(curvature[this.variable] - this.dot(&this.solved)).filter(|pivot| pivot.is_normal())?;
        }
        Some(all.iter().filter(|border| border.pivot < 0.0).count())
    }

    /// Turns the solution without the borders into the one with them.
    pub fn complete(all: &[Self], dx: &mut [f64], side: &mut [Vector4<f64>]) {
        let mut steps = Vec::with_capacity(all.len());
        all.iter().for_each(|border| border.extend(dx[border.variable], side, &mut steps));
        all.iter().zip(steps).for_each(|(border, step)| dx[border.variable] = step);
    }

    /// Takes this border, whose right-hand side is `own`, into a solution that has the earlier ones.
    fn extend(&self, own: f64, side: &mut [Vector4<f64>], steps: &mut Vec<f64>) {
        let step = (own - self.dot(side)) / self.pivot;
        side.iter_mut().zip(&self.solved).for_each(|(side, solved)| *side -= solved * step);
        steps.iter_mut().zip(&self.solved_earlier).for_each(|(earlier, solved)| *earlier -= solved * step);
        steps.push(step);
    }

    fn dot(&self, x: &[Vector4<f64>]) -> f64 {
        self.column.iter().zip(x).map(|(a, b)| a.dot(b)).sum()
    }
}
