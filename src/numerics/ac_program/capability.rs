//! A unit whose P and Q must lie in a convex polygon: for each side, n·(P, Q) − s = 0 with s bounded.

use nalgebra::{Matrix2, Vector2};

use super::{LEAST_CURVATURE, LEAST_RELAXATION};

#[derive(Debug, Clone)]
pub struct Capability {
    pub row: usize,
    /// The variable of P. That of Q follows it, and then the s of each side.
    pub first: usize,
    /// Its first constraint, counted among those of all such units.
    pub first_side: usize,
    sides: Vec<Side>,
    /// The inverse of the curvature in (P, Q), once the sides are eliminated.
    pub compliance: Matrix2<f64>,
}

#[derive(Debug, Clone)]
struct Side {
    normal: Vector2<f64>,
    /// The inverse of s's curvature, and the weight with which the constraint is eliminated.
    compliance: f64,
    stiffness: f64,
}

impl Capability {
    pub fn new(
        row: usize,
        first: usize,
        first_side: usize,
        normals: impl Iterator<Item = Vector2<f64>>,
    ) -> Self {
        let sides = normals.map(|normal| Side { normal, compliance: 0.0, stiffness: 0.0 }).collect();
        Self { row, first, first_side, sides, compliance: Matrix2::zeros() }
    }

    pub fn sides(&self) -> usize {
        self.sides.len()
    }

    /// Its (P, Q) entries of a vector of variables.
    pub fn own(&self, x: &[f64]) -> Vector2<f64> {
        Vector2::new(x[self.first], x[self.first + 1])
    }

    /// Each side with the position of its s and of its constraint.
    fn each(&self) -> impl Iterator<Item = (&Side, usize, usize)> {
        self.sides
            .iter()
            .enumerate()
            .map(|(index, side)| (side, self.first + 2 + index, self.first_side + index))
    }

    pub fn evaluate(&self, x: &[f64], balances: &mut [f64], sides: &mut [f64]) {
        balances[2 * self.row] -= x[self.first];
        balances[2 * self.row + 1] -= x[self.first + 1];
        self.each()
            .for_each(|(side, s, constraint)| sides[constraint] = side.normal.dot(&self.own(x)) - x[s]);
    }

    pub fn linearise(&self, balances: &[f64], sides: &[f64], gradient: &mut [f64]) {
        let mut slope = -Vector2::new(balances[2 * self.row], balances[2 * self.row + 1]);
        for (side, s, constraint) in self.each() {
            slope += side.normal * sides[constraint];
            gradient[s] -= sides[constraint];
        }
        gradient[self.first] += slope.x;
        gradient[self.first + 1] += slope.y;
    }

    /// Eliminates the sides, and then P and Q.
    pub fn condense(&mut self, curvature: &[f64], relaxation: f64) {
        let mut matrix =
            Matrix2::from_diagonal(&self.own(curvature).map(|curvature| curvature.max(LEAST_CURVATURE)));
        for (side, curvature) in self.sides.iter_mut().zip(&curvature[self.first + 2..]) {
            side.compliance = 1.0 / curvature.max(LEAST_CURVATURE);
            side.stiffness = 1.0 / (side.compliance + relaxation + LEAST_RELAXATION);
            matrix += side.normal * side.normal.transpose() * side.stiffness;
        }
        self.compliance = matrix.try_inverse().unwrap_or(Matrix2::repeat(f64::NAN));
    }

    /// The right-hand side of (P, Q), with those of the sides carried over.
    pub fn reduced(&self, dx: &[f64], sides: &[f64]) -> Vector2<f64> {
        self.each().fold(self.own(dx), |sum, (side, s, constraint)| {
            sum + side.normal * side.stiffness * (sides[constraint] + dx[s] * side.compliance)
        })
    }

    /// Turns the right-hand sides into steps, given the step of the bus's multipliers.
    pub fn recover(&self, prices: Vector2<f64>, dx: &mut [f64], sides: &mut [f64]) {
        let step = self.compliance * (self.reduced(dx, sides) + prices);
        for (side, s, constraint) in self.each() {
            sides[constraint] =
                side.stiffness * (side.normal.dot(&step) - sides[constraint] - dx[s] * side.compliance);
            dx[s] = (dx[s] + sides[constraint]) * side.compliance;
        }
        dx[self.first..self.first + 2].copy_from_slice(step.as_slice());
    }
}
