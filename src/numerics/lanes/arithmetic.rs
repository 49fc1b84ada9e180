//! What elimination needs of a number, in either precision.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::Real;

/// The operations of [`Real`] that do not depend on its precision.
pub trait Arithmetic:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    /// `value` in every lane.
    fn splat(self, value: f64) -> Self;
    /// `self + a * b`.
    fn add_product(self, a: Self, b: Self) -> Self;
    /// `self - a * b`.
    fn sub_product(self, a: Self, b: Self) -> Self;
}

impl<R: Real> Arithmetic for R {
    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Real::splat(self, value)
    }
    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        Real::add_product(self, a, b)
    }
    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        Real::sub_product(self, a, b)
    }
}
