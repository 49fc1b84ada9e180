//! Pairs and 2×2 blocks in lanes: a bus has two unknowns and two equations.

use num_complex::Complex64;

use super::lanes::{Arithmetic, Real};

/// A complex number (re, im), a step (angle, magnitude) or a power (P, Q).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pair<R>(pub R, pub R);

impl<R: Real> Pair<R> {
    /// One lane, as a complex number.
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Complex64 {
        Complex64::new(self.0.lane(lane), self.1.lane(lane))
    }

    /// Sets one lane.
    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, value: Complex64) {
        *self.0.lane_mut(lane) = value.re;
        *self.1.lane_mut(lane) = value.im;
    }
}

impl<R: Arithmetic> Pair<R> {
    /// `value` in every lane.
    #[inline(always)]
    pub fn splat(like: R, value: Complex64) -> Self {
        Self(like.splat(value.re), like.splat(value.im))
    }

    /// The complex product.
    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self((self.0 * other.0).sub_product(self.1, other.1), (self.0 * other.1).add_product(self.1, other.0))
    }

    /// The complex product with the conjugate of `other`.
    #[inline(always)]
    pub fn times_conjugate(self, other: Self) -> Self {
        Self((self.0 * other.0).add_product(self.1, other.1), (self.1 * other.0).sub_product(self.0, other.1))
    }

    /// `self + a * b`, as complex numbers.
    #[inline(always)]
    pub fn add_product(self, a: Self, b: Self) -> Self {
        Self(
            self.0.add_product(a.0, b.0).sub_product(a.1, b.1),
            self.1.add_product(a.0, b.1).add_product(a.1, b.0),
        )
    }

    /// `self - block * x`.
    #[inline(always)]
    pub fn sub_image(self, block: &Block<R>, x: Self) -> Self {
        let Block(top, bottom) = block;
        Self(
            self.0.sub_product(top.0, x.0).sub_product(top.1, x.1),
            self.1.sub_product(bottom.0, x.0).sub_product(bottom.1, x.1),
        )
    }

    /// The dot product.
    #[inline(always)]
    pub fn dot(self, other: Self) -> R {
        (self.0 * other.0).add_product(self.1, other.1)
    }

    /// Both parts times `factor`.
    #[inline(always)]
    pub fn scaled(self, factor: R) -> Self {
        Self(self.0 * factor, self.1 * factor)
    }

    /// The row vector `self * block`.
    #[inline(always)]
    fn times_block(self, block: &Block<R>) -> Self {
        Self(self.dot(Pair(block.0.0, block.1.0)), self.dot(Pair(block.0.1, block.1.1)))
    }
}

/// A 2×2 matrix, by rows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Block<R>(pub Pair<R>, pub Pair<R>);

impl<R: Real> Block<R> {
    /// One lane.
    pub fn lane(&self, lane: usize) -> Block<f64> {
        Block(Pair(self.0.0.lane(lane), self.0.1.lane(lane)), Pair(self.1.0.lane(lane), self.1.1.lane(lane)))
    }
}

impl<R: Arithmetic> Block<R> {
    /// The zero matrix.
    #[inline(always)]
    pub fn zero(like: R) -> Self {
        let zero = like.splat(0.0);
        Self(Pair(zero, zero), Pair(zero, zero))
    }

    /// The transpose.
    #[inline(always)]
    pub fn transposed(&self) -> Self {
        Self(Pair(self.0.0, self.1.0), Pair(self.0.1, self.1.1))
    }

    /// The determinant.
    #[inline(always)]
    pub fn determinant(&self) -> R {
        (self.0.0 * self.1.1).sub_product(self.0.1, self.1.0)
    }

    /// The inverse times the determinant, which exists even when the inverse does not.
    #[inline(always)]
    pub fn adjugate(&self) -> Self {
        Self(Pair(self.1.1, -self.0.1), Pair(-self.1.0, self.0.0))
    }

    /// The inverse; not finite for a singular block.
    #[inline(always)]
    pub fn inverse(&self) -> Self {
        let determinant = self.determinant();
        let scale = determinant.splat(1.0) / determinant;
        self.adjugate().rows_scaled(Pair(scale, scale))
    }

    /// Each row times its own factor.
    #[inline(always)]
    pub fn rows_scaled(&self, factors: Pair<R>) -> Self {
        Self(self.0.scaled(factors.0), self.1.scaled(factors.1))
    }

    /// `self * x`.
    #[inline(always)]
    pub fn image(&self, x: Pair<R>) -> Pair<R> {
        Pair(self.0.dot(x), self.1.dot(x))
    }

    /// `self * other`.
    #[inline(always)]
    pub fn times(&self, other: &Self) -> Self {
        Self(self.0.times_block(other), self.1.times_block(other))
    }

    /// `self - a * b`.
    #[inline(always)]
    pub fn sub_product(&self, a: &Self, b: &Self) -> Self {
        let columns = b.transposed();
        Self(self.0.sub_image(&columns, a.0), self.1.sub_image(&columns, a.1))
    }

    /// The sum of the squared entries.
    #[inline(always)]
    pub fn norm_squared(&self) -> R {
        self.0.dot(self.0).add_product(self.1.0, self.1.0).add_product(self.1.1, self.1.1)
    }
}
