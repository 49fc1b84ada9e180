//! A rating at one end of a branch: (|S| / rating)² − s = 0, with the variable s at most 1. A rating
//! of the current has |I| in the place of |S|.

use nalgebra::{Matrix4, Vector4};
use num_complex::Complex64;

use super::LEAST_RELAXATION;
use super::derivatives::{add, term_curvature};
use crate::numerics::block::{Block, Pair};
use crate::numerics::jacobian::{link_block, own_block};
use crate::numerics::pattern::Pattern;

#[derive(Debug, Clone)]
pub struct FlowLimit {
    /// This end, then the other.
    pub rows: [usize; 2],
    pub variable: usize,
    /// The slot of the block between them, above the diagonal.
    slot: usize,
    /// Already divided by the rating.
    admittance: [Complex64; 2],
    pub is_current: bool,
    /// The parts of S / rating that come from each end's voltage. For a current, |I|² is a·V₀² + b·V₁² + Re t,
    /// and these are those two squares and t.
    terms: [Pair<f64>; 2],
    /// The constraint's derivative by the (θ, V) of each end.
    slopes: [Pair<f64>; 2],
    /// The inverse of s's curvature, and the weight with which the constraint is eliminated.
    compliance: f64,
    stiffness: f64,
}

impl FlowLimit {
    pub fn new(
        pattern: &Pattern,
        rows: [usize; 2],
        admittance: [Complex64; 2],
        rating: f64,
        variable: usize,
    ) -> Self {
        let (slot, nothing) = (pattern.slot(rows[0].min(rows[1]), rows[0].max(rows[1])), [Pair(0.0, 0.0); 2]);
        Self {
            rows,
            variable,
            slot,
            admittance: admittance.map(|y| y / rating),
            is_current: false,
            terms: nothing,
            slopes: nothing,
            compliance: 0.0,
            stiffness: 0.0,
        }
    }

    /// Moves to these voltages of the two ends.
    pub fn loading_squared(&mut self, v: [Complex64; 2]) -> f64 {
        if self.is_current {
            let [here, there] = [0, 1].map(|end| self.admittance[end] * v[end]);
            self.terms =
                [Pair(here.norm_sqr(), there.norm_sqr()), Pair::splat(0.0, 2.0 * here * there.conj())];
            return (here + there).norm_sqr();
        }
        let terms = [0, 1].map(|end| v[0] * (self.admittance[end] * v[end]).conj());
        self.terms = terms.map(|term| Pair(term.re, term.im));
        (terms[0] + terms[1]).norm_sqr()
    }

    pub fn linearise(
        &mut self,
        y: f64,
        inverse_vm: &[f64],
        gradient: &mut [f64],
        hessian: &mut [Matrix4<f64>],
    ) {
        let inverse_vm = self.rows.map(|row| inverse_vm[row]);
        if self.is_current {
            self.differentiate_current(y, inverse_vm, hessian);
        } else {
            self.differentiate_power(y, inverse_vm, hessian);
        }
        for (row, slope) in self.rows.into_iter().zip(self.slopes) {
            gradient[2 * row] += y * slope.0;
            gradient[2 * row + 1] += y * slope.1;
        }
        gradient[self.variable] -= y;
    }

    fn differentiate_current(&mut self, y: f64, inverse_vm: [f64; 2], hessian: &mut [Matrix4<f64>]) {
        let [Pair(here, there), t] = self.terms;
        self.slopes =
            [Pair(-t.1, (2.0 * here + t.0) * inverse_vm[0]), Pair(t.1, (2.0 * there + t.0) * inverse_vm[1])];
        self.add_blocks(hessian, term_curvature(Pair(y, 0.0), t, inverse_vm));
        for ((row, square), inverse_vm) in self.rows.into_iter().zip([here, there]).zip(inverse_vm) {
            hessian[row][(1, 1)] += 2.0 * y * square * inverse_vm * inverse_vm;
        }
    }

    fn differentiate_power(&mut self, y: f64, inverse_vm: [f64; 2], hessian: &mut [Matrix4<f64>]) {
        let [own, across] = self.terms;
        let twice_power = Pair(own.0 + across.0, own.1 + across.1).scaled(2.0);
        // For each end, the rows θ and V of the transposed derivative of (P, Q).
        let by_voltage = [(own_block(own, across), inverse_vm[0]), (link_block(across), inverse_vm[1])]
            .map(|(block, inverse_vm)| block.transposed().rows_scaled(Pair(1.0, inverse_vm)));
        self.slopes = by_voltage.map(|block| block.image(twice_power));
        let price = twice_power.scaled(y);
        self.add_blocks(hessian, term_curvature(price, across, inverse_vm));
        hessian[self.rows[0]][(1, 1)] += 2.0 * price.dot(own) * inverse_vm[0] * inverse_vm[0];
        let product = |a: usize, b: usize| {
            by_voltage[a].times(&by_voltage[b].transposed()).rows_scaled(Pair(2.0 * y, 2.0 * y))
        };
        self.add_blocks(hessian, [product(0, 0), product(1, 1), product(0, 1)]);
    }

    /// Eliminates s and the multiplier onto the voltages.
    pub fn condense(&mut self, curvature: f64, relaxation: f64, slots: &mut [Matrix4<f64>]) {
        self.compliance = 1.0 / curvature;
        self.stiffness = 1.0 / (self.compliance + relaxation + LEAST_RELAXATION);
        let outer = |a: usize, b: usize| {
            Block(self.slopes[b], self.slopes[b]).rows_scaled(self.slopes[a].scaled(self.stiffness))
        };
        self.add_blocks(slots, [outer(0, 0), outer(1, 1), outer(0, 1)]);
    }

    /// Carries the right-hand sides of s and of the constraint over to the voltages.
    pub fn reduce(&self, ds: f64, dy: f64, side: &mut [Vector4<f64>]) {
        let weight = self.stiffness * (dy + ds * self.compliance);
        for (row, slope) in self.rows.into_iter().zip(self.slopes) {
            side[row][0] += weight * slope.0;
            side[row][1] += weight * slope.1;
        }
    }

    /// Turns those right-hand sides into steps, given the voltages' step.
    pub fn recover(&self, ds: &mut f64, dy: &mut f64, side: &[Vector4<f64>]) {
        let moved: f64 = self
            .rows
            .into_iter()
            .zip(self.slopes)
            .map(|(row, slope)| slope.dot(Pair(side[row][0], side[row][1])))
            .sum();
        *dy = self.stiffness * (moved - *dy - *ds * self.compliance);
        *ds = (*ds + *dy) * self.compliance;
    }

    fn add_blocks(&self, slots: &mut [Matrix4<f64>], [here, there, across]: [Block<f64>; 3]) {
        add(&mut slots[self.rows[0]], 0, 0, here);
        add(&mut slots[self.rows[1]], 0, 0, there);
        add(
            &mut slots[self.slot],
            0,
            0,
            if self.rows[0] < self.rows[1] { across } else { across.transposed() },
        );
    }
}
