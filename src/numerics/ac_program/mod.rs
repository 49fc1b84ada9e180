//! Optimal power flow as a [`Program`]: bus voltages and controllable injections under AC balance.
//!
//! The variables are (θ, V) for each row of the pattern, then the controls. A control enters one
//! bus's balance only, so it is eliminated onto that bus's block, and the matrix that is factorised
//! has the pattern of the admittance matrix.

mod derivatives;

use std::sync::Arc;

use nalgebra::{Matrix4, Vector2, Vector4};
use num_complex::Complex64;

use super::admittance::Admittance;
use super::interior_point::{Program, Variable};
use super::symmetric::BlockLdl;

/// The curvature given to a control that has no bound, so that it can be eliminated.
const LEAST_CURVATURE: f64 = 1e-12;

/// A control's place among the variables.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ControlId(usize);

impl ControlId {
    /// Its value in a solution.
    pub fn value(self, x: &[f64]) -> f64 {
        x[self.0]
    }
}

#[derive(Debug, Clone, Copy)]
struct Control {
    row: usize,
    /// The (P, Q) that one unit of it injects.
    effect: Vector2<f64>,
    /// The inverse of its curvature in the last factorisation.
    compliance: f64,
}

/// A program under construction, and the workspace of its solution. All in pu and radians.
#[derive(Debug, Clone)]
pub struct AcProgram {
    admittance: Arc<Admittance>,
    y: Vec<Complex64>,
    variables: Vec<Variable>,
    /// For each row, its fixed injection; `None` for a bus that is not part of the program.
    injections: Vec<Option<Complex64>>,
    controls: Vec<Control>,
    v: Vec<Complex64>,
    inverse_vm: Vec<f64>,
    /// vᵢ·conj(Yᵢⱼvⱼ) for each entry of Y.
    terms: Vec<Complex64>,
    /// [H, Jᵀ; J, 0] by the voltages.
    derivatives: Vec<Matrix4<f64>>,
    factors: BlockLdl,
    side: Vec<Vector4<f64>>,
}

impl AcProgram {
    /// Room for any program on this network.
    pub fn new(admittance: Arc<Admittance>) -> Self {
        let size = admittance.pattern().size();
        let factors = BlockLdl::new(admittance.pattern());
        Self {
            y: admittance.values().to_vec(),
            variables: Vec::new(),
            injections: vec![None; size],
            controls: Vec::new(),
            v: vec![Complex64::ZERO; size],
            inverse_vm: vec![0.0; size],
            terms: admittance.values().to_vec(),
            derivatives: factors.slots.clone(),
            factors,
            side: vec![Vector4::zeros(); size],
            admittance,
        }
    }

    /// Starts a program with no bus, on the intact network plus these (entry, change) terms.
    pub fn begin(&mut self, changes: impl Iterator<Item = (usize, Complex64)>) {
        self.y.copy_from_slice(self.admittance.values());
        changes.for_each(|(entry, change)| self.y[entry] += change);
        self.injections.fill(None);
        self.controls.clear();
        self.variables.clear();
        self.variables.resize(2 * self.injections.len(), Variable::between(1.0, 1.0, 1.0));
    }

    /// Adds a bus: its balance, with a fixed `injection`, and its voltage.
    pub fn add_bus(&mut self, bus: usize, injection: Complex64, angle: Variable, magnitude: Variable) {
        let row = self.admittance.pattern().row_of(bus);
        self.injections[row] = Some(injection);
        self.variables[2 * row..2 * row + 2].copy_from_slice(&[angle, magnitude]);
    }

    /// Adds a control that injects `effect` times its value at `bus`.
    pub fn add_control(&mut self, bus: usize, effect: Complex64, variable: Variable) -> ControlId {
        let row = self.admittance.pattern().row_of(bus);
        self.controls.push(Control { row, effect: Vector2::new(effect.re, effect.im), compliance: 0.0 });
        self.variables.push(variable);
        ControlId(self.variables.len() - 1)
    }

