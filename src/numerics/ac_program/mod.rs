//! Optimal power flow as a [`Program`]: bus voltages and controllable injections under AC balance.
//!
//! The variables are (θ, V) for each row of the pattern, then the rest in the order of their adding.
//! A control enters one bus's balance and a flow limit joins two neighbours, so both are eliminated
//! onto the blocks of those buses: the matrix that is factorised keeps the pattern of the admittance
//! matrix. The one variable that may reach every bus borders it.

mod border;
mod derivatives;
mod flow_limit;

use std::sync::Arc;

use nalgebra::{Matrix4, Vector2, Vector4};
use num_complex::Complex64;

use super::admittance::Admittance;
use super::interior_point::{Program, Variable};
use super::symmetric::BlockLdl;
use border::Border;
use flow_limit::FlowLimit;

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
    variable: usize,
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
    limits: Vec<FlowLimit>,
    border: Option<Border>,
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
            limits: Vec::new(),
            border: None,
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
        self.limits.clear();
        self.border = None;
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
        let (row, variable) = (self.admittance.pattern().row_of(bus), self.add_variable(variable));
        self.controls.push(Control {
            variable,
            row,
            effect: Vector2::new(effect.re, effect.im),
            compliance: 0.0,
        });
        ControlId(variable)
    }

    /// Sets the one control that injects at many buses: each (bus, effect) times its value.
    pub fn set_wide_control(
        &mut self,
        effects: impl Iterator<Item = (usize, Complex64)>,
        variable: Variable,
    ) -> ControlId {
        let variable = self.add_variable(variable);
        let pattern = self.admittance.pattern();
        self.border = Some(Border::new(
            variable,
            pattern.size(),
            effects.map(|(bus, effect)| (pattern.row_of(bus), effect)),
        ));
        ControlId(variable)
    }

    /// Holds the apparent power that flows from `bus` towards `other` to `rating`. `admittance`
    /// takes the voltages of the two, which must have been added, to the current at this end.
    pub fn limit_flow(&mut self, [bus, other]: [usize; 2], admittance: [Complex64; 2], rating: f64) {
        let pattern = self.admittance.pattern();
        let mut limit = FlowLimit::new(
            pattern,
            [pattern.row_of(bus), pattern.row_of(other)],
            admittance,
            rating,
            self.variables.len(),
        );
        let start = limit.rows.map(|row| {
            Complex64::from_polar(self.variables[2 * row + 1].start, self.variables[2 * row].start)
        });
        self.variables.push(Variable::between(f64::NEG_INFINITY, 1.0, limit.loading_squared(start).min(0.8)));
        self.limits.push(limit);
    }

    fn add_variable(&mut self, variable: Variable) -> usize {
        self.variables.push(variable);
        self.variables.len() - 1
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
        2 * self.v.len() + self.limits.len()
    }

    fn evaluate(&mut self, x: &[f64], c: &mut [f64]) {
        let (balances, limits) = c.split_at_mut(2 * self.v.len());
        for (row, polar) in x[..balances.len()].chunks_exact(2).enumerate() {
            self.v[row] = Complex64::from_polar(polar[1], polar[0]);
            self.inverse_vm[row] = 1.0 / polar[1];
        }
        for (row, balance) in balances.chunks_exact_mut(2).enumerate() {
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
        for control in &self.controls {
            balances[2 * control.row] -= control.effect.x * x[control.variable];
            balances[2 * control.row + 1] -= control.effect.y * x[control.variable];
        }
        if let Some(border) = &self.border {
            border.evaluate(x, balances);
        }
        for (limit, c) in self.limits.iter_mut().zip(limits) {
            *c = limit.loading_squared(limit.rows.map(|row| self.v[row])) - x[limit.variable];
        }
    }

    fn linearise(&mut self, y: &[f64], gradient: &mut [f64]) {
        self.differentiate_balances(y, gradient);
        for control in &self.controls {
            gradient[control.variable] -=
                control.effect.x * y[2 * control.row] + control.effect.y * y[2 * control.row + 1];
        }
        if let Some(border) = &self.border {
            border.linearise(y, gradient);
        }
        for (limit, &y) in self.limits.iter_mut().zip(&y[2 * self.v.len()..]) {
            limit.linearise(y, &self.inverse_vm, gradient, &mut self.derivatives);
        }
    }

    fn factorise(&mut self, curvature: &[f64], relaxation: f64) -> bool {
        let (pattern, slots) = (self.admittance.pattern(), &mut self.factors.slots);
        slots.copy_from_slice(&self.derivatives);
        for (row, injection) in self.injections.iter().enumerate() {
            let relaxation = if injection.is_some() { relaxation } else { 1.0 };
            for (i, value) in
                [curvature[2 * row], curvature[2 * row + 1], -relaxation, -relaxation].into_iter().enumerate()
            {
                slots[row][(i, i)] += value;
            }
        }
        for control in &mut self.controls {
            control.compliance = 1.0 / curvature[control.variable].max(LEAST_CURVATURE);
            let mut corner = slots[control.row].fixed_view_mut::<2, 2>(2, 2);
            corner -= control.effect * control.effect.transpose() * control.compliance;
        }
        for limit in &mut self.limits {
            limit.condense(curvature[limit.variable].max(LEAST_CURVATURE), relaxation, slots);
        }
        let Some(negative) = self.factors.factorise(pattern) else { return false };
        let bordering = self
            .border
            .as_mut()
            .map_or(Some(0), |border| border.factorise(&self.factors, pattern, curvature));
        bordering.is_some_and(|bordering| negative + bordering == 2 * pattern.size())
    }

    fn solve(&mut self, dx: &mut [f64], dy: &mut [f64]) {
        let (balances, limits) = dy.split_at_mut(2 * self.v.len());
        for (side, (dx, dy)) in self.side.iter_mut().zip(dx.chunks_exact(2).zip(balances.chunks_exact(2))) {
            *side = Vector4::new(dx[0], dx[1], dy[0], dy[1]);
        }
        for control in &self.controls {
            let mut balances = self.side[control.row].fixed_rows_mut::<2>(2);
            balances += control.effect * (dx[control.variable] * control.compliance);
        }
        for (limit, &dy) in self.limits.iter().zip(limits.iter()) {
            limit.reduce(dx[limit.variable], dy, &mut self.side);
        }
        self.factors.solve(self.admittance.pattern(), &mut self.side);
        if let Some(border) = &self.border {
            border.complete(dx, &mut self.side);
        }
        for (side, (dx, dy)) in self.side.iter().zip(dx.chunks_exact_mut(2).zip(balances.chunks_exact_mut(2)))
        {
            dx.copy_from_slice(&side.as_slice()[..2]);
            dy.copy_from_slice(&side.as_slice()[2..]);
        }
        for control in &self.controls {
            let priced = control.effect.dot(&self.side[control.row].fixed_rows::<2>(2));
            dx[control.variable] = (dx[control.variable] + priced) * control.compliance;
        }
        for (limit, dy) in self.limits.iter().zip(limits) {
            limit.recover(&mut dx[limit.variable], dy, &self.side);
        }
    }
}
