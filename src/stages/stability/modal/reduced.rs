//! The least eigenvalues of the reduced Q–V Jacobian, which is dense and is never formed.
//!
//! Solving the whole Jacobian for a change in Q alone applies the reduced one's inverse, whose
//! dominant eigenvalues are those nearest to 0. A shift moves that search to any other place.

use std::sync::Arc;

use num_complex::Complex64;

use crate::numerics::admittance::Admittance;
use crate::numerics::arnoldi::{self, Eigenpair};
use crate::numerics::block::Pair;
use crate::numerics::jacobian::{Factored, Jacobian};
use crate::point::Point;
use crate::stages::stability::load_buses::is_load_bus;
use crate::stages::stability::negative_reactance::NoLoad;

/// The shifts that are tried for a negative eigenvalue are −2ⁿ, for n within this range.
const SHIFT_POWERS: (i32, i32) = (-10, 40);

/// The most modes that one search finds.
const MOST_MODES: usize = 50;

/// One mode of the voltages.
#[derive(Debug, Clone)]
pub struct Mode {
    /// Its eigenvalue, in pu of Q for each pu of V.
    pub eigenvalue: Complex64,
    /// For each bus, its participation; NaN where it is not a load bus.
    pub participation: Vec<f64>,
}

/// The reduced Jacobian of one point after another.
#[derive(Clone)]
pub struct ReducedJacobian {
    jacobian: Jacobian<f64>,
    /// The position, row and voltage magnitude of each load bus.
    loads: Vec<(usize, usize, f64)>,
}

impl ReducedJacobian {
    pub fn new(admittance: Arc<Admittance>) -> Self {
        Self { jacobian: Jacobian::new(admittance, 0.0), loads: Vec::new() }
    }

    /// Up to `count` modes: the least first, or else the nearest to 0. `None` if none can be found.
    pub fn modes(&mut self, point: &Point, count: usize, nearest_zero: bool) -> Option<Vec<Mode>> {
        let pattern = point.grid.admittance.pattern();
        let loads = (0..pattern.size()).filter(|&bus| is_load_bus(point, bus));
        self.loads.clear();
        self.loads.extend(loads.map(|bus| (bus, pattern.row_of(bus), point.flow.v[bus].norm())));
        if self.loads.is_empty() {
            return Some(Vec::new());
        }
        point.linearise_in(&mut self.jacobian, 0);
        let negative = if nearest_zero { None } else { self.shift_below_spectrum(point) };
        let mut modes = Vec::new();
        if let Some((shift, negatives)) = negative {
            modes = self.nearest(point, shift, count.min(negatives))?;
        }
        if modes.len() < count {
            let known: Vec<Complex64> = modes.iter().map(|mode| mode.eigenvalue).collect();
            let is_new = |mode: &Mode| {
                known.iter().all(|value| (value - mode.eigenvalue).norm() > 1e-6 * value.norm())
            };
            // A Jacobian that is exactly singular is shifted off its zero eigenvalue.
            let near = self.nearest(point, 0.0, count).or_else(|| self.nearest(point, -1e-6, count))?;
            modes.extend(near.into_iter().filter(is_new));
        }
        if !nearest_zero {
            modes.sort_by(|a, b| a.eigenvalue.re.total_cmp(&b.eigenvalue.re));
        }
        modes.truncate(count);
        Some(modes)
    }

    /// The same without the negative eigenvalues that negative reactances give at any load. Past a
    /// nose, the negative one nearest to 0 is that which has crossed.
    pub fn modes_of_loading(
        &mut self,
        point: &Point,
        count: usize,
        no_load: &mut NoLoad<f64>,
    ) -> Option<Vec<Mode>> {
        point.linearise_in(&mut self.jacobian, 0);
        let is_past_nose = no_load.are_past_nose(&[point], &mut self.jacobian)[0];
        let mut sought = count;
        loop {
            let near = self.modes(point, sought, true)?;
            let is_all = near.len() < sought || sought >= MOST_MODES;
            let (negative, positive): (Vec<Mode>, _) =
                near.into_iter().partition(|mode| mode.eigenvalue.re <= 0.0);
            if is_past_nose && negative.is_empty() && is_all {
                return self.modes(point, count, false);
            }
            if (positive.len() + usize::from(is_past_nose) >= count && !(is_past_nose && negative.is_empty()))
                || is_all
            {
                let crossed = negative.into_iter().take(usize::from(is_past_nose));
                return Some(crossed.chain(positive).take(count).collect());
            }
            sought = (2 * sought + 2).min(MOST_MODES);
        }
    }

