//! Each bus's reduced Jacobian, from the lane kernel, for the plugins that ask for it.

use dyn_clone::DynClone;

use super::abi;
use super::states::Shown;
use crate::numerics::block::{Block, Pair};
use crate::numerics::jacobian::{Balance, Jacobian, Response};
use crate::numerics::lanes::{ForAnyWidth, Real};
use crate::point::Grid;

/// Works out reduced Jacobians at some width of lanes.
pub trait Reducer: DynClone + Send {
    /// Makes `reduced` those of each bus of each point.
    fn reduce(&mut self, shown: &[Shown], reduced: &mut Vec<abi::Reduced>);
}

dyn_clone::clone_trait_object!(Reducer);

pub fn reducer(grid: &Grid) -> Box<dyn Reducer> {
    grid.instruction_set.specialise(Builder(grid))
}

struct Builder<'a>(&'a Grid);

#[derive(Clone)]
struct InLanes<R> {
    jacobian: Jacobian<R>,
    by_row: Vec<(Block<R>, R)>,
}

impl ForAnyWidth for Builder<'_> {
    type Output = Box<dyn Reducer>;

    fn build<R: Real>(self, zero: R) -> Self::Output {
        let by_row = vec![(Block::zero(zero), zero); self.0.network.buses.len()];
        Box::new(InLanes { jacobian: Jacobian::new(self.0.admittance.clone(), zero), by_row })
    }
}

/// The reduced Jacobian as a fraction, which exists even where the inverse does not.
#[inline(always)]
fn fraction<R: Real>(response: Response<R>) -> (Block<R>, R) {
    (response.power.times(&response.voltage.adjugate()), response.voltage.determinant())
}

fn entries<R: Real>((block, divisor): &(Block<R>, R), lane: usize) -> abi::Reduced {
    let Block(Pair(p_angle, p_magnitude), Pair(q_angle, q_magnitude)) = block.lane(lane);
    abi::Reduced { p_angle, p_magnitude, q_angle, q_magnitude, divisor: divisor.lane(lane) }
}

impl<R: Real> Reducer for InLanes<R> {
    fn reduce(&mut self, shown: &[Shown], reduced: &mut Vec<abi::Reduced>) {
        let Self { jacobian, by_row } = self;
        reduced.clear();
        for shown in shown.chunks(R::LANES) {
            shown.iter().enumerate().for_each(|(lane, shown)| shown.point.linearise_in(jacobian, lane));
            let trusted = jacobian.responses(
                #[inline(always)]
                |row, response| by_row[row] = fraction(response),
            );
            for (lane, Shown { point, .. }) in shown.iter().enumerate() {
                let pivoted = (!trusted[lane]).then(|| jacobian.responses_with_pivoting(lane));
                reduced.extend(point.flow.roles.iter().enumerate().map(|(bus, role)| {
                    let row = point.grid.admittance.pattern().row_of(bus);
                    match &pivoted {
                        _ if role.balance() == Balance::None => abi::Reduced::default(),
                        None => entries(&by_row[row], lane),
                        Some(Some(responses)) => entries(&fraction(responses[row]), 0),
                        Some(None) => abi::Reduced::default(),
                    }
                }));
            }
        }
    }
}
