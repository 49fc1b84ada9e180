//! `var-injection`: the Mvar that would restore voltage in place of shedding (Qin, Wang, Han and Du, 2011).
//!
//! The paper injects in steps of 1% of a bus's reactive load. This finds their limit: each bus that
//! gets Mvar ends just at `v_min`, and every other bus above it.

use nalgebra::{DMatrix, DVector};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::two_stage::{DEFAULT_V_MIN, Solve, conclude, hold_voltage, is_cured, low_buses, shed};
use super::{Remedial, Treatment};
use crate::Result;
use crate::numerics::block::Pair;
use crate::numerics::jacobian::{Balance, Jacobian};
use crate::point::{Action, Point};
use crate::stages::{Setup, Solver};

/// How far above the voltage asked for a bus is aimed, so that rounding leaves none under it, pu.
const CLEARANCE: f64 = 1e-6;
const MAX_CORRECTIONS: usize = 40;
/// On the way up from a lighter load: the first step of load, the least, and the steps of extra voltage.
const LOAD_STEP: f64 = 0.1;
const LEAST_LOAD_STEP: f64 = 0.004;
const VOLTAGE_STEP: f64 = 0.02;
const HIGHEST_VOLTAGE: f64 = 1.05;

/// Sheds in proportion until capacity covers load and losses, then injects Mvar at the buses under v_min.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// The lowest voltage to accept at any bus, pu.
    pub v_min: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self { v_min: DEFAULT_V_MIN }
    }
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Remedial>> {
    hold_voltage("var-injection", options.v_min, setup)?;
    Ok(Box::new(options.clone()))
}

/// A solved point, with the Mvar that hold it up.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Supported {
    /// The point, whose reactive loads are net of the injections.
    pub point: Point,
    /// For each bus, the Mvar injected.
    pub mvar: Vec<f64>,
}

/// The search for the injections, on one schedule.
struct Search<'a, 'b> {
    bare: &'a Point,
    solve: &'a mut Solve<'b>,
}

impl Search<'_, '_> {
    /// The point with `level` of the load and generation, and these injections, if it solves.
    fn at(&mut self, level: f64, mvar: Vec<f64>) -> Result<Option<Supported>> {
        let mut point = self.bare.clone();
        point.schedule.pd.iter_mut().chain(&mut point.schedule.pg).for_each(|mw| *mw *= level);
        point.schedule.qd.iter_mut().zip(&mvar).for_each(|(qd, mvar)| *qd = *qd * level - mvar);
        (self.solve)(&mut [&mut point])?;
        Ok(point.is_solved().then_some(Supported { point, mvar }))
    }

    /// Newton's method on the injections. If it does not settle, the last point that held `target`.
    fn correct(&mut self, mut now: Supported, level: f64, target: f64) -> Result<Supported> {
        let (mut held, mut reach) = (None, 1.0);
        for _ in 0..MAX_CORRECTIONS {
            let is_held = is_cured(&now.point, target);
            let is_tight =
                |bus: usize| now.mvar[bus] == 0.0 || now.point.flow.v[bus].norm() < target + 2.0 * CLEARANCE;
            if is_held && (0..now.mvar.len()).all(is_tight) {
                return Ok(now);
            }
            let Some(wanted) = linear_injections(&now, target + CLEARANCE) else { break };
            let trial =
                now.mvar.iter().zip(wanted).map(|(now, wanted)| now + reach * (wanted - now)).collect();
            match self.at(level, trial)? {
                Some(next) if is_held => {
                    (held, reach) = (Some(std::mem::replace(&mut now, next)), (2.0 * reach).min(1.0))
                }
                Some(next) => (now, reach) = (next, (2.0 * reach).min(1.0)),
                None => reach /= 4.0,
            }
        }
        Ok(held.filter(|_| !is_cured(&now.point, target)).unwrap_or(now))
    }

    /// Reaches the whole load from a lighter one, holding the voltages up on the way.
    fn climb(&mut self, v_min: f64) -> Result<Option<Supported>> {
        let mut level = 1.0;
        let mut now = loop {
            level -= LOAD_STEP;
            match self.at(level, vec![0.0; self.bare.flow.v.len()])? {
                Some(solved) => break self.correct(solved, level, v_min)?,
                None if level < 1.5 * LOAD_STEP => return Ok(None),
                None => {}
            }
        };
        let (mut step, mut target) = (LOAD_STEP, v_min);
        while level < 1.0 {
            let next = (level + step).min(1.0);
            if let Some(solved) = self.at(next, now.mvar.clone())? {
                (now, level) = (self.correct(solved, next, target)?, next);
            } else if step > LEAST_LOAD_STEP {
                step /= 2.0;
            } else if target < HIGHEST_VOLTAGE {
                // The nose lies above the voltage asked for.
                (step, target) = (LOAD_STEP, target + VOLTAGE_STEP);
                now = self.correct(now, level, target)?;
            } else {
                return Ok(None);
            }
        }
        Ok(Some(now))
    }
}

