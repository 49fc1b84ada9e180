//! The Jacobian reduced to each bus, for all buses at once.

use super::{Equations, Jacobian};
use crate::numerics::admittance::Link;
use crate::numerics::block::{Block, Pair};
use crate::numerics::lanes::Real;

/// How far J·J⁻¹ may be from the identity, as a sum of squares, before the inverse is distrusted.
const MAX_INVERSE_RESIDUAL: f64 = 1e-12;
/// Past this many buses sound pivots are enough. A point restored to its nose fails that test for being
/// nearly singular, which pivoting does not mend, and trying it would take two solves a bus.
const LARGE: usize = 500;

impl<R: Real> Jacobian<R> {
    /// Hands `take` each row's [`Response`], and returns for each lane whether they can be trusted.
    /// `take` must be `#[inline(always)]`.
    ///
    /// A masked row's column of J⁻¹ is the response to that bus's own set-point, so the blocks that
    /// selected inversion gives serve PV buses as well as PQ buses.
    pub fn responses(&mut self, take: impl FnMut(usize, Response<R>)) -> Vec<bool> {
        self.with_loads(|this| this.find_responses(take))
    }

    fn find_responses(&mut self, mut take: impl FnMut(usize, Response<R>)) -> Vec<bool> {
        let Self { zero, equations, factors, work, .. } = self;
        let residual = zero.vectorize(
            #[inline(always)]
            || {
                let pattern = equations.admittance.pattern();
                factors.eliminate::<true>(pattern, equations, work);
                let inverse = factors.invert_selected(pattern);
                let mut residual = *zero;
                for row in 0..pattern.size() {
                    let response = equations.response(
                        row,
                        #[inline(always)]
                        |link| inverse[link.mirror_slot as usize],
                    );
                    let (one, Block(p, q)) = (zero.splat(1.0), response.power);
                    let error = Block(Pair(p.0 - one, p.1), Pair(q.0, q.1 - one));
                    residual = residual + error.rows_scaled(equations.demands[row].mask).norm_squared();
                    take(row, response);
                }
                residual
            },
        );
        let most = if work.len() > LARGE { f64::INFINITY } else { MAX_INVERSE_RESIDUAL };
        (0..R::LANES).map(|lane| factors.is_sound(lane) && residual.lane(lane) < most).collect()
    }

    /// The responses of one lane by two pivoted solves a bus; `None` if its Jacobian is singular.
    pub fn responses_with_pivoting(&self, lane: usize) -> Option<Vec<Response<f64>>> {
        let mut equations = self.equations_of(lane);
        self.loads.iter().for_each(|loads| loads.lend(lane, &mut equations, 0));
        let factors = equations.pivoted().0?;
        let size = equations.v.len();
        let response = |row: usize| {
            let [first, second] = [Pair(1.0, 0.0), Pair(0.0, 1.0)].map(|unit| {
                let mut column = vec![Pair(0.0, 0.0); size];
                column[row] = unit;
                factors.solve(&mut column);
                column
            });
            let response = equations.response(row, |link| {
                Block(first[link.column as usize], second[link.column as usize]).transposed()
            });
            response.power.norm_squared().is_finite().then_some(response)
        };
        (0..size).map(response).collect()
    }
}

impl<R: Real> Equations<R> {
    /// `inverse` gives the block of J⁻¹ in this row's column and the link's row.
    #[inline(always)]
    fn response(&self, row: usize, inverse: impl Fn(&Link) -> Block<R>) -> Response<R> {
        let mut voltage = Block::zero(self.v[row].0);
        let mut negated = voltage;
        self.row_blocks(
            row,
            #[inline(always)]
            |link, block| {
                voltage = inverse(link);
                negated = negated.sub_product(&block, &voltage);
            },
        );
        let minus_one = voltage.0.0.splat(-1.0);
        Response { voltage, power: negated.rows_scaled(Pair(minus_one, minus_one)) }
    }
}

/// How one bus moves when the right-hand sides of its own two rows move, and all others hold.
#[derive(Debug, Clone, Copy)]
pub struct Response<R> {
    /// The change in its (θ, m).
    pub voltage: Block<R>,
    /// The change in its (P, Q).
    pub power: Block<R>,
}

impl<R: Real> Response<R> {
    /// The Jacobian reduced to this bus: the derivative of its (P, Q) by its (θ, m).
    #[inline(always)]
    pub fn reduced(&self) -> Block<R> {
        self.power.times(&self.voltage.inverse())
    }
}
