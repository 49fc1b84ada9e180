//! `quadratized`: the Cartesian current balance, under the limit switching and retries of `newton`.

use num_complex::Complex64;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::newton::{self, Kernel};
use super::{PowerFlow, controls};
use crate::Result;
use crate::numerics::jacobian::{Balance, Quadratized};
use crate::stages::Setup;

/// Solves the AC power flow as a current balance in which no equation is more than quadratic.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Options(pub newton::Options);

/// Builds the stage.
pub fn build(Options(options): &Options, setup: &mut Setup) -> Result<Box<dyn PowerFlow>> {
    options.declare(setup)?;
    let admittance = setup.grid.admittance.clone();
    let kernel = newton::queue(move || Quadratized::new(admittance.clone()));
    let plain = newton::drive(kernel, None, options, &setup.grid);
    Ok(controls::around(plain, options, setup))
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

    fn set_voltage(&mut self, _: usize, row: usize, v: Complex64) {
        self.set_voltage(row, v);
    }

    fn voltage(&self, _: usize, row: usize) -> Complex64 {
        self.voltage(row)
    }

    fn injection(&self, _: usize, row: usize) -> Complex64 {
        self.injection(row)
    }

    fn iterate(&mut self, _: &newton::Start, _: impl Fn(usize) -> bool, mismatches: &mut [f64]) {
        self.newton_step();
        mismatches[0] = self.mismatch();
    }

    fn report_norms(&self, norms: &mut Vec<f64>) {
        norms.extend(self.norms());
    }
}