/// The injections, none negative, that would put the low and the supported buses at `target` if
/// voltages were linear in them. `None` if there is no bus to act on.
fn linear_injections(now: &Supported, target: f64) -> Option<Vec<f64>> {
    let (point, pattern) = (&now.point, now.point.grid.admittance.pattern());
    let supported = (0..now.mvar.len()).filter(|&bus| now.mvar[bus] > 0.0);
    let mut buses: Vec<usize> =
        low_buses(point, target).filter(|&bus| now.mvar[bus] == 0.0).chain(supported).collect();
    buses.retain(|&bus| point.flow.roles[bus].balance() == Balance::Both);
    let mut jacobian = Jacobian::new(point.grid.admittance.clone(), 0.0);
    point.linearise_in(&mut jacobian, 0);
    let factors = jacobian.factorise(|_| true);
    let mut response = DMatrix::zeros(buses.len(), buses.len());
    for (column, &source) in buses.iter().enumerate() {
        let mut step = vec![Pair(0.0, 0.0); pattern.size()];
        step[pattern.row_of(source)].1 = 1.0 / point.network().base_mva;
        factors.solve(&mut step);
        buses.iter().enumerate().for_each(|(row, &bus)| {
            response[(row, column)] = step[pattern.row_of(bus)].1 * point.flow.v[bus].norm()
        });
    }
    let by_bus = |value: &dyn Fn(usize) -> f64| {
        DVector::from_iterator(buses.len(), buses.iter().map(|&bus| value(bus)))
    };
    let lift = by_bus(&|bus| target - point.flow.v[bus].norm()) + &response * by_bus(&|bus| now.mvar[bus]);
    let mut active: Vec<usize> = (0..buses.len()).collect();
    let mut wanted = vec![0.0; now.mvar.len()];
    while !active.is_empty() {
        let mvar =
            response.select_rows(&active).select_columns(&active).lu().solve(&lift.select_rows(&active))?;
        if mvar.iter().all(|&mvar| mvar >= 0.0) {
            active.iter().zip(&mvar).for_each(|(&index, &mvar)| wanted[buses[index]] = mvar);
            break;
        }
        active.remove(mvar.imin());
    }
    (wanted != now.mvar).then_some(wanted)
}

/// Sheds what capacity cannot cover, and injects what holds every bus at `v_min`, as far as Mvar can.
/// `None` if no injection gives the point a solution.
pub fn support(start: &Point, v_min: f64, solve: &mut Solve) -> Result<Option<Supported>> {
    let mut bare = start.clone();
    let mut now = Some(Supported { point: start.clone(), mvar: vec![0.0; start.flow.v.len()] })
        .filter(|_| start.is_solved());
    for _ in 0..MAX_CORRECTIONS {
        let mut search = Search { bare: &bare, solve };
        let Some(solved) = now.map_or_else(|| search.climb(v_min), |now| Ok(Some(now)))? else {
            return Ok(None);
        };
        let held = search.correct(solved, 1.0, v_min)?;
        let Some(lighter) = shed(&[&held.point], None, solve)?.remove(0) else { return Ok(Some(held)) };
        // Less load needs fewer Mvar, so the search goes again on what is left.
        bare.schedule.pg.clone_from(&lighter.schedule.pg);
        (0..held.mvar.len())
            .for_each(|bus| bare.schedule.shed(bus, bare.schedule.pd[bus] - lighter.schedule.pd[bus]));
        now = Search { bare: &bare, solve }.at(1.0, held.mvar)?;
    }
    Ok(now)
}

impl Remedial for Options {
    fn treat(&mut self, point: &Point, solver: &mut Solver) -> Result<Treatment> {
        let solve: &mut Solve = &mut |points| solver.solve(points);
        let reached = match is_cured(point, self.v_min) {
            true => shed(&[point], None, solve)?.remove(0),
            false => support(point, self.v_min, solve)?.map(|Supported { mut point, mvar }| {
                for (bus, after) in mvar.into_iter().enumerate().filter(|&(_, mvar)| mvar > 0.0) {
                    let at = format!("bus {}", point.network().buses[bus].id);
                    point.adjustments.actions.push(Action {
                        action: "injection",
                        tier: None,
                        at,
                        before: 0.0,
                        after,
                        unit: "Mvar",
                    });
                }
                point
            }),
        };
        Ok(conclude("var-injection", point, reached, self.v_min))
    }
}
