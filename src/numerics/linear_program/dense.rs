//! A dual simplex on a dense tableau, with the long-step ratio test.
//!
//! Each row's sum is one more bounded variable. With every variable on its cheaper bound the start
//! is optimal but for the rows, and one pivot mends a row however many variables must cross their range.

use super::{LinearProgram, Optimum, TIE, value};

const MAX_ROWS: usize = 400;
/// How far past its bound a variable may be left.
const FEASIBLE: f64 = 1e-8;
const LEAST_PIVOT: f64 = 1e-9;

#[derive(Clone, Copy)]
struct Variable {
    /// Its position among the program's variables and then its rows.
    id: usize,
    value: f64,
    lower: f64,
    upper: f64,
}

impl Variable {
    /// The change that would bring it within its bounds.
    fn shortfall(&self) -> f64 {
        self.value.max(self.lower).min(self.upper) - self.value
    }
}

struct Tableau {
    basic: Vec<Variable>,
    /// The variables that stand on a bound.
    bound: Vec<Variable>,
    /// By rows, how each basic variable, and last the objective, follows each bound one.
    slopes: Vec<f64>,
    /// (ratio, size of the pivot, column).
    candidates: Vec<(f64, f64, usize)>,
}

/// The optimum, if it is found and proven.
pub fn minimise(program: &LinearProgram, costs: &[f64]) -> Option<Optimum> {
    if program.rows.len() > MAX_ROWS {
        return None;
    }
    let (mut tableau, x) = Tableau::new(program, costs)?;
    for _ in 0..50 + 20 * program.rows.len() {
        match tableau.worst_row() {
            Some(row) => tableau.mend(row)?,
            None => return tableau.proven_optimum(program, costs, x),
        }
    }
    None
}

impl Tableau {
    /// The start, and its values.
    fn new(program: &LinearProgram, costs: &[f64]) -> Option<(Self, Vec<f64>)> {
        let count = costs.len();
        let (mut bound, mut column_of, mut x) =
            (Vec::with_capacity(count), vec![None; count], vec![0.0; count]);
        for (id, (&(lower, upper), &cost)) in program.bounds.iter().zip(costs).enumerate() {
            let prefers_upper = if cost == 0.0 { upper.abs() < lower.abs() } else { cost < 0.0 };
            x[id] = Some(if prefers_upper { upper } else { lower }).filter(|start| start.is_finite())?;
            if lower < upper {
                column_of[id] = Some(bound.len());
                bound.push(Variable { id, value: x[id], lower, upper });
            }
        }
        let (width, mut basic) = (bound.len(), Vec::with_capacity(program.rows.len()));
        let mut slopes = vec![0.0; (program.rows.len() + 1) * width];
        for (at, row) in program.rows.iter().enumerate() {
            basic.push(Variable {
                id: count + at,
                value: value(&row.terms, &x),
                lower: row.lower,
                upper: row.upper,
            });
            for &(variable, coefficient) in &row.terms {
                column_of[variable].into_iter().for_each(|column| slopes[at * width + column] = coefficient);
            }
        }
        slopes[basic.len() * width..]
            .iter_mut()
            .zip(&bound)
            .for_each(|(cost, variable)| *cost = costs[variable.id]);
        Some((Self { basic, bound, slopes, candidates: Vec::with_capacity(width) }, x))
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.slopes[row * self.bound.len()..][..self.bound.len()]
    }

    fn worst_row(&self) -> Option<usize> {
        let sizes = self.basic.iter().map(|variable| variable.shortfall().abs()).enumerate();
        sizes.filter(|size| size.1 > FEASIBLE).max_by(|a, b| a.1.total_cmp(&b.1)).map(|worst| worst.0)
    }

