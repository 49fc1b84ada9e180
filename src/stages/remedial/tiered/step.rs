//! One linear program: the move of the controls that does most for the limits at least cost.

use super::control::{Device, SIZEABLE_MVA, Tier};
use super::limit::Limit;
use super::search::{Iterate, Search};
use crate::numerics::linear_program::{Failure, LinearProgram, Terms, value};

/// A limit gets a row once a point has come this near to it.
const NEAR: f64 = 0.1;
/// The most limits in one program: the worst. Later steps take up the others.
const MAX_ROWS: usize = 200;
/// An effect on a limit below this, for a sizeable move, is left out of its row.
const NEGLIGIBLE: f64 = 1e-6;

/// What a linear program proposes.
pub struct Step {
    pub values: Vec<f64>,
    /// How much less past their limits it expects the quantities to be, in all.
    pub relief: f64,
    /// Whether it expects every limit to hold.
    pub clears: bool,
    /// Whether any control was left out as ineffective.
    pub is_reduced: bool,
}

impl Search<'_> {
    /// Each control of `tier` or below may move by its `reach`, a multiple of its scale.
    pub fn step(&mut self, now: &Iterate, tier: Tier, reach: &[f64], cutoff: f64) -> Result<Step, Failure> {
        let rows = self.watch(now);
        let limits: Vec<&Limit> = rows.iter().map(|&row| &self.problem.limits[row]).collect();
        let mut slopes = self.flow.sensitivities(&self.problem, &now.point, &now.values, &limits);
        slopes
            .iter_mut()
            .for_each(|row| row.iter_mut().zip(&self.scales).for_each(|(slope, scale)| *slope *= scale));
        let mut moves = self.moves(now, tier, reach);
        let is_reduced = self.reduce(now, &rows, &slopes, &mut moves, cutoff);

        // Each move is the sum of two, one on either side of where its control rests.
        let (mut program, mut costs) = (LinearProgram::default(), Terms::new());
        for (at, &(down, up)) in moves.iter().enumerate() {
            let (to_rest, cost) =
                ((self.problem.controls[at].rest - now.values[at]) / self.scales[at], self.price(at, tier));
            let kink = to_rest.clamp(down, up);
            costs.push((program.add_variable(kink, up), cost));
            costs.push((program.add_variable(down - kink, 0.0), -cost));
        }
        let both = |(at, coefficient): (usize, f64)| [(2 * at, coefficient), (2 * at + 1, coefficient)];
        let mut excesses = Vec::new();
        for (&row, slopes) in rows.iter().zip(slopes) {
            let effects = slopes.into_iter().enumerate().filter(|effect| effect.1.abs() > NEGLIGIBLE);
            let effects: Terms = effects.collect();
            let room = -now.excesses[row] - self.problem.limits[row].margin;
            let most: f64 =
                effects.iter().map(|&(at, slope)| (slope * moves[at].0).max(slope * moves[at].1)).sum();
            if most > room {
                let excess = program.add_variable(0.0, f64::INFINITY);
                costs.push((excess, Self::penalty(tier)));
                excesses.push((excess, row));
                program.add_row(
                    effects.into_iter().flat_map(both).chain([(excess, -1.0)]).collect(),
                    f64::NEG_INFINITY,
                    room,
                );
            }
        }
        for (terms, least, most) in &self.problem.ties {
            let sum = value(terms, &now.values);
            let (down, up) = ((least - sum).min(0.0) / SIZEABLE_MVA, (most - sum).max(0.0) / SIZEABLE_MVA);
            program.add_row(terms.iter().copied().flat_map(both).collect(), down, up);
        }
        let x = program.minimise(&costs)?.x;

        let left = |&(excess, row): &(usize, usize)| (x[excess] - self.problem.limits[row].margin).max(0.0);
        let left: f64 = excesses.iter().map(left).sum();
        let before: f64 = rows.iter().map(|&row| now.excesses[row].max(0.0)).sum();
        let moved = |at: usize| {
            let control = &self.problem.controls[at];
            let value = now.values[at] + (x[2 * at] + x[2 * at + 1]) * self.scales[at];
            control.snapped(value, 1e-9 * self.scales[at])
        };
        Ok(Step {
            values: (0..moves.len()).map(moved).collect(),
            relief: before - left,
            clears: left < 1e-7,
            is_reduced,
        })
    }

    /// The limits that get a row.
    fn watch(&mut self, now: &Iterate) -> Vec<usize> {
        self.watched.iter_mut().zip(&now.excesses).for_each(|(watched, &excess)| *watched |= excess > -NEAR);
        let mut rows: Vec<usize> = (0..self.watched.len()).filter(|&row| self.watched[row]).collect();
        rows.sort_by(|&a, &b| now.excesses[b].total_cmp(&now.excesses[a]));
        rows.truncate(MAX_ROWS);
        rows
    }

    /// How far each control may move down and up, in its scale.
    fn moves(&self, now: &Iterate, tier: Tier, reach: &[f64]) -> Vec<(f64, f64)> {
        let range = |at: usize| {
            let (control, value) = (&self.problem.controls[at], now.values[at]);
            let [down, up] = [control.range.0, control.range.1].map(|end| (end - value) / self.scales[at]);
            match control.device {
                _ if control.tier > tier => (0.0, 0.0),
                // It follows the controls that it sums.
                Device::Interchange(_) => (down, up),
                Device::Sources => (down.max(-reach[at]), 0.0),
                _ => (down.max(-reach[at]), up.min(reach[at])),
            }
        };
        (0..reach.len()).map(range).collect()
    }

    /// Pins the controls at rest that do little for any broken limit, beside the best of their tier.
    fn reduce(
        &self,
        now: &Iterate,
        rows: &[usize],
        slopes: &[Vec<f64>],
        moves: &mut [(f64, f64)],
        cutoff: f64,
    ) -> bool {
        let controls = &self.problem.controls;
        let is_exempt = |at: usize| matches!(controls[at].device, Device::Interchange(_) | Device::Sources);
        let mut kept: Vec<bool> =
            (0..moves.len()).map(|at| is_exempt(at) || now.values[at] != controls[at].rest).collect();
        for (_, slopes) in rows.iter().zip(slopes).filter(|(row, _)| now.excesses[**row] > 0.0) {
            let help = |at: usize| match moves[at] {
                (down, _) if down < 0.0 && slopes[at] > 0.0 => slopes[at],
                (_, up) if up > 0.0 && slopes[at] < 0.0 => -slopes[at],
                _ => 0.0,
            };
            for &tier in &self.tiers {
                let peers = || (0..moves.len()).filter(|&at| controls[at].tier == tier && !is_exempt(at));
                let best = peers().map(help).fold(0.0, f64::max);
                peers().for_each(|at| kept[at] |= help(at) > cutoff * best);
            }
        }
        let mut any = false;
        for (moves, _) in moves.iter_mut().zip(kept).filter(|(_, kept)| !kept && cutoff > 0.0) {
            any |= std::mem::take(moves) != (0.0, 0.0);
        }
        any
    }
}
