//! Optimal power flow as a nonlinear program: bus voltages and controllable injections under AC balance.
//!
//! The variables are (θ, V) for each row of the pattern, then the rest in the order of their adding.
//! A control enters one bus's balance and a flow limit joins two neighbours, so both are eliminated
//! onto the blocks of those buses: the matrix that is factorised keeps the pattern of the admittance
//! matrix. The few variables that may reach every bus border it.

mod border;
mod capability;
mod derivatives;
mod flow_limit;
mod program;
mod susceptance;

use std::sync::Arc;

use nalgebra::{Matrix4, Vector2, Vector4};
use num_complex::Complex64;

use super::admittance::Admittance;
use super::interior_point::{Deviation, Penalty, Variable};
use super::symmetric::BlockLdl;
use crate::network::Branch;
use border::Border;
use capability::Capability;
use flow_limit::FlowLimit;
use susceptance::Susceptance;

/// The curvature given to a control that has no bound, so that it can be eliminated.
const LEAST_CURVATURE: f64 = 1e-12;

/// A binding inequality would otherwise be so stiff that rounding swamps the curvature beside it. This
/// damps the multiplier's step, and leaves the optimum where it is.
const LEAST_RELAXATION: f64 = 1e-7;

/// A control's place among the variables.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ControlId(usize);

impl ControlId {
    /// Its value in a solution.
    pub fn value(self, x: &[f64]) -> f64 {
        x[self.0]
    }

    /// A cost of `weight` for each unit of its distance from `rest`.
    pub(crate) fn deviation(self, rest: f64, weight: f64) -> Deviation {
        Deviation { at: self.0, rest, weight }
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
    penalties: Vec<(usize, Penalty)>,
    controls: Vec<Control>,
    susceptances: Vec<Susceptance>,
    limits: Vec<FlowLimit>,
    capabilities: Vec<Capability>,
    borders: Vec<Border>,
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
            penalties: Vec::new(),
            controls: Vec::new(),
            susceptances: Vec::new(),
            limits: Vec::new(),
            capabilities: Vec::new(),
            borders: Vec::new(),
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
        self.penalties.clear();
        self.controls.clear();
        self.susceptances.clear();
        self.limits.clear();
        self.capabilities.clear();
        self.borders.clear();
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

    /// Adds a control that is a further shunt susceptance at `bus`, or else a reactive current.
    pub(crate) fn add_susceptance(&mut self, bus: usize, is_current: bool, variable: Variable) -> ControlId {
        let variable = self.add_variable(variable);
        self.susceptances.push(Susceptance::new(variable, self.admittance.pattern().row_of(bus), is_current));
        ControlId(variable)
    }

    /// Puts a quadratic cost on a variable.
    pub(crate) fn penalise(&mut self, variable: ControlId, penalty: Penalty) {
        self.penalties.push((variable.0, penalty));
    }

    /// Sets the one control that injects at many buses: each (bus, effect) times its value.
    pub fn set_wide_control(
        &mut self,
        effects: impl Iterator<Item = (usize, Complex64)>,
        variable: Variable,
    ) -> ControlId {
        self.borders.clear();
        self.add_wide_control(effects, variable)
    }

    /// Adds one more such control. Each costs a solve in every iteration.
    pub fn add_wide_control(
        &mut self,
        effects: impl Iterator<Item = (usize, Complex64)>,
        variable: Variable,
    ) -> ControlId {
        let variable = self.add_variable(variable);
        let pattern = self.admittance.pattern();
        self.borders.push(Border::new(
            variable,
            pattern.size(),
            effects.map(|(bus, effect)| (pattern.row_of(bus), effect)),
        ));
        ControlId(variable)
    }

    /// Holds the apparent power that flows from `bus` towards `other` to `rating`. `admittance`
    /// takes the voltages of the two, which must have been added, to the current at this end.
    pub fn limit_flow(&mut self, ends: [usize; 2], admittance: [Complex64; 2], rating: f64) {
        self.limit(ends, admittance, rating, false);
    }

    /// The same at the `from` (0) or the `to` (1) end of a branch, for what its own rating is a rating of.
    pub(crate) fn limit_end(&mut self, branch: &Branch, end: usize, rating: f64) {
        let (buses, y, other) = ([branch.from, branch.to], branch.admittance()[end], 1 - end);
        self.limit([buses[end], buses[other]], [y[end], y[other]], rating, branch.rating_is_current);
    }

    fn limit(&mut self, [bus, other]: [usize; 2], admittance: [Complex64; 2], rating: f64, is_current: bool) {
        let pattern = self.admittance.pattern();
        let mut limit = FlowLimit::new(
            pattern,
            [pattern.row_of(bus), pattern.row_of(other)],
            admittance,
            rating,
            self.variables.len(),
        );
        limit.is_current = is_current;
        let start = limit.rows.map(|row| {
            Complex64::from_polar(self.variables[2 * row + 1].start, self.variables[2 * row].start)
        });
        self.variables.push(Variable::between(f64::NEG_INFINITY, 1.0, limit.loading_squared(start).min(0.8)));
        self.limits.push(limit);
    }

    /// Adds a P and a Q control at `bus` that must also satisfy each (a, b, c): a·P + b·Q ≤ c.
    pub fn add_joint_controls(
        &mut self,
        bus: usize,
        [p, q]: [Variable; 2],
        sides: &[(f64, f64, f64)],
    ) -> [ControlId; 2] {
        let controls = [p, q].map(|variable| ControlId(self.add_variable(variable)));
        self.variables.extend(
            sides.iter().map(|&(a, b, c)| Variable::between(f64::NEG_INFINITY, c, a * p.start + b * q.start)),
        );
        let normals = sides.iter().map(|&(a, b, _)| Vector2::new(a, b));
        self.capabilities.push(Capability::new(
            self.admittance.pattern().row_of(bus),
            controls[0].0,
            self.side_count(),
            normals,
        ));
        controls
    }

    fn side_count(&self) -> usize {
        self.capabilities.last().map_or(0, |last| last.first_side + last.sides())
    }

    fn add_variable(&mut self, variable: Variable) -> usize {
        self.variables.push(variable);
        self.variables.len() - 1
    }

    /// The variable of a bus's voltage magnitude.
    pub(crate) fn magnitude(&self, bus: usize) -> ControlId {
        ControlId(2 * self.admittance.pattern().row_of(bus) + 1)
    }

    /// The variable of each flow limit, in the order of their adding: the square of its loading.
    pub(crate) fn loadings(&self) -> impl Iterator<Item = ControlId> {
        self.limits.iter().map(|limit| ControlId(limit.variable))
    }

    /// The bus and the variable of each side of a capability curve.
    pub(crate) fn sides(&self) -> impl Iterator<Item = (usize, ControlId)> {
        self.capabilities.iter().flat_map(|unit| {
            let bus = self.admittance.pattern().nodes()[unit.row] as usize;
            (0..unit.sides()).map(move |side| (bus, ControlId(unit.first + 2 + side)))
        })
    }

    /// The voltage of a bus in a solution.
    pub fn voltage(&self, x: &[f64], bus: usize) -> Complex64 {
        let row = self.admittance.pattern().row_of(bus);
        Complex64::from_polar(x[2 * row + 1], x[2 * row])
    }
}
