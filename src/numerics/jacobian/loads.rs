//! Loads and compensators that follow their voltage, at no cost to the kernel.
//!
//! At any one voltage, such a load has the value and the slope of some admittance beside some
//! constant power. Both are lent to the equations for the length of one call.

use num_complex::Complex64;

use super::{Equations, Jacobian};
use crate::network::VoltageTerms;
use crate::numerics::admittance::Admittance;
use crate::numerics::block::Pair;
use crate::numerics::lanes::Real;

/// The loads of every lane, by row.
#[derive(Clone)]
pub struct Loads<R> {
    /// What each draws at 1 pu; empty if none follows its voltage.
    nominal: Vec<Pair<R>>,
    /// The [`VoltageTerms`] of each compensated row, pu.
    compensation: Vec<Pair<R>>,
    /// The diagonal of Y and the target, as they were before the loan.
    saved: Vec<(Pair<R>, Pair<R>)>,
}

impl<R: Real> Loads<R> {
    pub fn new(admittance: &Admittance, zero: R) -> Self {
        let [nominal, compensation] = [admittance.loads().len(), admittance.compensated_rows().len()]
            .map(|size| vec![Pair(zero, zero); size]);
        Self { nominal, compensation, saved: Vec::new() }
    }

    /// Adds the loads of lane `from` to lane `to` of `equations`.
    pub fn lend<S: Real>(&self, from: usize, equations: &mut Equations<S>, to: usize) {
        let Equations { admittance, y, v, demands } = equations;
        let mut lend = |row: usize, square: f64, beyond: Complex64, slope: Complex64| {
            let (own, target) = (&mut y[admittance.row(row).start], &mut demands[row].target);
            own.set_lane(to, own.lane(to) + slope.conj() / (2.0 * square));
            target.set_lane(to, target.lane(to) - (beyond - slope / 2.0));
        };
        for (row, nominal) in self.nominal.iter().enumerate() {
            let (nominal, square) = (nominal.lane(from), v[row].lane(to).norm_sqr());
            if nominal != Complex64::ZERO
                && square > 0.0
                && let Some(draw) = admittance.draw(row, nominal, square.sqrt())
            {
                lend(row, square, draw.power - nominal, draw.slope);
            }
        }
        for (&row, terms) in admittance.compensated_rows().iter().zip(&self.compensation) {
            let (terms, square) =
                (VoltageTerms(terms.0.lane(from), terms.1.lane(from)), v[row].lane(to).norm_sqr());
            if square > 0.0 {
                let vm = square.sqrt();
                lend(row, square, -Complex64::I * terms.beyond(vm), -Complex64::I * terms.slope(vm));
            }
        }
    }
}

impl<R: Real> Jacobian<R> {
    /// Whether any load follows its voltage. If none does, [`Self::set_load`] does nothing.
    #[inline(always)]
    pub fn has_loads(&self) -> bool {
        !self.equations.admittance.loads().is_empty()
    }

    /// Sets what the load of a bus draws at 1 pu, in pu. The target still holds that much; what the
    /// load draws beyond it at another voltage counts as part of the bus's injection.
    pub fn set_load(&mut self, lane: usize, row: usize, nominal: Complex64) {
        if let Some(load) = self.loads.as_mut().and_then(|loads| loads.nominal.get_mut(row)) {
            load.set_lane(lane, nominal);
        }
    }

    /// Sets how the Mvar of a compensated bus follow its voltage, in pu. The target holds those at 1 pu.
    pub(crate) fn set_compensation(&mut self, lane: usize, row: usize, terms: VoltageTerms) {
        let position = self.equations.admittance.compensated_rows().binary_search(&row);
        if let (Some(loads), Ok(position)) = (&mut self.loads, position) {
            loads.compensation[position].set_lane(lane, Complex64::new(terms.0, terms.1));
        }
    }

    /// Runs `work` on equations that hold the loads as they are at the present voltages.
    #[inline(always)]
    pub(super) fn with_loads<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        if self.loads.is_some() {
            self.lend_loads();
        }
        let result = work(self);
        if self.loads.is_some() {
            self.take_back_loads();
        }
        result
    }

    #[inline(never)]
    fn lend_loads(&mut self) {
        let Self { equations, loads: Some(loads), .. } = self else { return };
        let Equations { admittance, y, demands, .. } = &*equations;
        loads.saved.clear();
        loads
            .saved
            .extend(demands.iter().enumerate().map(|(row, bus)| (y[admittance.row(row).start], bus.target)));
        (0..R::LANES).for_each(|lane| loads.lend(lane, equations, lane));
    }

    #[inline(never)]
    fn take_back_loads(&mut self) {
        let Self { equations: Equations { admittance, y, demands, .. }, loads: Some(loads), .. } = self
        else {
            return;
        };
        for (row, &saved) in loads.saved.iter().enumerate() {
            (y[admittance.row(row).start], demands[row].target) = saved;
        }
    }

    /// Moves the constant power that was lent to the targets into the injections just found.
    pub(super) fn add_loads_to_injections(&mut self) {
        let Self { equations, loads: Some(loads), work, .. } = self else { return };
        for ((injection, bus), (_, target)) in work.iter_mut().zip(&equations.demands).zip(&loads.saved) {
            *injection = Pair(injection.0 + target.0 - bus.target.0, injection.1 + target.1 - bus.target.1);
        }
    }
}
