//! Adding up independent effects on a quantity: those of the load variables, and those of failed units and branches.

use super::model::Model;
use super::quantities::{Meter, Quantity};
use super::variables::Outcome;
use crate::Result;
use crate::network::Component;
use crate::numerics::mixture::{Mixture, Piece};
use crate::point::Point;
use crate::stages::sampling::Evaluate;

/// How many outages are solved at once.
const BATCH: usize = 32;
/// More effects than this are kept in single precision, which is still finer than a power flow's tolerance.
const MAX_DOUBLE: usize = 30_000_000;

/// One way in which a unit or a branch fails.
struct Failure {
    probability: f64,
    is_derated: bool,
    /// What it alone does to each quantity, by a full power flow.
    changes: Changes,
}

enum Changes {
    Double(Vec<f64>),
    Single(Vec<f32>),
}

impl Changes {
    fn at(&self, position: usize) -> f64 {
        match self {
            Self::Double(changes) => changes[position],
            Self::Single(changes) => changes[position].into(),
        }
    }
}

/// The effects of the outages at one load.
pub struct Convolution<'a> {
    values: &'a [f64],
    /// For each component that may fail, the failures that have a solution, given that it has no other.
    units: Vec<(Component, Vec<Failure>)>,
    /// The probability that none of those others occurs.
    pub solvable: f64,
}

/// Every choice of one piece from each side.
pub fn grid(sides: &[Mixture]) -> Vec<Vec<Piece>> {
    sides.iter().fold(vec![Vec::new()], |cells, side| {
        cells.iter().flat_map(|cell| side.0.iter().map(move |&piece| [cell, &[piece][..]].concat())).collect()
    })
}

impl<'a> Convolution<'a> {
    /// Solves each outage at the load of `centre`, where the quantities have these `values`. `visit`
    /// sees each that has a solution: its position among all, its probability and its point.
    pub fn new(
        model: &Model,
        centre: &Outcome,
        values: &'a [f64],
        meter: &mut Meter,
        stages: &mut dyn Evaluate,
        mut visit: impl FnMut(usize, f64, &Point),
    ) -> Result<Self> {
        let (mut this, mut positions) = (Self { values, units: Vec::new(), solvable: 1.0 }, 0..);
        for units in model.uncertainty.failures.chunks(BATCH) {
            let outcomes: Vec<_> = units
                .iter()
                .flatten()
                .map(|state| Outcome { out: vec![state.0], ..centre.clone() })
                .collect();
            let mut points = model.solve(&outcomes, stages)?.into_iter();
            for states in units {
                let (mut failures, mut solvable) = (Vec::new(), 1.0);
                for ((&(outage, probability), point), position) in
                    states.iter().zip(&mut points).zip(&mut positions)
                {
                    if model.counts(&point) {
                        visit(position, probability, &point);
                        let after = meter.read(&point);
                        let changes = after.iter().zip(values).map(|(after, before)| after - before);
                        let changes = match model.uncertainty.failures.len() * values.len() > MAX_DOUBLE {
                            true => Changes::Single(changes.map(|change| change as f32).collect()),
                            false => Changes::Double(changes.collect()),
                        };
                        failures.push(Failure {
                            probability,
                            is_derated: outage.derated_mw.is_some(),
                            changes,
                        });
                    } else {
                        solvable -= probability;
                    }
                }
                failures.iter_mut().for_each(|failure| failure.probability /= solvable);
                this.units.push((states[0].0.component, failures));
                this.solvable *= solvable;
            }
        }
        Ok(this)
    }

    /// The value that each outage alone gives the quantity at `position`.
    pub fn outcomes(&self, position: usize) -> impl Iterator<Item = f64> {
        let failures = self.units.iter().flat_map(|unit| &unit.1);
        failures.map(move |failure| self.values[position] + failure.changes.at(position))
    }

    /// The distribution of the quantity at `position`: `start`, plus each of `terms`, plus the outages.
    /// There are about `bins` pieces to a deviation of the first two. The sum stops at its `bounds`.
    pub fn of(
        &self,
        position: usize,
        quantity: Quantity,
        start: Mixture,
        terms: &[Mixture],
        bins: f64,
        bounds: (f64, f64),
    ) -> Mixture {
        // What has failed carries what is left of it, whatever the load and the others do.
        let is_own = |unit: &&(Component, _)| quantity.owner() == Some(unit.0);
        let own = self.units.iter().find(is_own).map_or(&[][..], |unit| &unit.1);
        let outages: Vec<Mixture> = self
            .units
            .iter()
            .filter(|unit| !is_own(unit))
            .map(|(_, failures)| {
                let up =
                    Piece::single(1.0 - failures.iter().map(|failure| failure.probability).sum::<f64>(), 0.0);
                Mixture(
                    failures
                        .iter()
                        .map(|failure| Piece::single(failure.probability, failure.changes.at(position)))
                        .chain([up])
                        .collect(),
                )
            })
            .collect();

        let variance = |terms: &[Mixture]| terms.iter().map(|term| term.whole().variance).sum::<f64>();
        let deviation = (start.whole().variance + variance(terms)).max(0.01 * variance(&outages)).sqrt();
        let (origin, width) = (self.values[position], deviation.max(0.01 * quantity.resolution()) / bins);
        // Effects within a fraction of a bin count by their mean and variance alone.
        let (mut sum, mut slight) = (start, Piece::single(1.0, 0.0));
        for term in terms.iter().chain(&outages) {
            if term.0.iter().all(|piece| piece.mean.abs() < 0.25 * width) {
                (slight.mean, slight.variance) =
                    (slight.mean + term.whole().mean, slight.variance + term.whole().variance);
            } else {
                sum = sum.convolve(&term.0, origin, width);
            }
        }
        sum = sum.convolve(&[slight], origin, width).clamped(bounds);

        let running = 1.0 - own.iter().map(|failure| failure.probability).sum::<f64>();
        sum.0.iter_mut().for_each(|piece| piece.probability *= running);
        let left =
            |failure: &Failure| if failure.is_derated { origin + failure.changes.at(position) } else { 0.0 };
        sum.0.extend(own.iter().map(|failure| Piece::single(failure.probability, left(failure))));
        sum
    }
}
