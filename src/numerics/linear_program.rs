//! Linear programs, solved by microlp's simplex, with one objective after another.

use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions};
use nalgebra::{DMatrix, DVector};

/// How near to a bound a value must be to count as on it.
const ON_BOUND: f64 = 1e-7;
/// A price below this is a tie.
const TIE: f64 = 1e-9;
/// A coefficient this small beside the largest of its row is rounding noise, which upsets the simplex.
const NOISE: f64 = 1e-10;
/// The most active rows for which prices are sought, since that takes a dense factorisation.
const MAX_PRICED_ROWS: usize = 300;

/// (variable, coefficient) pairs, with no variable twice.
pub type Terms = Vec<(usize, f64)>;

/// Why a program has no answer.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Failure {
    /// No point meets the constraints.
    #[error("no point meets the limits")]
    Infeasible,
    /// The simplex gave up.
    #[error("{0}")]
    Numerical(String),
}

#[derive(Debug, Clone)]
struct Row {
    terms: Terms,
    lower: f64,
    upper: f64,
}

/// Bounded variables and bounded rows. The objective is given to each solve.
#[derive(Debug, Clone, Default)]
pub struct LinearProgram {
    bounds: Vec<(f64, f64)>,
    rows: Vec<Row>,
}

/// The sum of `terms` at `x`.
pub fn value(terms: &[(usize, f64)], x: &[f64]) -> f64 {
    terms.iter().map(|&(variable, coefficient)| coefficient * x[variable]).sum()
}

impl LinearProgram {
    /// Adds a variable, and returns its position.
    pub fn add_variable(&mut self, lower: f64, upper: f64) -> usize {
        self.bounds.push((lower, upper));
        self.bounds.len() - 1
    }

    /// Requires `lower` ≤ the sum of `terms` ≤ `upper`. Either may be infinite.
    pub fn add_row(&mut self, mut terms: Terms, lower: f64, upper: f64) {
        let largest = terms.iter().fold(1.0, |largest: f64, term| largest.max(term.1.abs()));
        terms.retain(|term| term.1.abs() > NOISE * largest);
        self.rows.push(Row { terms, lower, upper });
    }

    /// The number of rows.
    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    /// Takes away some rows. The later ones move up.
    pub fn remove_rows(&mut self, rows: std::ops::Range<usize>) {
        self.rows.drain(rows);
    }

    /// Gives a variable new bounds.
    pub fn set_bounds(&mut self, variable: usize, lower: f64, upper: f64) {
        self.bounds[variable] = (lower, upper);
    }

    /// Whether a variable can still move.
    pub fn is_free(&self, variable: usize) -> bool {
        self.bounds[variable].0 < self.bounds[variable].1
    }

    fn dense(&self, costs: &[(usize, f64)]) -> Vec<f64> {
        let mut dense = vec![0.0; self.bounds.len()];
        costs.iter().for_each(|&(variable, cost)| dense[variable] += cost);
        dense
    }

    /// The values that make the sum of `costs` least. Fixed variables never reach the simplex.
    pub fn minimise(&self, costs: &[(usize, f64)]) -> Result<Vec<f64>, Failure> {
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let free: Vec<_> = (self.dense(costs).into_iter().zip(&self.bounds))
            .map(|(cost, &(lower, upper))| (lower < upper).then(|| problem.add_var(cost, (lower, upper))))
            .collect();
        for row in &self.rows {
            let (mut terms, mut fixed) = (Vec::with_capacity(row.terms.len()), 0.0);
            for &(variable, coefficient) in &row.terms {
                match free[variable] {
                    Some(variable) => terms.push((variable, coefficient)),
                    None => fixed += coefficient * self.bounds[variable].0,
                }
            }
            let (lower, upper) = (row.lower - fixed, row.upper - fixed);
            if terms.is_empty() {
                if lower > 10.0 * ON_BOUND || upper < -10.0 * ON_BOUND {
                    return Err(Failure::Infeasible);
                }
            } else if lower == upper {
                problem.add_constraint(terms, ComparisonOp::Eq, lower);
            } else {
                for (side, bound) in [(ComparisonOp::Ge, lower), (ComparisonOp::Le, upper)] {
                    if bound.is_finite() {
                        problem.add_constraint(terms.as_slice(), side, bound);
                    }
                }
            }
        }
        let mut options = SolveOptions::default();
        options.presolve = false;
        let outcome = problem.solve_with(options).map_err(|error| match error {
            microlp::Error::Infeasible => Failure::Infeasible,
            other => Failure::Numerical(other.to_string()),
        })?;
        let solution = outcome.solution().ok_or(Failure::Numerical("the simplex was interrupted".into()))?;
        let read = |(variable, &(lower, upper)): (&Option<microlp::Variable>, &(f64, f64))| {
            variable.map_or(lower, |variable| solution.var_value(variable).clamp(lower, upper))
        };
        Ok(free.iter().zip(&self.bounds).map(read).collect())
    }

