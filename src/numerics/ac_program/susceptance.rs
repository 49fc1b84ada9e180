//! A shunt susceptance as a control: it injects b·V², and so meets its bus's magnitude as well as its balance.
//! A reactive current is the same with b·V.

use nalgebra::{Matrix4, Vector4};

#[derive(Debug, Clone, Copy)]
pub struct Susceptance {
    variable: usize,
    row: usize,
    is_current: bool,
    /// b and V at the last point evaluated.
    at: (f64, f64),
    /// Its column of [H; J] within its bus's block: by θ, V, and the two balances.
    column: Vector4<f64>,
    /// The inverse of its curvature in the last factorisation.
    compliance: f64,
}

impl Susceptance {
    pub fn new(variable: usize, row: usize, is_current: bool) -> Self {
        Self { variable, row, is_current, at: (0.0, 1.0), column: Vector4::zeros(), compliance: 0.0 }
    }

    /// What one unit of it injects at `vm`, and the first and second derivatives of that.
    fn law(&self, vm: f64) -> [f64; 3] {
        if self.is_current { [vm, 1.0, 0.0] } else { [vm * vm, 2.0 * vm, 2.0] }
    }

    pub fn evaluate(&mut self, x: &[f64], balances: &mut [f64]) {
        let (b, vm) = (x[self.variable], x[2 * self.row + 1]);
        self.at = (b, vm);
        balances[2 * self.row + 1] -= b * vm * if self.is_current { 1.0 } else { vm };
    }

    pub fn linearise(&mut self, y: &[f64], gradient: &mut [f64], derivatives: &mut [Matrix4<f64>]) {
        let ((b, vm), price, block) = (self.at, y[2 * self.row + 1], &mut derivatives[self.row]);
        let [value, slope, curvature] = self.law(vm);
        gradient[self.variable] -= price * vm * if self.is_current { 1.0 } else { vm };
        gradient[2 * self.row + 1] -= price * b * slope;
        block[(1, 1)] -= price * b * curvature;
        block[(3, 1)] -= b * slope;
        block[(1, 3)] -= b * slope;
        self.column = Vector4::new(0.0, -price * slope, 0.0, -value);
    }

    /// Eliminates it onto its bus's block.
    pub fn condense(&mut self, curvature: &[f64], slots: &mut [Matrix4<f64>]) {
        self.compliance = 1.0 / curvature[self.variable].max(super::LEAST_CURVATURE);
        slots[self.row] -= self.column * self.column.transpose() * self.compliance;
    }

    pub fn reduce(&self, dx: &[f64], side: &mut [Vector4<f64>]) {
        side[self.row] -= self.column * (dx[self.variable] * self.compliance);
    }

    pub fn recover(&self, dx: &mut [f64], side: &[Vector4<f64>]) {
        dx[self.variable] = (dx[self.variable] - self.column.dot(&side[self.row])) * self.compliance;
    }
}
