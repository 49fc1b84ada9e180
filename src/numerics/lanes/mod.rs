//! Numbers that carry one state in each SIMD lane, and the run-time choice of their width.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::error::{Error, Result, unknown};

/// One number for each of several states. Every operation acts on each lane alone.
///
/// A value also proves that the processor has its instructions, so new values are made from an
/// existing one with [`Real::splat`]. Code is fast only when inlined into [`Real::vectorize`].
pub trait Real:
    Copy
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// The number of lanes.
    const LANES: usize;
    /// `value` in every lane.
    fn splat(self, value: f64) -> Self;
    /// `self + a * b`.
    fn add_product(self, a: Self, b: Self) -> Self;
    /// `self - a * b`.
    fn sub_product(self, a: Self, b: Self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// The greater of the two; either, if one is NaN.
    fn max(self, other: Self) -> Self;
    /// The number in one lane.
    fn lane(&self, lane: usize) -> f64;
    /// The number in one lane, to change.
    fn lane_mut(&mut self, lane: usize) -> &mut f64;
    /// Runs `work`, which must be `#[inline(always)]`, compiled for this type's instructions.
    fn vectorize<T>(self, work: impl FnOnce() -> T) -> T;
}

impl Real for f64 {
    const LANES: usize = 1;
    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        self + a * b
    }
    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        self - a * b
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        if self > other { self } else { other }
    }
    #[inline(always)]
    fn lane(&self, _: usize) -> f64 {
        *self
    }
    #[inline(always)]
    fn lane_mut(&mut self, _: usize) -> &mut f64 {
        self
    }
    #[inline(always)]
    fn vectorize<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! vector {
    ($name:ident, $simd:ty, $lanes:literal, $bytes:literal) => {
        #[derive(Clone, Copy)]
        #[repr(align($bytes))]
        struct $name($simd, <$simd as pulp::Simd>::f64s);

        impl $name {
            fn zero() -> Option<Self> {
                <$simd>::try_new().map(|simd| Self(simd, bytemuck::Zeroable::zeroed()))
            }
        }

        vector!(@operator $name, Add, add, add_f64s);
        vector!(@operator $name, Sub, sub, sub_f64s);
        vector!(@operator $name, Mul, mul, mul_f64s);
        vector!(@operator $name, Div, div, div_f64s);

        impl Neg for $name {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self(self.0, pulp::Simd::neg_f64s(self.0, self.1))
            }
        }

        impl Real for $name {
            const LANES: usize = $lanes;
            #[inline(always)]
            fn splat(self, value: f64) -> Self {
                Self(self.0, pulp::Simd::splat_f64s(self.0, value))
            }
            #[inline(always)]
            fn add_product(self, a: Self, b: Self) -> Self {
                Self(self.0, pulp::Simd::mul_add_e_f64s(self.0, a.1, b.1, self.1))
            }
            #[inline(always)]
            fn sub_product(self, a: Self, b: Self) -> Self {
                Self(self.0, pulp::Simd::negate_mul_add_e_f64s(self.0, a.1, b.1, self.1))
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                Self(self.0, pulp::Simd::sqrt_f64s(self.0, self.1))
            }
            #[inline(always)]
            fn max(self, other: Self) -> Self {
                Self(self.0, pulp::Simd::max_f64s(self.0, self.1, other.1))
            }
            #[inline(always)]
            fn lane(&self, lane: usize) -> f64 {
                bytemuck::cast_ref::<_, [f64; $lanes]>(&self.1)[lane % $lanes]
            }
            #[inline(always)]
            fn lane_mut(&mut self, lane: usize) -> &mut f64 {
                &mut bytemuck::cast_mut::<_, [f64; $lanes]>(&mut self.1)[lane % $lanes]
            }
            #[inline(always)]
            fn vectorize<T>(self, work: impl FnOnce() -> T) -> T {
                self.0.vectorize(work)
            }
        }
    };
    (@operator $name:ident, $operator:ident, $method:ident, $instruction:ident) => {
        impl $operator for $name {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, pulp::Simd::$instruction(self.0, self.1, other.1))
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
vector!(Avx512, pulp::x86::V4, 8, 64);
#[cfg(target_arch = "x86_64")]
vector!(Avx2, pulp::x86::V3, 4, 32);
#[cfg(target_arch = "aarch64")]
vector!(Neon, pulp::aarch64::Neon, 2, 16);

// After the macro, which `single` uses.
mod arithmetic;
mod single;

pub(crate) use arithmetic::Arithmetic;
pub(crate) use single::{ForAnySingle, Single};

/// Something to be built for whichever width is chosen at run time.
pub trait ForAnyWidth {
    /// What is built, usually a boxed stage.
    type Output;
    /// Builds it on the number type of `zero`.
    fn build<R: Real>(self, zero: R) -> Self::Output;
}

/// An instruction set that this processor has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct InstructionSet(&'static str);

impl InstructionSet {
    /// The environment variable that overrides the choice of the widest set.
    pub const VARIABLE: &str = "GRIDRISK_SIMD";

    /// The sets that this processor has, widest first.
    pub fn available() -> Vec<Self> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            Avx512::zero().map(|_| "avx512"),
            #[cfg(target_arch = "x86_64")]
            Avx2::zero().map(|_| "avx2"),
            #[cfg(target_arch = "aarch64")]
            Neon::zero().map(|_| "neon"),
            Some("scalar"),
        ];
        sets.into_iter().flatten().map(Self).collect()
    }

    /// The set named by [`Self::VARIABLE`], else the widest.
    pub fn detect() -> Result<Self> {
        let available = Self::available();
        let Some(wanted) = std::env::var(Self::VARIABLE).ok().filter(|name| !name.is_empty()) else {
            return Ok(available[0]);
        };
        available.iter().copied().find(|set| set.0.eq_ignore_ascii_case(&wanted)).ok_or_else(|| {
            let cause =
                unknown("instruction set for this processor", &wanted, available.iter().map(|set| set.0));
            Error::input(format!("{}: {cause}", Self::VARIABLE))
        })
    }

    /// `avx512`, `avx2`, `neon` or `scalar`.
    pub fn name(self) -> &'static str {
        self.0
    }

    /// Builds `what` for this set.
    pub fn specialise<T: ForAnyWidth>(self, what: T) -> T::Output {
        #[cfg(target_arch = "x86_64")]
        if let ("avx512", Some(zero)) = (self.0, Avx512::zero()) {
            return what.build(zero);
        } else if let ("avx2", Some(zero)) = (self.0, Avx2::zero()) {
            return what.build(zero);
        }
        #[cfg(target_arch = "aarch64")]
        if let ("neon", Some(zero)) = (self.0, Neon::zero()) {
            return what.build(zero);
        }
        what.build(0.0)
    }
}
