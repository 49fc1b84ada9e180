//! `d-prime`: the D′ matrix method (Rodrigues, Prada and da Silva, 2010).
//!
//! D′ is the Jacobian reduced to one bus. Its determinant is negative when the bus is on the lower
//! half of its P–V curve, where voltage controls act the wrong way round.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::negative_reactance::{self, NegativeReactances, NoLoad};
use super::{Details, Stability};
use crate::Result;
use crate::numerics::block::Block;
use crate::numerics::jacobian::{Balance, Jacobian};
use crate::numerics::lanes::{ForAnyWidth, Real};
use crate::numerics::two_bus;
use crate::point::{Grid, Point};
use crate::stages::Setup;

/// Finds, for every PQ and PV bus, the margin in % between its power and the most it could carry.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// The buses that can make a state unstable: `all`, or `load-buses`, which are PQ or at a reactive limit.
    pub judge: Judged,
}

/// The buses that have a margin.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
#[non_exhaustive]
pub enum Judged {
    /// Every PQ and PV bus.
    #[default]
    All,
    /// The PQ buses, and those at a reactive limit.
    LoadBuses,
}

#[derive(Clone)]
struct DPrime<R> {
    jacobian: Jacobian<R>,
    /// By row.
    margins: Vec<R>,
    judge: Judged,
    no_load: Option<NoLoad<R>>,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Stability>> {
    setup.require_ac("d-prime")?;
    let negative = NegativeReactances::of(&setup.grid.network)?;
    setup.notes.extend(negative.as_ref().map(|negative| {
        format!(
            "Load buses that end a branch of negative reactance, where a negative D′ counts only past a nose: {}. `gridrisk stability` lists those passed over.",
            negative.ends_in_words(&setup.grid.network)
        )
    }));
    if options.judge == Judged::LoadBuses {
        setup.notes.push("d-prime does not judge the buses that hold their voltage.".into());
    }
    Ok(setup.grid.instruction_set.specialise(Builder(&setup.grid, options.judge, negative)))
}

struct Builder<'a>(&'a Grid, Judged, Option<NegativeReactances>);

impl ForAnyWidth for Builder<'_> {
    type Output = Box<dyn Stability>;

    fn build<R: Real>(self, zero: R) -> Self::Output {
        let Self(grid, judge, negative) = self;
        Box::new(DPrime {
            jacobian: Jacobian::new(grid.admittance.clone(), zero),
            margins: vec![zero; grid.network.buses.len()],
            judge,
            no_load: negative.map(|negative| NoLoad::new(negative, zero)),
        })
    }
}

/// Writes each row's margin, and returns for each lane whether they can be trusted.
fn find_margins<R: Real>(jacobian: &mut Jacobian<R>, margins: &mut [R]) -> Vec<bool> {
    // The margin does not see the scale of D′, so the adjugate serves where the inverse may not exist.
    jacobian.responses(
        #[inline(always)]
        |row, response| margins[row] = two_bus::margin(&response.power.times(&response.voltage.adjugate())),
    )
}

impl<R: Real> DPrime<R> {
    fn assess_lanes(&mut self, points: &mut [&mut Point]) {
        for (lane, point) in points.iter().enumerate() {
            point.linearise_in(&mut self.jacobian, lane);
        }
        let margins = &mut self.margins;
        let trusted = find_margins(&mut self.jacobian, margins);
        for (lane, point) in points.iter_mut().enumerate() {
            if !trusted[lane] {
                let responses = self.jacobian.responses_with_pivoting(lane);
                for (row, margin) in margins.iter_mut().enumerate() {
                    // A singular Jacobian is the nose itself.
                    *margin.lane_mut(lane) = responses.as_ref().map_or(0.0, |all| {
                        two_bus::margin(&all[row].power.times(&all[row].voltage.adjugate()))
                    });
                }
            }
            for (margin, &bus) in margins.iter().zip(point.grid.admittance.pattern().nodes()) {
                let balance = point.flow.roles[bus as usize].balance();
                if balance == Balance::Both || (balance == Balance::Real && self.judge == Judged::All) {
                    point.margins.by_bus[bus as usize] = margin.lane(lane);
                }
            }
        }
        self.pass_over_negative_reactances(points);
        points.iter_mut().for_each(|point| point.margins.take_least_of_buses());
    }