    /// Leaves only the points that are as good for `costs` as its optimum `x`, so that a later
    /// objective can only break ties. Returns whether `x` is known to be the only such point.
    pub fn keep_optimal(&mut self, costs: &[(usize, f64)], x: &[f64]) -> bool {
        let sides = |value: f64, lower: f64, upper: f64| (value < lower + ON_BOUND, value > upper - ON_BOUND);
        let variables: Vec<_> =
            x.iter().zip(&self.bounds).map(|(&x, &(lower, upper))| sides(x, lower, upper)).collect();
        let rows: Vec<_> =
            self.rows.iter().map(|row| sides(value(&row.terms, x), row.lower, row.upper)).collect();
        let Some((reduced_costs, prices)) = self.prices(costs, &variables, &rows) else {
            self.add_row(costs.to_vec(), f64::NEG_INFINITY, value(costs, x));
            return false;
        };
        // Whatever has a price stays on its bound in every optimum.
        let mut is_only = true;
        for (((bounds, &x), cost), side) in self.bounds.iter_mut().zip(x).zip(reduced_costs).zip(variables) {
            if cost.abs() > TIE {
                *bounds = (x, x);
            } else {
                is_only &= side.0 == side.1;
            }
        }
        for ((row, price), side) in self.rows.iter_mut().zip(prices).zip(rows) {
            if price.abs() > TIE {
                row.lower = value(&row.terms, x);
                row.upper = row.lower;
            } else {
                is_only &= side.0 == side.1;
            }
        }
        is_only
    }

    /// The reduced costs and row prices of an optimum that lies on these (lower, upper) bounds.
    /// microlp does not give them. `None` where the optimum is too degenerate to tell.
    fn prices(
        &self,
        costs: &[(usize, f64)],
        variables: &[(bool, bool)],
        rows: &[(bool, bool)],
    ) -> Option<(Vec<f64>, Vec<f64>)> {
        let active: Vec<usize> = (0..rows.len()).filter(|&row| rows[row] != (false, false)).collect();
        let inside: Vec<usize> = (0..variables.len()).filter(|&at| variables[at] == (false, false)).collect();
        if inside.is_empty() || !(1..=MAX_PRICED_ROWS).contains(&active.len()) {
            return None;
        }
        let mut reduced_costs = self.dense(costs);
        let mut basis = DMatrix::zeros(inside.len(), active.len());
        for (column, &row) in active.iter().enumerate() {
            for (variable, coefficient) in &self.rows[row].terms {
                inside.binary_search(variable).iter().for_each(|&at| basis[(at, column)] = *coefficient);
            }
        }
        let basic_costs = DVector::from_iterator(inside.len(), inside.iter().map(|&at| reduced_costs[at]));
        let found = basis.try_svd(true, true, f64::EPSILON, 10_000)?.solve(&basic_costs, 1e-11).ok()?;
        let mut prices = vec![0.0; rows.len()];
        for (&row, &price) in active.iter().zip(found.iter()) {
            prices[row] = price;
            self.rows[row]
                .terms
                .iter()
                .for_each(|&(at, coefficient)| reduced_costs[at] -= price * coefficient);
        }
        let fits = |(&price, &(on_lower, on_upper)): (&f64, &(bool, bool))| {
            (price <= TIE || on_lower) && (price >= -TIE || on_upper)
        };
        let proven = reduced_costs.iter().zip(variables).chain(prices.iter().zip(rows)).all(fits);
        proven.then_some((reduced_costs, prices))
    }
}
