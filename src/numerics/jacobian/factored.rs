//! Solving with the Jacobian many times: sensitivities, tangents and eigenvectors.

use super::Jacobian;
use crate::numerics::block::Pair;
use crate::numerics::block_lu::BlockLu;
use crate::numerics::lanes::Real;
use crate::numerics::pivoting::PivotingLu;

/// The Jacobian of every lane, factorised. Vectors are by row: (P, Q) on the side of the equations,
/// and (θ, ΔV/V) on the side of the unknowns. A masked equation reads "this unknown moves by …".
pub struct Factored<'a, R> {
    jacobian: &'a Jacobian<R>,
    /// The lanes whose pivots failed; `None` for one that is singular.
    pivoted: Vec<(usize, Option<PivotingLu>)>,
}

impl<R: Real> Jacobian<R> {
    /// Factorises at the present voltages. A `wanted` lane whose pivots fail is factorised with pivoting.
    pub fn factorise(&mut self, wanted: impl Fn(usize) -> bool) -> Factored<'_, R> {
        Factored { pivoted: self.with_loads(|this| this.keep_factors(wanted)), jacobian: self }
    }

    fn keep_factors(&mut self, wanted: impl Fn(usize) -> bool) -> Vec<(usize, Option<PivotingLu>)> {
        let Self { zero, equations, factors, work, .. } = self;
        zero.vectorize(
            #[inline(always)]
            || factors.eliminate::<true>(equations.admittance.pattern(), equations, work),
        );
        let unsound = (0..R::LANES).filter(|&lane| !self.factors.is_sound(lane) && wanted(lane));
        unsound.map(|lane| (lane, self.equations_of(lane).pivoted().0)).collect()
    }
}

impl<R: Real> Factored<'_, R> {
    /// The equations that were factorised.
    pub fn jacobian(&self) -> &Jacobian<R> {
        self.jacobian
    }

    /// The factors, as found without pivoting.
    pub fn factors(&self) -> &BlockLu<R> {
        &self.jacobian.factors
    }

    /// Replaces `x` with J⁻¹ x, which is not finite in a lane where J is singular.
    pub fn solve(&self, x: &mut [Pair<R>]) {
        self.solve_either::<false>(x);
    }

    /// Replaces `x` with J⁻ᵀ x.
    pub fn solve_transposed(&self, x: &mut [Pair<R>]) {
        self.solve_either::<true>(x);
    }

    fn solve_either<const TRANSPOSED: bool>(&self, x: &mut [Pair<R>]) {
        let Jacobian { zero, equations, factors, .. } = self.jacobian;
        let solve_alone = |(lane, pivoted): &(usize, Option<PivotingLu>)| {
            let mut column: Vec<Pair<f64>> =
                x.iter().map(|pair| Pair::splat(0.0, pair.lane(*lane))).collect();
            match pivoted {
                Some(pivoted) if TRANSPOSED => pivoted.solve_transposed(&mut column),
                Some(pivoted) => pivoted.solve(&mut column),
                None => column.fill(Pair(f64::NAN, f64::NAN)),
            }
            (*lane, column)
        };
        let alone: Vec<_> = self.pivoted.iter().map(solve_alone).collect();
        zero.vectorize(
            #[inline(always)]
            || match TRANSPOSED {
                true => factors.solve_transposed(equations.admittance.pattern(), x),
                false => factors.solve(equations.admittance.pattern(), x),
            },
        );
        for (lane, column) in alone {
            x.iter_mut().zip(column).for_each(|(x, value)| x.set_lane(lane, value.lane(0)));
        }
    }
}
