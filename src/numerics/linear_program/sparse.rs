//! Any program, by microlp's sparse simplex.

use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions};

use super::{Failure, LinearProgram, Optimum};

/// How far off a row may be when none of its variables can move.
const TOLERANCE: f64 = 1e-6;

/// Fixed variables never reach the simplex.
pub fn minimise(program: &LinearProgram, costs: &[f64]) -> Result<Optimum, Failure> {
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let free: Vec<_> = (costs.iter().zip(&program.bounds))
        .map(|(&cost, &(lower, upper))| (lower < upper).then(|| problem.add_var(cost, (lower, upper))))
        .collect();
    for row in &program.rows {
        let (mut terms, mut fixed) = (Vec::with_capacity(row.terms.len()), 0.0);
        for &(variable, coefficient) in &row.terms {
            match free[variable] {
                Some(variable) => terms.push((variable, coefficient)),
                None => fixed += coefficient * program.bounds[variable].0,
            }
        }
        let (lower, upper) = (row.lower - fixed, row.upper - fixed);
        if terms.is_empty() {
            if lower > TOLERANCE || upper < -TOLERANCE {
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
    Ok(Optimum { x: free.iter().zip(&program.bounds).map(read).collect(), ..Optimum::default() })
}
