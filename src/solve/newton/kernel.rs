//! What the limit switching and the retries need from a form of the power flow equations.

use num_complex::Complex64;

use super::Start;
use crate::network::VoltageTerms;
use crate::numerics::jacobian::{Balance, Jacobian, Mixed, Quadratized};
use crate::numerics::lanes::{Real, Single};

/// The equations of one island in each lane. The methods are those of [`Jacobian`].
pub trait Kernel: Send + 'static {
    const LANES: usize;
    fn set_network(&mut self, lane: usize, changes: impl Iterator<Item = (usize, Complex64)>);
    fn set_balance(&mut self, lane: usize, row: usize, balance: Balance);
    fn set_target(&mut self, lane: usize, row: usize, target: Complex64);
    fn set_load(&mut self, _lane: usize, _row: usize, _nominal: Complex64) {}
    fn set_compensation(&mut self, _lane: usize, _row: usize, _terms: VoltageTerms) {}
    fn set_voltage(&mut self, lane: usize, row: usize, v: Complex64);
    /// Gives a lane the voltage and the balance of every row of `start`.
    fn restart(&mut self, lane: usize, start: &Start) {
        for (row, &(v, balance)) in start.rows.iter().enumerate() {
            self.set_voltage(lane, row, v);
            self.set_balance(lane, row, balance);
        }
    }
    #[inline(always)]
    fn set_targets(&mut self, lane: usize, targets: impl Iterator<Item = Complex64>) {
        targets.enumerate().for_each(|(row, target)| self.set_target(lane, row, target));
    }
    fn voltage(&self, lane: usize, row: usize) -> Complex64;
    fn injection(&self, lane: usize, row: usize) -> Complex64;
    /// Takes a Newton step, and writes the greatest mismatch of each lane after it.
    fn iterate(&mut self, start: &Start, wanted: impl Fn(usize) -> bool, mismatches: &mut [f64]);
    /// Adds the norm of the equations at each iterate of the last solve to `norms`, if it keeps them.
    fn report_norms(&self, _norms: &mut Vec<f64>) {}
}

macro_rules! forward_to_own_methods {
    () => {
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
    };
}

impl<R: Real> Kernel for Jacobian<R> {
    const LANES: usize = R::LANES;

    forward_to_own_methods!();

    #[inline(always)]
    fn set_load(&mut self, lane: usize, row: usize, nominal: Complex64) {
        self.set_load(lane, row, nominal);
    }

    fn set_compensation(&mut self, lane: usize, row: usize, terms: VoltageTerms) {
        self.set_compensation(lane, row, terms);
    }

    #[inline(always)]
    fn iterate(&mut self, _: &Start, wanted: impl Fn(usize) -> bool, mismatches: &mut [f64]) {
        self.newton_step(wanted);
        let worst = self.mismatch();
        mismatches.iter_mut().enumerate().for_each(|(lane, mismatch)| *mismatch = worst.lane(lane));
    }
}

impl<S: Single> Kernel for Mixed<S> {
    const LANES: usize = Self::LANES;

    forward_to_own_methods!();

    fn restart(&mut self, lane: usize, _: &Start) {
        self.restart(lane);
    }

    #[inline(always)]
    fn set_targets(&mut self, lane: usize, targets: impl Iterator<Item = Complex64>) {
        self.set_targets(lane, targets);
    }

    #[inline(always)]
    fn iterate(&mut self, start: &Start, _: impl Fn(usize) -> bool, mismatches: &mut [f64]) {
        self.newton_step(&start.rows);
        self.mismatch(mismatches);
    }
}

impl Kernel for Quadratized {
    const LANES: usize = 1;

    fn set_network(&mut self, _: usize, changes: impl Iterator<Item = (usize, Complex64)>) {
        self.set_network(changes);
    }

    fn set_balance(&mut self, _: usize, row: usize, balance: Balance) {
        self.set_balance(row, balance);
    }

    fn set_target(&mut self, _: usize, row: usize, target: Complex64) {
        self.set_target(row, target);
    }

    fn set_load(&mut self, _: usize, row: usize, nominal: Complex64) {
        self.set_load(row, nominal);
    }

    fn set_compensation(&mut self, _: usize, row: usize, terms: VoltageTerms) {
        self.set_compensation(row, terms);
    }

    fn set_voltage(&mut self, _: usize, row: usize, v: Complex64) {
        self.set_voltage(row, v);
    }

    fn voltage(&self, _: usize, row: usize) -> Complex64 {
        self.voltage(row)
    }

    fn injection(&self, _: usize, row: usize) -> Complex64 {
        self.injection(row)
    }

    fn iterate(&mut self, _: &Start, _: impl Fn(usize) -> bool, mismatches: &mut [f64]) {
        self.newton_step();
        mismatches[0] = self.mismatch();
    }

    fn report_norms(&self, norms: &mut Vec<f64>) {
        norms.extend(self.norms());
    }
}