    /// Brings a basic variable to its bound by the cheapest moves. `None` if they do not suffice.
    fn mend(&mut self, row: usize) -> Option<()> {
        let (sign, mut candidates) =
            (self.basic[row].shortfall().signum(), std::mem::take(&mut self.candidates));
        candidates.clear();
        for (column, (variable, (&slope, cost))) in
            self.bound.iter().zip(self.row(row).iter().zip(self.row(self.basic.len()))).enumerate()
        {
            let rises = sign * slope > 0.0;
            let can_help =
                if rises { variable.value < variable.upper } else { variable.value > variable.lower };
            if can_help && slope.abs() > LEAST_PIVOT {
                let cost = if cost.abs() > 1e-3 * TIE { cost.abs() } else { 0.0 };
                candidates.push((cost / slope.abs(), slope.abs(), column));
            }
        }
        let order = |a: &(f64, f64, usize), b: &(f64, f64, usize)| {
            a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)).then(a.2.cmp(&b.2))
        };
        let mut sorted = 0;
        for next in 0..candidates.len() {
            // Few are ever reached, so they are put in order a batch at a time.
            if next == sorted {
                sorted = (4 * sorted + 8).min(candidates.len());
                candidates[next..].select_nth_unstable_by(sorted - next - 1, order);
                candidates[next..sorted].sort_unstable_by(order);
            }
            let (_, size, column) = candidates[next];
            let (Variable { value, lower, upper, .. }, lacking) =
                (self.bound[column], self.basic[row].shortfall());
            if size * (upper - lower) >= lacking.abs() - FEASIBLE {
                let target = self.basic[row].value.max(self.basic[row].lower).min(self.basic[row].upper);
                self.shift(column, value + lacking / self.row(row)[column]);
                self.basic[row].value = target;
                self.exchange(row, column);
                self.candidates = candidates;
                return Some(());
            }
            self.shift(column, if value == lower { upper } else { lower });
        }
        None
    }

    /// Gives a bound variable a new value, and lets the basic ones follow.
    fn shift(&mut self, column: usize, value: f64) {
        let change = value - std::mem::replace(&mut self.bound[column].value, value);
        let slopes = self.slopes[column..].iter().step_by(self.bound.len());
        self.basic.iter_mut().zip(slopes).for_each(|(variable, slope)| variable.value += slope * change);
    }

    fn exchange(&mut self, row: usize, column: usize) {
        let width = self.bound.len();
        let (above, rest) = self.slopes.split_at_mut(row * width);
        let (own, below) = rest.split_at_mut(width);
        let inverse = 1.0 / own[column];
        own.iter_mut().for_each(|slope| *slope *= -inverse);
        own[column] = inverse;
        for other in above.chunks_exact_mut(width).chain(below.chunks_exact_mut(width)) {
            let factor = std::mem::take(&mut other[column]);
            if factor != 0.0 {
                other.iter_mut().zip(&*own).for_each(|(slope, own)| *slope += factor * own);
            }
        }
        std::mem::swap(&mut self.basic[row], &mut self.bound[column]);
    }

    /// Checks the answer against the program's own data, since the tableau gathers rounding: it must
    /// be feasible, and whatever has a price must be on the bound that the price calls for.
    fn proven_optimum(&self, program: &LinearProgram, costs: &[f64], mut x: Vec<f64>) -> Option<Optimum> {
        let count = costs.len();
        for variable in self.basic.iter().chain(&self.bound).filter(|variable| variable.id < count) {
            x[variable.id] = variable.value.max(variable.lower).min(variable.upper);
        }
        let mut prices: Vec<f64> = costs.iter().copied().chain(program.rows.iter().map(|_| 0.0)).collect();
        for (variable, &price) in self.bound.iter().zip(self.row(self.basic.len())) {
            if let Some(row) = variable.id.checked_sub(count) {
                prices[variable.id] = price;
                program.rows[row]
                    .terms
                    .iter()
                    .for_each(|&(at, coefficient)| prices[at] -= price * coefficient);
            }
        }
        let noise = costs.iter().fold(TIE, |noise, cost| noise.max(1e-11 * cost.abs()));
        let variables = x.iter().zip(&program.bounds).map(|(&x, &(lower, upper))| (x, lower, upper));
        let rows = program.rows.iter().map(|row| (value(&row.terms, &x), row.lower, row.upper));
        let fits = |((value, lower, upper), &price): ((f64, f64, f64), &f64)| {
            let (above, below, near) = (value - lower, upper - value, 10.0 * FEASIBLE);
            above >= -near
                && below >= -near
                && (price <= noise || above <= near)
                && (price >= -noise || below <= near)
        };
        let is_proven = variables.chain(rows).zip(&prices).all(fits);
        let is_only = self
            .bound
            .iter()
            .all(|variable| variable.lower == variable.upper || prices[variable.id].abs() > TIE);
        is_proven.then_some(Optimum { x, prices: Some(prices), is_only })
    }
}
