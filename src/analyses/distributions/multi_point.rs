//! Multi-point linearisation: a linear model of its own in each cell of a grid over the variables.
//!
//! A cell's slopes are secants through full solutions a deviation either side of its expected load.
//! So they hold whatever happens there: a redispatch, a unit at a reactive limit, a turn from up to down.

use super::actions::Actions;
use super::convolution::Convolution;
use super::model::Model;
use super::quantities::{Meter, Quantity};
use super::record::Record;
use super::variables::{Outcome, Variable};
use crate::error::require;
use crate::numerics::mixture::{Mixture, Piece};
use crate::stages::sampling::Evaluate;
use crate::{Error, Result};

const MAX_CELLS: usize = 100_000;
/// The slices in which a variable is convolved within a segment, and the bins to a deviation.
const SLICES: usize = 8;
const BINS: f64 = 4.0;
/// How many deviations the even segments of a Gaussian variable cover, and the slices of an outer one.
const REACH: f64 = 3.6;
const OUTER_WIDTH: f64 = 3.0;

/// A variable within one segment.
#[derive(Debug)]
struct Segment {
    whole: Piece,
    /// Its distribution there, about its mean.
    offsets: Mixture,
}

/// For each variable, its segments. A cell takes one of each.
#[derive(Debug)]
pub struct Cells(Vec<Vec<Segment>>);

impl Cells {
    pub fn new(variables: &[Variable], segments: Option<u32>) -> Result<Self> {
        require(segments.is_none_or(|count| (1..=1000).contains(&count)), "segments", "from 1 to 1000")?;
        let usual = [16, 16, 10, 6, 4, 4].get(variables.len()).copied().unwrap_or(2);
        let count = segments.unwrap_or(usual) as usize;
        if count.checked_pow(variables.len() as u32).is_none_or(|cells| cells > MAX_CELLS) {
            let cause = format!(
                "{count} segments of {} variables make more than the limit of {MAX_CELLS} cells",
                variables.len()
            );
            return Err(Error::option("segments", cause));
        }
        let cut = |variable: &Variable| {
            let segment = |ends: &[f64]| {
                let inner = |end: f64, other: f64| match (end.is_finite(), other.is_finite()) {
                    (true, _) => end,
                    (false, true) => other + OUTER_WIDTH.copysign(end),
                    (false, false) => OUTER_WIDTH.copysign(end),
                };
                let (from, to) = (inner(ends[0], ends[1]), inner(ends[1], ends[0]));
                let between = (1..SLICES).map(|slice| from + (to - from) * slice as f64 / SLICES as f64);
                let mut offsets = variable
                    .shape
                    .pieces(&std::iter::once(ends[0]).chain(between).chain([ends[1]]).collect::<Vec<_>>());
                let whole = offsets.whole();
                for piece in &mut offsets.0 {
                    (piece.probability, piece.mean) =
                        (piece.probability / whole.probability, piece.mean - whole.mean);
                }
                Segment { whole, offsets }
            };
            variable.shape.edges(count, REACH.min((count as f64).sqrt())).windows(2).map(segment).collect()
        };
        Ok(Self(variables.iter().map(cut).collect()))
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(Vec::len).product()
    }

    fn segments(&self, cell: usize) -> Vec<&Segment> {
        let pick = |rest: &mut usize, segments: &'_ Vec<Segment>| {
            let position = *rest % segments.len();
            *rest /= segments.len();
            Some(position)
        };
        self.0.iter().scan(cell, pick).zip(&self.0).map(|(position, segments)| &segments[position]).collect()
    }

    /// A cell's probability, and the expected outcome within it.
    pub fn centre(&self, cell: usize) -> (f64, Outcome) {
        let segments = self.segments(cell);
        let values = segments.iter().map(|segment| segment.whole.mean).collect();
        (
            segments.iter().map(|segment| segment.whole.probability).product(),
            Outcome { values, out: Vec::new() },
        )
    }

    pub fn run(
        &self,
        cell: usize,
        model: &Model,
        meter: &mut Meter,
        stages: &mut dyn Evaluate,
        record: &mut Record,
    ) -> Result<()> {
        let (segments, (probability, centre)) = (self.segments(cell), self.centre(cell));
        let mut outcomes = vec![centre.clone(); 1 + 2 * segments.len()];
        for (variable, segment) in segments.iter().enumerate() {
            outcomes[1 + 2 * variable].values[variable] -= segment.whole.variance.sqrt();
            outcomes[2 + 2 * variable].values[variable] += segment.whole.variance.sqrt();
        }
        let points = model.solve(&outcomes, stages)?;
        let readings: Vec<Option<Vec<f64>>> =
            points.iter().map(|point| point.is_solved().then(|| meter.read(point))).collect();
        let Some(values) = &readings[0] else {
            record.add_weight(probability, probability);
            return Ok(());
        };
        let failures = &model.uncertainty.failures;
        let actions = model.rules.economic.then(|| Actions {
            first_row: cell * (1 + failures.iter().flatten().count()),
            probability,
            unhindered: model.dispatch_economically(std::slice::from_ref(&centre), false).remove(0),
        });
        let intact: f64 =
            failures.iter().map(|states| 1.0 - states.iter().map(|state| state.1).sum::<f64>()).product();
        actions.iter().for_each(|actions| actions.keep(0, intact, &points[0], record.ledger));
        let convolution = Convolution::new(model, &centre, values, meter, stages, |outage, share, point| {
            actions.iter().for_each(|actions| actions.keep(1 + outage, share, point, record.ledger));
        })?;
        record.add_weight(probability, probability * (1.0 - convolution.solvable));
        for (quantity, &value) in values.iter().enumerate() {
            let (mut mean, mut terms) = (value, Vec::new());
            for (segment, sides) in segments.iter().zip(readings[1..].chunks(2)) {
                let change = |side: &Option<Vec<f64>>| side.as_ref().map(|values| values[quantity] - value);
                let (below, above) = match (change(&sides[0]), change(&sides[1])) {
                    (Some(below), Some(above)) => (below, above),
                    (Some(below), None) => (below, -below),
                    (None, above) => above.map_or((0.0, 0.0), |above| (-above, above)),
                };
                // The secant lies off the centre by as much as the curvature moves the mean.
                mean += (below + above) / 2.0;
                terms.push(segment.offsets.scaled((above - below) / (2.0 * segment.whole.variance.sqrt())));
            }
            let start = Mixture(vec![Piece::single(1.0, mean)]);
            let (kind, (lower, upper)) = (meter.quantities[quantity], meter.limits[quantity]);
            let mut bounds = model.bounds(kind);
            // A limit that the dispatch kept in every solution of the cell is taken to hold throughout it.
            let seen = || {
                readings.iter().flatten().map(|values| values[quantity]).chain(convolution.outcomes(quantity))
            };
            let is_kept =
                model.rules.economic || (model.rules.redispatch && matches!(kind, Quantity::Mva(_)));
            if is_kept && seen().all(|value| value <= upper + kind.resolution()) {
                bounds.1 = upper;
            }
            if model.rules.economic
                && lower.is_finite()
                && seen().all(|value| value >= lower - kind.resolution())
            {
                bounds.0 = lower;
            }
            let whole = convolution.of(quantity, kind, start, &terms, BINS, bounds);
            record.add_mixture(quantity, &whole, probability * convolution.solvable);
        }
        Ok(())
    }
}
