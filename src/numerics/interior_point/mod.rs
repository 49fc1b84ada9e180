//! A primal-dual interior-point method with a filter line search, after Wächter and Biegler (2006).
//!
//! It minimises a linear cost, and any quadratic penalties, subject to c(x) = 0 and bounds on x. The [`Program`] owns the linear
//! algebra, so that it can use what it knows of its own structure.

mod deviations;
mod filter;
mod problem;

pub(crate) use deviations::{Deviation, WithDeviations};
pub use problem::{Penalty, Program, Settings, Stop, Variable};

use filter::{Filter, Merit};

/// The curvature that holds a fixed variable still.
const FIXED: f64 = 1e30;
/// How exactly the constraints and the optimality conditions are met.
const FEASIBILITY_TOLERANCE: f64 = 1e-8;
const OPTIMALITY_TOLERANCE: f64 = 1e-6;
const LEAST_BARRIER: f64 = 1e-9;
/// How exactly they are met at a point that will do, and how many more iterations try for better.
const ACCEPTABLE: f64 = 1e-6;
const POLISHING_ITERATIONS: usize = 20;
/// How many steps in a row may be taken against the filter's advice.
const MAX_FORCED_STEPS: usize = 8;

/// One finite bound of a free variable.
#[derive(Debug, Clone, Copy)]
struct Bound {
    variable: usize,
    value: f64,
    /// 1 for a lower bound, −1 for an upper.
    sign: f64,
    multiplier: f64,
}

impl Bound {
    fn slack(&self, x: &[f64]) -> f64 {
        self.sign * (x[self.variable] - self.value)
    }
}

/// The solver. It keeps its buffers from one program to the next.
#[derive(Debug, Clone, Default)]
pub struct InteriorPoint {
    x: Vec<f64>,
    y: Vec<f64>,
    bounds: Vec<Bound>,
    c: Vec<f64>,
    gradient: Vec<f64>,
    curvature: Vec<f64>,
    dx: Vec<f64>,
    dy: Vec<f64>,
    trial: Vec<f64>,
    /// The last acceptable point; empty while there has been none.
    acceptable: Vec<f64>,
    /// The gradient there.
    acceptable_gradient: Vec<f64>,
    filter: Filter,
    barrier: f64,
    last_shift: f64,
    iterations: usize,
}

impl InteriorPoint {
    /// The point at which the last search ended.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// For each variable, how fast the least cost rises as its binding bound rises: above 0 on a lower
    /// bound, below 0 on an upper, and about 0 between them. It holds once an optimum has been found.
    pub fn shadow_prices(&self) -> &[f64] {
        &self.gradient
    }

    /// The iterations that the last search took.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Searches for a local optimum.
    pub fn minimise(&mut self, program: &mut impl Program, settings: &Settings) -> Stop {
        self.start(program, settings);
        let stop = self.search(program, settings);
        if stop.is_solved() || self.acceptable.is_empty() {
            return stop;
        }
        std::mem::swap(&mut self.x, &mut self.acceptable);
        std::mem::swap(&mut self.gradient, &mut self.acceptable_gradient);
        Stop::Acceptable
    }

