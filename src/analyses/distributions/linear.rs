//! The linearised method: one expansion at the expected load, with a kink where the units turn from up to down.
//!
//! The side of the kink depends on all the variables at once, so those are convolved together, slice by
//! slice. The Gaussian ones need one axis between them: they ask for one normal amount, and the rest of
//! their effect is independent of that.

use super::Shape;
use super::convolution::{Convolution, grid};
use super::expansion::{Answer, Expansion};
use super::model::Model;
use super::quantities::Meter;
use super::record::{Record, TOO_WIDE};
use super::variables::Outcome;
use crate::Result;
use crate::numerics::mixture::{Mixture, Piece};
use crate::stages::sampling::Evaluate;

/// The most uniform variables. Each is an axis of the grid of slices.
pub const MAX_UNIFORM: usize = 5;
const MAX_AXES: usize = MAX_UNIFORM + 1;
/// About the most cells of that grid, and the most slices of one axis.
const MAX_CELLS: f64 = 4096.0;
const MAX_SLICES: usize = 120;
/// The most deviations of a Gaussian variable that its slices cover, and the bins that a deviation gets.
const REACH: f64 = 6.0;
const BINS: f64 = 12.0;

/// One figure over the grid.
struct Figure {
    value: f64,
    /// For each axis, the MW that it asks of the units, and its own effect.
    axes: Vec<(f64, f64)>,
    /// For a fall and for a rise, the coefficients of those MW and of their square.
    answers: [(f64, f64); 2],
    /// The variance of the Gaussian variables' effect that no axis has.
    rest: f64,
}

/// A figure within one cell: its mean, and its slope along each axis.
type Local = (f64, [f64; MAX_AXES]);

impl Figure {
    fn new(
        figure: usize,
        expansion: &Expansion,
        island: &Answer,
        gaussian: &[usize],
        uniform: &[usize],
    ) -> Self {
        let effect = |&at: &usize| (island.asked[at], expansion.by_variable[at][figure]);
        let sum = |term: fn((f64, f64)) -> f64| gaussian.iter().map(effect).map(term).sum::<f64>();
        let asked = sum(|(asked, _)| asked * asked).sqrt();
        let along = if asked > 0.0 { sum(|(asked, own)| asked * own) / asked } else { 0.0 };
        Self {
            value: expansion.values[figure],
            axes: uniform.iter().map(effect).chain([(asked, along)]).collect(),
            answers: [0, 1].map(|side| (island.slopes[side][figure], island.curvatures[side][figure])),
            rest: (sum(|(_, own)| own * own) - along * along).max(0.0),
        }
    }

    fn within(&self, cell: &[Piece]) -> Local {
        let over_axes = |term: fn(&Piece, &(f64, f64)) -> f64| {
            cell.iter().zip(&self.axes).map(|(slice, axis)| term(slice, axis)).sum::<f64>()
        };
        let (mw, spread) = (
            over_axes(|slice, axis| slice.mean * axis.0),
            over_axes(|slice, axis| slice.variance * axis.0 * axis.0),
        );
        let (slope, curvature) = self.answers[usize::from(mw > 0.0)];
        let mean = self.value
            + over_axes(|slice, axis| slice.mean * axis.1)
            + slope * mw
            + curvature * (mw * mw + spread);
        let along = |axis: usize| {
            self.axes.get(axis).map_or(0.0, |axis| axis.1 + (slope + 2.0 * curvature * mw) * axis.0)
        };
        (mean, std::array::from_fn(along))
    }
}

/// The MVA at the more loaded end, from P and Q at both. A magnitude is far from linear where it is small.
fn apparent(ends: &[Figure], cell: &[Piece]) -> Local {
    let [from, to] = [0, 2].map(|first| {
        let (p, q) = (ends[first].within(cell), ends[first + 1].within(cell));
        let mva = p.0.hypot(q.0);
        (mva, std::array::from_fn(|axis| (p.0 * p.1[axis] + q.0 * q.1[axis]) / mva.max(f64::MIN_POSITIVE)))
    });
    if from.0 >= to.0 { from } else { to }
}

pub fn run(
    model: &Model,
    curvature: bool,
    meter: &mut Meter,
    stages: &mut dyn Evaluate,
    record: &mut Record,
) -> Result<()> {
    let (variables, expected) = (&model.uncertainty.variables, Outcome::default());
    let point = model.solve(std::slice::from_ref(&expected), stages)?.remove(0);
    let mut expansion = Expansion::new(model, &point, meter)?;
    if curvature && !expansion.bend(model, &point, meter, stages)? {
        record.ledger.add(TOO_WIDE, 0, &[1.0]);
    }
    let convolution = Convolution::new(model, &expected, &expansion.values, meter, stages, |_, _, _| {})?;
    record.add_weight(1.0, 1.0 - convolution.solvable);

    let (gaussian, uniform): (Vec<usize>, Vec<usize>) =
        (0..variables.len()).partition(|&at| variables[at].shape == Shape::Gaussian);
    let axes = uniform.len() + usize::from(!gaussian.is_empty());
    let slices = (MAX_CELLS.powf(1.0 / axes.max(1) as f64).round() as usize / 2 * 2).min(MAX_SLICES);
    let sliced =
        |shape: Shape, count: usize| shape.pieces(&shape.edges(count, REACH.min((count as f64).sqrt())));
    let mut sides = vec![sliced(Shape::Uniform, slices); uniform.len()];
    sides.extend((!gaussian.is_empty()).then(|| sliced(Shape::Gaussian, slices)));
    let (cells, normal) = (grid(&sides), sliced(Shape::Gaussian, MAX_SLICES));

    let mut next_end = meter.quantities.len();
    for (position, &quantity) in meter.quantities.iter().enumerate() {
        // Only the units of its own island move it.
        let response = |island: &&Answer| {
            island.slopes.iter().chain(&island.curvatures).map(|by| by[position].abs()).sum::<f64>()
        };
        let Some(island) = expansion.islands.iter().max_by(|a, b| response(a).total_cmp(&response(b))) else {
            continue;
        };
        let figure = |figure: usize| Figure::new(figure, &expansion, island, &gaussian, &uniform);
        let (own, end_count) = (figure(position), if quantity.has_ends() { 4 } else { 0 });
        let ends: Vec<Figure> = (next_end..next_end + end_count).map(figure).collect();
        next_end += end_count;
        let piece = |cell: &Vec<Piece>| {
            let (mean, slopes) = if ends.is_empty() { own.within(cell) } else { apparent(&ends, cell) };
            let variance = cell.iter().zip(slopes).map(|(slice, slope)| slope * slope * slice.variance).sum();
            Piece { probability: cell.iter().map(|slice| slice.probability).product(), mean, variance }
        };
        let kinked = Mixture(cells.iter().map(piece).collect());
        let rest = (own.rest > 1e-12 * kinked.whole().variance).then(|| normal.scaled(own.rest.sqrt()));
        let whole = convolution.of(position, quantity, kinked, rest.as_slice(), BINS, model.bounds(quantity));
        record.add_mixture(position, &whole, convolution.solvable);
    }
    Ok(())
}