    /// Short of a nose, a negative D′ beside a negative reactance is that branch's doing. Past one, the
    /// buses that fail are those whose sign has turned since no load.
    fn pass_over_negative_reactances(&mut self, points: &mut [&mut Point]) {
        let Some(no_load) = &mut self.no_load else { return };
        let seen: Vec<&Point> = points.iter().map(|point| &**point).collect();
        let past_nose = no_load.are_past_nose(&seen, &mut self.jacobian);
        if past_nose.contains(&true) {
            find_margins(&mut no_load.jacobian, &mut self.margins);
        }
        for (lane, point) in points.iter_mut().enumerate() {
            for bus in no_load.reactances.ends(point) {
                let margin = &mut point.margins.by_bus[bus];
                let was_negative = !past_nose[lane] || self.margins[no_load.row_of(bus)].lane(lane) < 0.0;
                if was_negative && *margin <= 0.0 {
                    *margin = f64::NAN;
                } else if was_negative && past_nose[lane] {
                    *margin = -*margin;
                }
            }
        }
    }

    /// D′ by (θ, ΔV/V), for each bus.
    fn reduced_jacobians(&mut self, point: &Point) -> Vec<Block<f64>> {
        let pattern = point.grid.admittance.pattern();
        let mut by_row = vec![Block::zero(0.0); pattern.size()];
        point.linearise_in(&mut self.jacobian, 0);
        if !self.jacobian.responses(|row, response| by_row[row] = response.reduced().lane(0))[0] {
            by_row.fill(Block::zero(0.0));
            let responses = self.jacobian.responses_with_pivoting(0).unwrap_or_default();
            by_row.iter_mut().zip(responses).for_each(|(reduced, response)| *reduced = response.reduced());
        }
        (0..pattern.size()).map(|bus| by_row[pattern.row_of(bus)]).collect()
    }
}

impl<R: Real> Stability for DPrime<R> {
    fn assess(&mut self, point: &mut Point) -> Result<()> {
        self.assess_batch(&mut [point])
    }

    fn assess_batch(&mut self, points: &mut [&mut Point]) -> Result<()> {
        points.chunks_mut(R::LANES).for_each(|points| self.assess_lanes(points));
        Ok(())
    }

    fn details(&mut self, point: &Point) -> Result<Details> {
        let reduced = self.reduced_jacobians(point);
        let margins = &point.margins.by_bus;
        let determinant = |bus: usize| {
            if margins[bus].is_nan() {
                f64::NAN
            } else {
                reduced[bus].determinant() / point.flow.v[bus].norm()
            }
        };
        let mut details = Details::new(margins.clone());
        details.buses.insert("det".into(), (0..margins.len()).map(determinant).collect());
        if let Some(bus) = point.margins.critical_bus {
            describe_equivalent(point, bus, &reduced[bus], &mut details);
        }
        if let Some(no_load) = &self.no_load {
            let mut passed = no_load.reactances.ends(point);
            passed.retain(|&bus| margins[bus].is_nan());
            let ids = passed.iter().map(|&bus| point.network().buses[bus].id);
            details.figures.insert("passed_over".into(), ids.collect());
            details.words.push(format!(
                "Buses passed over, whose D′ is negative only for the negative reactance that they end: {}.",
                negative_reactance::in_words(&passed, point.network())
            ));
        }
        Ok(details)
    }
}

fn describe_equivalent(point: &Point, bus: usize, reduced: &Block<f64>, details: &mut Details) {
    let (id, base, v) = (point.network().buses[bus].id, point.network().base_mva, point.flow.v[bus]);
    let (injection, limit) = two_bus::injection_and_limit(reduced);
    let (s, s_max, y) = (injection.lane(0) * base, limit.lane(0).norm() * base, limit.lane(0) / v.norm_sqr());
    let source = two_bus::source(reduced, v);
    details.words.push(format!(
        "Two-bus equivalent of bus {id}, at {:.4} pu: it injects {:.1} MW and {:.1} Mvar, so S = {:.1} MVA against Smax = {s_max:.1} MVA; Y22 = {y:.4} pu.",
        v.norm(), s.re, s.im, s.norm(),
    ));
    details.words.push(source.map_or("No source voltage was found for it.".into(), |source| {
        let (vm, va) = source.voltage.to_polar();
        format!(
            "Its source voltage is {vm:.4} pu at {:.2}°, behind a series admittance of {:.4} pu.",
            va.to_degrees(),
            source.series
        )
    }));
    let source = source.map(|source| {
        json!({"vm": source.voltage.norm(), "va": source.voltage.arg().to_degrees(), "g": source.series.re, "b": source.series.im})
    });
    let equivalent = json!({
        "bus": id, "vm": v.norm(), "va": v.arg().to_degrees(), "p_mw": s.re, "q_mvar": s.im,
        "s_mva": s.norm(), "s_max_mva": s_max, "g22": y.re, "b22": y.im, "source": source,
    });
    details.figures.insert("equivalent".into(), equivalent);
}
