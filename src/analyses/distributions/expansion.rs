//! The power flow expanded about the expected load: a slope for each variable, and the units' answer.

use num_complex::Complex64;

use super::model::{Model, Rules, mvar_per_mw};
use super::quantities::Meter;
use super::tangent::{self, Change, Tangent};
use super::variables::{Outcome, Variable};
use crate::point::Point;
use crate::solve::slack::excess_mw;
use crate::stages::sampling::Evaluate;
use crate::{Error, Result};

/// How many deviations of the total load away its curvature is measured. It is the outer node of the
/// three-point Gauss–Hermite rule, so that the mean is right to the fifth order.
const CURVATURE_REACH: f64 = 1.732_050_807_568_877_2;

/// The *figures* are the quantities, then P and Q at each end of the branches that have an MVA or a current among
/// them, and then what each island's slack gives beyond its schedule.
pub struct Expansion {
    pub values: Vec<f64>,
    /// For each variable, the slope of each figure before the units answer it.
    pub by_variable: Vec<Vec<f64>>,
    pub islands: Vec<Answer>,
}

/// How the units of one island answer. Pairs are for a fall and for a rise.
pub struct Answer {
    /// For each variable, the MW that it asks of them.
    pub asked: Vec<f64>,
    /// For each figure, its coefficient of those MW, and of their square.
    pub slopes: [Vec<f64>; 2],
    pub curvatures: [Vec<f64>; 2],
}

fn figures(meter: &mut Meter, point: &Point) -> Vec<f64> {
    let mut figures = meter.read(point);
    let ends = meter.quantities.iter().filter_map(|quantity| quantity.ends(point));
    figures.extend(ends.flatten().flat_map(|end| [end.re, end.im]));
    let excess = |slack: Option<usize>| slack.map_or(0.0, |slack| excess_mw(point, slack));
    figures.extend(point.topology.islands.iter().map(|island| excess(island.slack)));
    figures
}

impl Expansion {
    /// The tangent at a solved point of the model.
    pub fn new(model: &Model, point: &Point, meter: &mut Meter) -> Result<Self> {
        let (topology, variables, values) =
            (&point.topology, &model.uncertainty.variables, figures(meter, point));
        let mut jacobian = tangent::jacobian(point);
        let mut tangent = Tangent::new(point, &mut jacobian);
        let mut slopes = |change: Change| tangent.slopes(&change, |point| figures(meter, point));
        let of_loads = |variable: &Variable| {
            let moved =
                variable.mw.iter().enumerate().filter(|&(bus, &mw)| mw != 0.0 && topology.is_live(bus));
            let loads = moved
                .map(|(bus, &mw)| (bus, Complex64::new(mw, mw * mvar_per_mw(&point.network().buses[bus]))));
            Change { loads: loads.collect(), ..Change::default() }
        };
        let by_variable: Vec<Vec<f64>> =
            variables.iter().map(|variable| slopes(of_loads(variable))).collect();
        if by_variable.iter().flatten().any(|slope| !slope.is_finite()) {
            return Err(Error::Failed("the base case is at its nose, so it has no linear model".into()));
        }
        let answer = |island: usize| {
            let excess = values.len() - topology.islands.len() + island;
            let of_side = |is_rise: bool| {
                let slopes = slopes(Change {
                    schedules: model.factors.shares(point, island, is_rise),
                    ..Change::default()
                });
                // With the losses shared, the units move until the slack is back on its schedule.
                let relieved = if model.rules.share_losses { -slopes[excess] } else { 1.0 };
                slopes.iter().map(|slope| slope / relieved).collect()
            };
            let asked = |(variable, slopes): (&Variable, &Vec<f64>)| match model.rules.share_losses {
                true => slopes[excess],
                false => topology.buses_in(island).map(|bus| variable.mw[bus]).sum(),
            };
            Answer {
                asked: variables.iter().zip(&by_variable).map(asked).collect(),
                slopes: [false, true].map(of_side),
                curvatures: [vec![0.0; values.len()], vec![0.0; values.len()]],
            }
        };
        let islands = topology.live_islands().map(answer).collect();
        Ok(Self { values, by_variable, islands })
    }

    /// Bends it along each island's total load, through one more power flow on each side. Returns
    /// whether those all had a solution.
    pub fn bend(
        &mut self,
        model: &Model,
        point: &Point,
        meter: &mut Meter,
        stages: &mut dyn Evaluate,
    ) -> Result<bool> {
        let mut are_solved = true;
        let rules = Rules { redispatch: false, ..model.rules };
        let about = Model { base: point.clone(), rules, ..model.clone() };
        for island in &mut self.islands {
            let deviation = island.asked.iter().map(|mw| mw * mw).sum::<f64>().sqrt();
            for (side, sign) in [-1.0, 1.0].into_iter().enumerate().filter(|_| deviation > 1e-3) {
                let mw = sign * CURVATURE_REACH * deviation;
                // The likeliest values of the variables that ask for so much.
                let values: Vec<f64> =
                    island.asked.iter().map(|asked| asked * mw / (deviation * deviation)).collect();
                let solved =
                    about.solve(&[Outcome { values: values.clone(), out: Vec::new() }], stages)?.remove(0);
                are_solved &= solved.is_solved();
                for (figure, found) in
                    solved.is_solved().then(|| figures(meter, &solved)).into_iter().flatten().enumerate()
                {
                    let own: f64 = self
                        .by_variable
                        .iter()
                        .zip(&values)
                        .map(|(slopes, value)| slopes[figure] * value)
                        .sum();
                    let straight = self.values[figure] + own + island.slopes[side][figure] * mw;
                    let is_noise = (found - straight).abs() < 1e-9;
                    island.curvatures[side][figure] =
                        if is_noise { 0.0 } else { (found - straight) / (mw * mw) };
                }
            }
        }
        Ok(are_solved)
    }
}
