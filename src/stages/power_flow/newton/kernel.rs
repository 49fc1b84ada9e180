//! What the limit switching and the retries need from a form of the power flow equations.

use num_complex::Complex64;

use crate::numerics::jacobian::{Balance, Jacobian};
use crate::numerics::lanes::Real;

/// The equations of one island in each lane. The methods are those of [`Jacobian`].
pub trait Kernel: Clone + Send + 'static {
    /// One number for each lane.
    type Lanes: Real;
    fn set_network(&mut self, lane: usize, changes: impl Iterator<Item = (usize, Complex64)>);
    fn set_balance(&mut self, lane: usize, row: usize, balance: Balance);
    fn set_target(&mut self, lane: usize, row: usize, target: Complex64);
    fn set_load(&mut self, lane: usize, row: usize, nominal: Complex64);
    fn set_voltage(&mut self, lane: usize, row: usize, v: Complex64);
    fn voltage(&self, lane: usize, row: usize) -> Complex64;
    fn injection(&self, lane: usize, row: usize) -> Complex64;
    /// Takes a Newton step, and returns the greatest mismatch after it.
    fn iterate(&mut self, wanted: impl Fn(usize) -> bool) -> Self::Lanes;
    /// Adds the norm of the equations at each iterate of the last solve to `norms`, if it keeps them.
    fn report_norms(&self, _norms: &mut Vec<f64>) {}
}

impl<R: Real> Kernel for Jacobian<R> {
    type Lanes = R;

    #[inline(always)]
    fn set_network(&mut self, lane: usize, changes: impl Iterator<Item = (usize, Complex64)>) {
        self.set_network(lane, changes);
    }

    #[inline(always)]
    fn set_balance(&mut self, lane: usize, row: usize, balance: Balance) {
        self.set_balance(lane, row, balance);
    }

    #[inline(always)]
    fn set_target(&mut self, lane: usize, row: usize, target: Complex64) {
        self.set_target(lane, row, target);
    }

    #[inline(always)]
    fn set_load(&mut self, lane: usize, row: usize, nominal: Complex64) {
        self.set_load(lane, row, nominal);
    }

    #[inline(always)]
    fn set_voltage(&mut self, lane: usize, row: usize, v: Complex64) {
        self.set_voltage(lane, row, v);
    }

    #[inline(always)]
    fn voltage(&self, lane: usize, row: usize) -> Complex64 {
        self.voltage(lane, row)
    }

    #[inline(always)]
    fn injection(&self, lane: usize, row: usize) -> Complex64 {
        self.injection(lane, row)
    }

    #[inline(always)]
    fn iterate(&mut self, wanted: impl Fn(usize) -> bool) -> R {
        self.newton_step(wanted);
        self.mismatch()
    }
}
