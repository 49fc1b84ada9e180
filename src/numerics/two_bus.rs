//! The two-bus system whose Jacobian equals a bus's reduced Jacobian (Rodrigues, Prada and da Silva, 2010).

use nalgebra::{Matrix2x3, Matrix2x4, Vector2, Vector4};
use num_complex::Complex64;

use super::block::{Block, Pair};
use super::lanes::Real;

/// The equivalent's injection S and its V²·Y₂₂, from the derivative of (P, Q) by (θ, ΔV/V).
#[inline(always)]
pub fn injection_and_limit<R: Real>(reduced: &Block<R>) -> (Pair<R>, Pair<R>) {
    let Block(Pair(p_angle, p_magnitude), Pair(q_angle, q_magnitude)) = *reduced;
    let half = p_angle.splat(0.5);
    (
        Pair(p_magnitude + q_angle, q_magnitude - p_angle).scaled(half),
        Pair(p_magnitude - q_angle, -(p_angle + q_magnitude)).scaled(half),
    )
}

/// The margin in %: the gap between Smax and S, over the greater. Scaling `reduced` changes nothing.
#[inline(always)]
pub fn margin<R: Real>(reduced: &Block<R>) -> R {
    let (injection, limit) = injection_and_limit(reduced);
    let (s, s_max) = (injection.dot(injection).sqrt(), limit.dot(limit).sqrt());
    s.splat(100.0) * (s_max - s) / s_max.max(s)
}

/// The source of a two-bus equivalent, pu.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Source {
    /// Its voltage.
    pub voltage: Complex64,
    /// The series admittance between it and the bus.
    pub series: Complex64,
}

/// A source that makes the equivalent's power flow balance with the bus at `v`.
///
/// Two equations bind four unknowns, so this is one source of many: the one that Newton steps of
/// least norm reach from the paper's linearised start. `None` if they do not converge.
pub fn source(reduced: &Block<f64>, v: Complex64) -> Option<Source> {
    let (d11, d21) = (reduced.0.0, reduced.1.0);
    let linearised = Matrix2x3::new(1.0, 0.0, -d11, 0.0, 1.0, -d21);
    let start = linearised.transpose()
        * (linearised * linearised.transpose()).try_inverse()?
        * Vector2::new(-d21, -d11);
    // The angle across the branch, the source's magnitude, and the branch's g and b.
    let mut z = Vector4::new(start[2], 1.0, start[0], start[1]);
    for _ in 0..100 {
        let (angle, magnitude, series) = (z[0], z[1], Complex64::new(z[2], z[3]));
        let turn = Complex64::from_polar(v.norm(), angle);
        let drawn = turn * series.conj() * magnitude;
        let residual = Complex64::new(d21, -d11) + drawn;
        if residual.norm() <= 1e-11 * drawn.norm() {
            return Some(Source { voltage: Complex64::from_polar(magnitude, v.arg() - angle), series });
        }
        let columns =
            [Complex64::I * drawn, turn * series.conj(), turn * magnitude, -Complex64::I * turn * magnitude];
        let slope = Matrix2x4::from_fn(
            |part, unknown| if part == 0 { columns[unknown].re } else { columns[unknown].im },
        );
        z -= slope.transpose()
            * (slope * slope.transpose()).try_inverse()?
            * Vector2::new(residual.re, residual.im);
    }
    None
}
