//! Linear programs, with one objective after another.
//!
//! The programs of the remedies have a few dense rows and bounded variables. A dense dual simplex
//! solves such a one in less time than microlp takes to set it up. Its answer is used only if it
//! comes with proof of being optimal; every other program goes to microlp.

mod dense;
mod sparse;

/// A price below this is a tie.
const TIE: f64 = 1e-9;
/// A coefficient this small beside the largest of its row is rounding noise, which upsets a simplex.
const NOISE: f64 = 1e-10;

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

/// The answer to a program.
#[derive(Debug, Clone, Default)]
pub struct Optimum {
    /// The value of each variable.
    pub x: Vec<f64>,
    /// The reduced cost of each variable and then the price of each row, where the solver gives them.
    prices: Option<Vec<f64>>,
    /// Whether no other point is as good.
    is_only: bool,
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

    /// The values that make the sum of `costs` least.
    pub fn minimise(&self, costs: &[(usize, f64)]) -> Result<Optimum, Failure> {
        self.try_minimise(costs).map_or_else(|| sparse::minimise(self, &self.by_variable(costs)), Ok)
    }

    /// The same by the dense simplex alone, for a program that may well have no answer.
    pub fn try_minimise(&self, costs: &[(usize, f64)]) -> Option<Optimum> {
        dense::minimise(self, &self.by_variable(costs))
    }

    fn by_variable(&self, costs: &[(usize, f64)]) -> Vec<f64> {
        let mut by_variable = vec![0.0; self.bounds.len()];
        costs.iter().for_each(|&(variable, cost)| by_variable[variable] += cost);
        by_variable
    }

    /// Leaves only the points that are as good for `costs` as their `optimum`, so that a later
    /// objective can only break ties. Returns whether it is known to be the only such point.
    pub fn keep_optimal(&mut self, costs: &[(usize, f64)], optimum: &Optimum) -> bool {
        let Optimum { x, prices: Some(prices), is_only } = optimum else {
            self.add_row(costs.to_vec(), f64::NEG_INFINITY, value(costs, &optimum.x));
            return false;
        };
        // Whatever has a price stays on its bound in every optimum.
        for variable in (0..x.len()).filter(|&variable| prices[variable].abs() > TIE) {
            self.bounds[variable] = (x[variable], x[variable]);
        }
        for (row, _) in self.rows.iter_mut().zip(&prices[x.len()..]).filter(|(_, price)| price.abs() > TIE) {
            row.lower = value(&row.terms, x);
            row.upper = row.lower;
        }
        *is_only
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_dense_simplex_agrees_with_microlp_even_where_ties_abound() {
        let mut random = rand::rngs::Xoshiro256PlusPlus::seed_from_u64(1);
        let mut whole = |least: i32, most: i32| f64::from(random.random_range(least..=most));
        let (mut feasible, mut proven) = (0, 0);
        for _ in 0..3000 {
            let (mut program, size) = (LinearProgram::default(), whole(1, 14) as usize);
            (0..size).for_each(|_| _ = program.add_variable(whole(-3, 0), whole(0, 4)));
            for _ in 0..whole(0, 7) as usize {
                let (terms, lower) = ((0..size).map(|at| (at, whole(-2, 2))).collect(), whole(-6, 3));
                program.add_row(terms, lower, lower + [0.0, 2.0, f64::INFINITY][whole(0, 2) as usize]);
            }
            let costs: Vec<f64> = (0..size).map(|_| whole(-1, 2)).collect();
            let terms: Terms = costs.iter().copied().enumerate().collect();
            let (ours, theirs) = (dense::minimise(&program, &costs), sparse::minimise(&program, &costs));
            feasible += usize::from(theirs.is_ok());
            let Some(ours) = ours else { continue };
            let least = value(&terms, &theirs.unwrap().x);
            assert!((value(&terms, &ours.x) - least).abs() < 1e-7);
            proven += 1;

            // A second objective finds the same on the face that the prices give as under a plain row.
            let (second, mut by_row): (Terms, _) =
                ((0..size).map(|at| (at, whole(-9, 9))).collect(), program.clone());
            by_row.add_row(terms.clone(), f64::NEG_INFINITY, least);
            let is_only = program.keep_optimal(&terms, &ours);
            let [a, b] =
                [program, by_row].map(|program| value(&second, &program.minimise(&second).unwrap().x));
            assert!((a - b).abs() < 1e-6 && (!is_only || (a - value(&second, &ours.x)).abs() < 1e-6));
        }
        assert!(feasible > 1000 && proven * 100 >= feasible * 99, "{proven} of {feasible}");
    }
}