    /// If there are negative eigenvalues: a shift just below the least, and how many there are.
    ///
    /// One far below 0 is as far from the origin as many positive ones, so only the signs of the
    /// pivots reveal it.
    fn shift_below_spectrum(&mut self, point: &Point) -> Option<(f64, usize)> {
        let mut negatives_at = |shift: f64| {
            let factored = factorise(&mut self.jacobian, &self.loads, point, shift);
            factored.factors().negative_pivots(point.grid.admittance.pattern(), 0)
        };
        let at_zero = Some(negatives_at(0.0)).filter(|&negatives| negatives > 0)?;
        let (mut above, mut below) = SHIFT_POWERS;
        // These belong to the angles, which no shift touches.
        let of_angles = negatives_at(-2f64.powi(below));
        let negatives = at_zero.checked_sub(of_angles).filter(|&negatives| negatives > 0)?;
        while below - above > 1 {
            let middle = above.midpoint(below);
            *(if negatives_at(-2f64.powi(middle)) > of_angles { &mut above } else { &mut below }) = middle;
        }
        Some((-2f64.powi(below), negatives))
    }

    /// The modes whose eigenvalues are nearest to `shift`.
    fn nearest(&mut self, point: &Point, shift: f64, count: usize) -> Option<Vec<Mode>> {
        let Self { jacobian, loads } = self;
        let factored = factorise(jacobian, loads, point, shift);
        let mut side = vec![Pair(0.0, 0.0); point.flow.v.len()];
        let mut search = |transposed: bool| {
            arnoldi::dominant(loads.len(), count, |x| {
                // The Jacobian's unknown is ΔV/V, and the reduced one's is ΔV.
                side.fill(Pair(0.0, 0.0));
                for (x, &(_, row, vm)) in x.iter().zip(loads.iter()) {
                    side[row].1 = if transposed { x * vm } else { *x };
                }
                if transposed {
                    factored.solve_transposed(&mut side)
                } else {
                    factored.solve(&mut side)
                }
                for (x, &(_, row, vm)) in x.iter_mut().zip(loads.iter()) {
                    *x = if transposed { side[row].1 } else { side[row].1 * vm };
                }
            })
        };
        let (rights, lefts) = (search(false)?, search(true)?);
        let mode = |right: &Eigenpair| {
            let distance = |left: &Eigenpair| (left.value - right.value).norm_sqr();
            let left = lefts.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
            let products = || left.vector.iter().zip(&right.vector).map(|(left, right)| left * right);
            let total: Complex64 = products().sum();
            let mut participation = vec![f64::NAN; point.flow.v.len()];
            for (product, &(bus, ..)) in products().zip(loads.iter()) {
                participation[bus] = (product / total).re;
            }
            Some(Mode { eigenvalue: right.value.inv() + shift, participation })
        };
        rights.iter().map(mode).collect()
    }
}

/// Factorises with `shift` taken from the reduced Jacobian's diagonal. A susceptance b does just
/// that: it adds −2bV to a bus's ∂Q/∂V, and changes no other derivative.
fn factorise<'a>(
    jacobian: &'a mut Jacobian<f64>,
    loads: &[(usize, usize, f64)],
    point: &Point,
    shift: f64,
) -> Factored<'a, f64> {
    let shunts = loads
        .iter()
        .map(|&(_, row, vm)| (point.grid.admittance.row(row).start, Complex64::new(0.0, shift / (2.0 * vm))));
    jacobian.set_network(0, point.admittance_changes().chain(shunts));
    jacobian.factorise(|_| true)
}