    /// The voltage of a bus in a solution.
    pub fn voltage(&self, x: &[f64], bus: usize) -> Complex64 {
        let row = self.admittance.pattern().row_of(bus);
        Complex64::from_polar(x[2 * row + 1], x[2 * row])
    }
}

impl Program for AcProgram {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn constraint_count(&self) -> usize {
        2 * self.injections.len()
    }

    fn evaluate(&mut self, x: &[f64], c: &mut [f64]) {
        let (voltages, controls) = x.split_at(self.constraint_count());
        for (row, polar) in voltages.chunks_exact(2).enumerate() {
            self.v[row] = Complex64::from_polar(polar[1], polar[0]);
            self.inverse_vm[row] = 1.0 / polar[1];
        }
        for (row, balance) in c.chunks_exact_mut(2).enumerate() {
            let mut surplus = Complex64::ZERO;
            if let Some(injection) = self.injections[row] {
                surplus -= injection;
                for entry in self.admittance.row(row) {
                    let column = self.admittance.links()[entry].column as usize;
                    self.terms[entry] = self.v[row] * (self.y[entry] * self.v[column]).conj();
                    surplus += self.terms[entry];
                }
            }
            balance.copy_from_slice(&[surplus.re, surplus.im]);
        }
        for (control, value) in self.controls.iter().zip(controls) {
            c[2 * control.row] -= control.effect.x * value;
            c[2 * control.row + 1] -= control.effect.y * value;
        }
    }

    fn linearise(&mut self, y: &[f64], gradient: &mut [f64]) {
        let (by_voltage, by_control) = gradient.split_at_mut(self.constraint_count());
        self.differentiate_balances(y, by_voltage);
        for (control, slope) in self.controls.iter().zip(by_control) {
            *slope -= control.effect.x * y[2 * control.row] + control.effect.y * y[2 * control.row + 1];
        }
    }

    fn factorise(&mut self, curvature: &[f64], relaxation: f64) -> bool {
        let (by_voltage, by_control) = curvature.split_at(self.constraint_count());
        let slots = &mut self.factors.slots;
        slots.copy_from_slice(&self.derivatives);
        for (row, curvature) in by_voltage.chunks_exact(2).enumerate() {
            let relaxation = if self.injections[row].is_some() { relaxation } else { 1.0 };
            for (i, value) in [curvature[0], curvature[1], -relaxation, -relaxation].into_iter().enumerate() {
                slots[row][(i, i)] += value;
            }
        }
        for (control, curvature) in self.controls.iter_mut().zip(by_control) {
            control.compliance = 1.0 / curvature.max(LEAST_CURVATURE);
            let mut corner = slots[control.row].fixed_view_mut::<2, 2>(2, 2);
            corner -= control.effect * control.effect.transpose() * control.compliance;
        }
        self.factors.factorise(self.admittance.pattern()) == Some(by_voltage.len())
    }

    fn solve(&mut self, dx: &mut [f64], dy: &mut [f64]) {
        let (by_voltage, by_control) = dx.split_at_mut(dy.len());
        for (side, (dx, dy)) in self.side.iter_mut().zip(by_voltage.chunks_exact(2).zip(dy.chunks_exact(2))) {
            *side = Vector4::new(dx[0], dx[1], dy[0], dy[1]);
        }
        for (control, dx) in self.controls.iter().zip(by_control.iter()) {
            let mut balances = self.side[control.row].fixed_rows_mut::<2>(2);
            balances += control.effect * (dx * control.compliance);
        }
        self.factors.solve(self.admittance.pattern(), &mut self.side);
        for (side, (dx, dy)) in
            self.side.iter().zip(by_voltage.chunks_exact_mut(2).zip(dy.chunks_exact_mut(2)))
        {
            dx.copy_from_slice(&side.as_slice()[..2]);
            dy.copy_from_slice(&side.as_slice()[2..]);
        }
        for (control, dx) in self.controls.iter().zip(by_control) {
            *dx = (*dx + control.effect.dot(&self.side[control.row].fixed_rows::<2>(2))) * control.compliance;
        }
    }
}