    fn search(&mut self, program: &mut impl Program, settings: &Settings) -> Stop {
        let mut merit = self.merit_at_trial(program);
        self.filter.start(merit);
        let (mut forced_steps, mut last_iteration) = (0, settings.max_iterations);
        while self.iterations < last_iteration {
            let infeasibility = largest(&self.c);
            if infeasibility <= FEASIBILITY_TOLERANCE && merit.cost <= settings.good_enough {
                return Stop::GoodEnough;
            }
            self.gradient.clear();
            self.gradient.extend(program.variables().iter().map(|variable| variable.cost));
            for &(at, Penalty { aim, weight }) in program.penalties() {
                self.gradient[at] += weight * (self.x[at] - aim);
            }
            program.linearise(&self.y, &mut self.gradient);
            let stationarity = self.stationarity(program.variables());
            while self.barrier > LEAST_BARRIER && self.barrier_is_solved(infeasibility.max(stationarity)) {
                self.barrier = (0.2 * self.barrier).min(self.barrier.powf(1.5)).max(LEAST_BARRIER);
                self.filter.clear();
            }
            if self.barrier <= LEAST_BARRIER
                && infeasibility <= FEASIBILITY_TOLERANCE
                && self.barrier_is_solved(stationarity)
            {
                return Stop::Optimal;
            }
            let is_complementary =
                || self.bounds.iter().all(|bound| bound.slack(&self.x) * bound.multiplier <= ACCEPTABLE);
            if infeasibility <= ACCEPTABLE && stationarity <= 10.0 * ACCEPTABLE && is_complementary() {
                self.acceptable.clone_from(&self.x);
                self.acceptable_gradient.clone_from(&self.gradient);
                last_iteration = last_iteration.min(self.iterations + POLISHING_ITERATIONS);
            }
            if !self.find_direction(program) {
                return Stop::Singular;
            }
            let accepted = self.take_step(program, &mut merit, settings.to_boundary);
            forced_steps = if accepted { 0 } else { forced_steps + 1 };
            if forced_steps > MAX_FORCED_STEPS || !merit.violation.is_finite() {
                return Stop::Stalled;
            }
            self.iterations += 1;
        }
        Stop::IterationLimit
    }

    fn start(&mut self, program: &impl Program, settings: &Settings) {
        (self.barrier, self.last_shift, self.iterations) = (settings.barrier, 0.0, 0);
        self.x.clear();
        self.acceptable.clear();
        self.bounds.clear();
        for (index, variable) in program.variables().iter().enumerate() {
            if variable.is_fixed() {
                self.x.push(variable.lower);
                continue;
            }
            let inset = settings.inset * (variable.upper - variable.lower).min(1.0);
            self.x.push(variable.start.clamp(variable.lower + inset, variable.upper - inset));
            for (value, sign) in [(variable.lower, 1.0), (variable.upper, -1.0)] {
                if value.is_finite() {
                    let multiplier = (self.barrier / (self.x[index] - value).abs()).min(1.0);
                    self.bounds.push(Bound { variable: index, value, sign, multiplier });
                }
            }
        }
        self.trial.clone_from(&self.x);
        for vector in [&mut self.y, &mut self.c] {
            vector.clear();
            vector.resize(program.constraint_count(), 0.0);
        }
    }

    fn merit_at_trial(&mut self, program: &mut impl Program) -> Merit {
        program.evaluate(&self.trial, &mut self.c);
        // One logarithm serves several slacks; eight are too few for their product to underflow.
        let products = self
            .bounds
            .chunks(8)
            .map(|bounds| bounds.iter().map(|bound| bound.slack(&self.trial)).product::<f64>());
        let penalty =
            |&(at, Penalty { aim, weight }): &(usize, Penalty)| 0.5 * weight * (self.trial[at] - aim).powi(2);
        let linear = program.variables().iter().zip(&self.trial).map(|(variable, x)| variable.cost * x);
        Merit {
            violation: self.c.iter().map(|c| c.abs()).sum(),
            cost: linear.chain(program.penalties().iter().map(penalty)).sum(),
            log_slacks: products.map(f64::ln).sum(),
        }
    }

    /// The largest entry of the Lagrangian's gradient, relative to the multipliers where they are large.
    fn stationarity(&mut self, variables: &[Variable]) -> f64 {
        self.dx.clear();
        self.dx.extend(
            self.gradient
                .iter()
                .zip(variables)
                .map(|(&slope, variable)| if variable.is_fixed() { 0.0 } else { slope }),
        );
        for bound in &self.bounds {
            self.dx[bound.variable] -= bound.sign * bound.multiplier;
        }
        largest(&self.dx) / largest(&self.y).max(1.0)
    }

    fn barrier_is_solved(&self, error: f64) -> bool {
        let allowed = 10.0 * self.barrier;
        error <= allowed.max(OPTIMALITY_TOLERANCE)
            && self
                .bounds
                .iter()
                .all(|bound| bound.slack(&self.x) * bound.multiplier - self.barrier <= allowed)
    }

