//! Single precision, which has twice the lanes in the same register.

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::{Arithmetic, InstructionSet, Real};

/// One single-precision number for each lane of two [`Real`] numbers.
pub trait Single: Arithmetic + Send + Sync + 'static {
    /// The double-precision number that holds half of its lanes.
    type Half: Real;
    /// Both halves, rounded.
    fn narrow(halves: [Self::Half; 2]) -> Self;
    /// Its two halves.
    fn widen(self) -> [Self::Half; 2];
    /// The greater of the two; either, if one is NaN.
    fn max(self, other: Self) -> Self;
    /// What [`Self::choose`] and [`Self::choose_half`] take, for the lanes whose bits are set.
    fn masks(like: Self::Half, lanes: u32) -> (Self, [Self::Half; 2]);
    /// `then` in the lanes of this mask, and `otherwise` in the rest.
    fn choose(self, then: Self, otherwise: Self) -> Self;
    /// The same for a half.
    fn choose_half(mask: Self::Half, then: Self::Half, otherwise: Self::Half) -> Self::Half;
    /// Sets one lane.
    fn set_lane(&mut self, lane: usize, value: f64);
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! single {
    ($name:ident, $half:ident, $simd:ty, $lanes:literal, $bytes:literal) => {
        #[derive(Clone, Copy)]
        #[repr(align($bytes))]
        struct $name($simd, <$simd as pulp::Simd>::f32s);

        vector!(@operator $name, Add, add, add_f32s);
        vector!(@operator $name, Sub, sub, sub_f32s);
        vector!(@operator $name, Mul, mul, mul_f32s);
        vector!(@operator $name, Div, div, div_f32s);

        impl Neg for $name {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self(self.0, pulp::Simd::neg_f32s(self.0, self.1))
            }
        }

        impl Arithmetic for $name {
            #[inline(always)]
            fn splat(self, value: f64) -> Self {
                Self(self.0, pulp::Simd::splat_f32s(self.0, value as f32))
            }
            #[inline(always)]
            fn add_product(self, a: Self, b: Self) -> Self {
                Self(self.0, pulp::Simd::mul_add_e_f32s(self.0, a.1, b.1, self.1))
            }
            #[inline(always)]
            fn sub_product(self, a: Self, b: Self) -> Self {
                Self(self.0, pulp::Simd::negate_mul_add_e_f32s(self.0, a.1, b.1, self.1))
            }
        }

        impl Single for $name {
            type Half = super::$half;
            #[inline(always)]
            fn narrow([low, high]: [Self::Half; 2]) -> Self {
                let (wide, mut narrow): ([f64; $lanes], _) = (bytemuck::cast([low.1, high.1]), [0.0f32; $lanes]);
                for lane in 0..$lanes {
                    narrow[lane] = wide[lane] as f32;
                }
                Self(low.0, bytemuck::cast(narrow))
            }
            #[inline(always)]
            fn widen(self) -> [Self::Half; 2] {
                let (narrow, mut wide): ([f32; $lanes], _) = (bytemuck::cast(self.1), [0.0f64; $lanes]);
                for lane in 0..$lanes {
                    wide[lane] = f64::from(narrow[lane]);
                }
                let [low, high] = bytemuck::cast(wide);
                [super::$half(self.0, low), super::$half(self.0, high)]
            }
            #[inline(always)]
            fn max(self, other: Self) -> Self {
                Self(self.0, pulp::Simd::max_f32s(self.0, self.1, other.1))
            }
            #[inline(always)]
            fn masks(like: Self::Half, lanes: u32) -> (Self, [Self::Half; 2]) {
                let wide: [i64; $lanes] = std::array::from_fn(|lane| -i64::from(lanes >> lane & 1));
                // Unseen, or the compiler would turn a choice into a masked store, which is slow on AMD's Zen.
                let (narrow, wide) = std::hint::black_box((wide.map(|bits| bits as i32), wide));
                let [low, high] = bytemuck::cast(wide);
                (Self(like.0, bytemuck::cast(narrow)), [super::$half(like.0, low), super::$half(like.0, high)])
            }
            #[inline(always)]
            fn choose(self, then: Self, otherwise: Self) -> Self {
                let differences = pulp::Simd::xor_f32s(self.0, then.1, otherwise.1);
                let chosen = pulp::Simd::and_f32s(self.0, differences, self.1);
                Self(self.0, pulp::Simd::xor_f32s(self.0, otherwise.1, chosen))
            }
            #[inline(always)]
            fn choose_half(mask: Self::Half, then: Self::Half, otherwise: Self::Half) -> Self::Half {
                let differences = pulp::Simd::xor_f64s(mask.0, then.1, otherwise.1);
                let chosen = pulp::Simd::and_f64s(mask.0, differences, mask.1);
                super::$half(mask.0, pulp::Simd::xor_f64s(mask.0, otherwise.1, chosen))
            }
            #[inline(always)]
            fn set_lane(&mut self, lane: usize, value: f64) {
                bytemuck::cast_mut::<_, [f32; $lanes]>(&mut self.1)[lane % $lanes] = value as f32;
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
single!(Avx512Single, Avx512, pulp::x86::V4, 16, 64);
#[cfg(target_arch = "x86_64")]
single!(Avx2Single, Avx2, pulp::x86::V3, 8, 32);
#[cfg(target_arch = "aarch64")]
single!(NeonSingle, Neon, pulp::aarch64::Neon, 4, 16);

/// Something to be built in single precision, for whichever width is chosen at run time.
pub trait ForAnySingle {
    /// What is built.
    type Output;
    /// Builds it on the number type whose half is `zero`.
    fn build<S: Single>(self, zero: S::Half) -> Self::Output;
}

impl InstructionSet {
    /// Builds `what` for this set; `None` for the scalar one, to which single precision adds no lane.
    pub(crate) fn specialise_single<T: ForAnySingle>(self, what: T) -> Option<T::Output> {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            "avx512" => super::Avx512::zero().map(|zero| what.build::<Avx512Single>(zero)),
            #[cfg(target_arch = "x86_64")]
            "avx2" => super::Avx2::zero().map(|zero| what.build::<Avx2Single>(zero)),
            #[cfg(target_arch = "aarch64")]
            "neon" => super::Neon::zero().map(|zero| what.build::<NeonSingle>(zero)),
            _ => None,
        }
    }
}
