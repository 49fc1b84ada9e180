//! The balances of each bus, and the rows of their derivatives.

use std::sync::Arc;

use num_complex::Complex64;

use crate::numerics::admittance::{Admittance, Link};
use crate::numerics::block::{Block, Pair};
use crate::numerics::block_lu::Rows;
use crate::numerics::lanes::Arithmetic;

/// The derivative of (Pᵢ, Qᵢ) by (θⱼ, mⱼ), for j ≠ i.
#[inline(always)]
pub fn link_block<R: Arithmetic>(t: Pair<R>) -> Block<R> {
    Block(Pair(t.1, t.0), Pair(-t.0, t.1))
}

/// The derivative of (Pᵢ, Qᵢ) by (θᵢ, mᵢ), from tᵢᵢ and the sum of the other tᵢⱼ.
#[inline(always)]
pub fn own_block<R: Arithmetic>(own: Pair<R>, others: Pair<R>) -> Block<R> {
    Block(Pair(-others.1, others.0 + own.0 + own.0), Pair(others.0, others.1 + own.1 + own.1))
}

/// A voltage after a step in (θ, m).
#[inline(always)]
pub fn stepped<R: Arithmetic>(v: Pair<R>, Pair(angle, magnitude): Pair<R>) -> Pair<R> {
    // (1 + jθ/2) / (1 − jθ/2) has modulus 1 and matches exp(jθ) to second order.
    let (one, square) = (angle.splat(1.0), angle.splat(0.25) * angle * angle);
    v.times(Pair(one - square, angle).scaled((one + magnitude) / (one + square)))
}

#[derive(Clone, Copy)]
pub struct Demands<R> {
    /// The injection that the bus should have.
    pub target: Pair<R>,
    /// 1 for each balance that is an equation, else 0.
    pub mask: Pair<R>,
}

/// The equations of each lane, by row.
#[derive(Clone)]
pub struct Equations<R> {
    pub admittance: Arc<Admittance>,
    pub y: Vec<Pair<R>>,
    pub v: Vec<Pair<R>>,
    pub demands: Vec<Demands<R>>,
}

impl<R: Arithmetic> Equations<R> {
    /// The intact network, with every bus dead.
    pub fn new(admittance: Arc<Admittance>, zero: R) -> Self {
        let (size, nothing) = (admittance.pattern().size(), Pair::splat(zero, Complex64::ZERO));
        Self {
            y: admittance.values().iter().map(|&y| Pair::splat(zero, y)).collect(),
            v: vec![Pair::splat(zero, Complex64::ONE); size],
            demands: vec![Demands { target: nothing, mask: nothing }; size],
            admittance,
        }
    }

    /// Writes the masked blocks of a row, as [`Rows::fill`] does, and returns the injection.
    #[inline(always)]
    pub fn fill_blocks(&self, row: usize, blocks: &mut [Block<R>]) -> Pair<R> {
        let demands = self.demands[row];
        let mut diagonal = 0;
        let injection = self.row_blocks(
            row,
            #[inline(always)]
            |link, block| {
                diagonal = link.place as usize;
                blocks[diagonal] = block.rows_scaled(demands.mask);
            },
        );
        demands.hold_masked(&mut blocks[diagonal]);
        injection
    }

    /// Hands each unmasked block of a row to `take`, the diagonal last, and returns the injection.
    #[inline(always)]
    pub fn row_blocks(&self, row: usize, mut take: impl FnMut(&Link, Block<R>)) -> Pair<R> {
        let entries = self.admittance.row(row);
        let (links, y) = (&self.admittance.links()[entries.clone()], &self.y[entries]);
        let v = self.v[row];
        let mut others = Pair::splat(v.0, Complex64::ZERO);
        for (link, y) in links[1..].iter().zip(&y[1..]) {
            let t = v.times_conjugate(y.times(self.v[link.column as usize]));
            others = Pair(others.0 + t.0, others.1 + t.1);
            take(link, link_block(t));
        }
        let own = Pair(y[0].0, -y[0].1).scaled(v.dot(v));
        take(&links[0], own_block(own, others));
        Pair(own.0 + others.0, own.1 + others.1)
    }
}

impl<R: Arithmetic> Demands<R> {
    #[inline(always)]
    pub fn mismatch(&self, injection: Pair<R>) -> Pair<R> {
        Pair((self.target.0 - injection.0) * self.mask.0, (self.target.1 - injection.1) * self.mask.1)
    }

    #[inline(always)]
    pub fn hold_masked(&self, diagonal: &mut Block<R>) {
        let one = self.mask.0.splat(1.0);
        diagonal.0.0 = diagonal.0.0 + (one - self.mask.0);
        diagonal.1.1 = diagonal.1.1 + (one - self.mask.1);
    }
}

impl<R: Arithmetic> Rows<R> for Equations<R> {
    #[inline(always)]
    fn fill(&self, row: usize, blocks: &mut [Block<R>]) -> Pair<R> {
        self.demands[row].mismatch(self.fill_blocks(row, blocks))
    }
}