    /// Newton's direction, with the curvature shifted as little as makes it one of descent.
    fn find_direction(&mut self, program: &mut impl Program) -> bool {
        self.curvature.clear();
        self.curvature
            .extend(program.variables().iter().map(|variable| if variable.is_fixed() { FIXED } else { 0.0 }));
        self.dx.clear();
        self.dx.extend(self.gradient.iter().map(|slope| -slope));
        for bound in &self.bounds {
            let inverse_slack = 1.0 / bound.slack(&self.x);
            self.curvature[bound.variable] += bound.multiplier * inverse_slack;
            self.dx[bound.variable] += bound.sign * self.barrier * inverse_slack;
        }
        program.penalties().iter().for_each(|(at, penalty)| self.curvature[*at] += penalty.weight);
        let mut shift = 0.0;
        while !program
            .factorise(&self.curvature, if shift > 0.0 { 1e-9 * self.barrier.powf(0.25) } else { 0.0 })
        {
            let next = match (shift > 0.0, self.last_shift > 0.0) {
                (false, false) => 1e-4,
                (false, true) => (self.last_shift / 3.0).max(1e-14),
                (true, false) => 100.0 * shift,
                (true, true) => 8.0 * shift,
            };
            if next > 1e14 {
                return false;
            }
            self.curvature.iter_mut().for_each(|curvature| *curvature += next - shift);
            shift = next;
        }
        if shift > 0.0 {
            self.last_shift = shift;
        }
        self.dy.clear();
        self.dy.extend(self.c.iter().map(|c| -c));
        program.solve(&mut self.dx, &mut self.dy);
        for (dx, _) in self.dx.iter_mut().zip(program.variables()).filter(|(_, variable)| variable.is_fixed())
        {
            *dx = 0.0;
        }
        true
    }

    /// Moves along the direction. Returns whether the filter accepted the step.
    fn take_step(&mut self, program: &mut impl Program, merit: &mut Merit, to_boundary: f64) -> bool {
        const HALVINGS: usize = 10;
        let reach = to_boundary.max(1.0 - self.barrier);
        let multiplier_step = |bound: &Bound, x: &[f64], dx: &[f64], barrier: f64| {
            (barrier - bound.multiplier * bound.sign * dx[bound.variable]) / bound.slack(x) - bound.multiplier
        };
        let mut slope: f64 =
            program.variables().iter().zip(&self.dx).map(|(variable, dx)| variable.cost * dx).sum();
        for &(at, Penalty { aim, weight }) in program.penalties() {
            slope += weight * (self.x[at] - aim) * self.dx[at];
        }
        let (mut primal_shrink, mut dual_shrink) = (reach, reach);
        for bound in &self.bounds {
            let growth = bound.sign * self.dx[bound.variable] / bound.slack(&self.x);
            slope -= self.barrier * growth;
            primal_shrink = primal_shrink.max(-growth);
            dual_shrink =
                dual_shrink.max(-multiplier_step(bound, &self.x, &self.dx, self.barrier) / bound.multiplier);
        }
        let mut length = reach / primal_shrink;
        let mut halvings = 0;
        let accepted = loop {
            self.trial
                .iter_mut()
                .zip(self.x.iter().zip(&self.dx))
                .for_each(|(trial, (x, dx))| *trial = x + length * dx);
            let trial = self.merit_at_trial(program);
            let accepted = self.filter.accepts(*merit, trial, self.barrier, length * slope);
            if accepted || halvings == HALVINGS {
                *merit = trial;
                break accepted;
            }
            (length, halvings) = (length / 2.0, halvings + 1);
        };
        if !accepted {
            self.filter.clear();
        }
        for bound in &mut self.bounds {
            let stepped = bound.multiplier
                + reach / dual_shrink * multiplier_step(bound, &self.x, &self.dx, self.barrier);
            let central = self.barrier / bound.slack(&self.trial);
            bound.multiplier = stepped.max(central * 1e-10).min(central * 1e10);
        }
        self.y.iter_mut().zip(&self.dy).for_each(|(y, dy)| *y += length * dy);
        self.x.clone_from(&self.trial);
        accepted
    }
}

/// The largest magnitude; NaN counts as infinite.
fn largest(values: &[f64]) -> f64 {
    values
        .iter()
        .fold(0.0, |largest, value| if value.is_nan() { f64::INFINITY } else { value.abs().max(largest) })
}
