//! Successive linear programs, tier by tier.

use num_complex::Complex64;

use super::control::{Device, Tier};
use super::flow::Flow;
use super::limit::Quantity;
use super::optimiser::Optimiser;
use super::problem::Problem;
use crate::network::LoadClass;
use crate::point::Point;

/// An excess below this is none.
pub const MET: f64 = 1e-6;
const MAX_ROUNDS: u32 = 60;
/// After this many steps that each expect to meet the limits, the steps are made to shrink.
const FREE_ROUNDS: i32 = 6;
/// How much more than it must a limit that cannot be met is widened: 0.01 pu of voltage, or 10 Mvar.
const WIDENING: f64 = 0.1;

/// A setting of the controls, and its power flow.
#[derive(Clone)]
pub struct Iterate {
    pub values: Vec<f64>,
    pub point: Point,
    /// For each limit, how far the point is past it.
    pub excesses: Vec<f64>,
}

impl Iterate {
    /// The share that is left of the fictitious sources, which are the last control.
    pub fn sources(&self) -> f64 {
        self.values[self.values.len() - 1]
    }

    pub fn meets_limits(&self) -> bool {
        self.sources() == 0.0 && self.excesses.iter().all(|&excess| excess <= MET)
    }

    fn excess(&self) -> f64 {
        self.excesses.iter().map(|excess| excess.max(0.0)).sum()
    }
}

pub struct Search<'a> {
    pub problem: Problem,
    pub flow: &'a mut Flow,
    pub optimiser: &'a mut Optimiser,
    /// The scale of each control.
    pub scales: Vec<f64>,
    /// The tiers that have controls, in order.
    pub tiers: Vec<Tier>,
    /// For each limit, whether a point has come near to it.
    pub watched: Vec<bool>,
    /// Whether any limit had to be widened.
    pub widened: bool,
    cutoff: f64,
    /// What a MVA of fictitious sources costs, in MW of shed load.
    pub urgency: f64,
}

impl<'a> Search<'a> {
    pub fn new(problem: Problem, flow: &'a mut Flow, optimiser: &'a mut Optimiser, cutoff: f64) -> Self {
        let mut tiers: Vec<Tier> = problem.controls.iter().map(|control| control.tier).collect();
        tiers.sort();
        tiers.dedup();
        let scales = problem.controls.iter().map(|control| control.device.scale()).collect();
        Self {
            watched: vec![false; problem.limits.len()],
            problem,
            flow,
            optimiser,
            scales,
            tiers,
            widened: false,
            cutoff,
            urgency: 5.0,
        }
    }

    fn dearest(tier: Tier) -> f64 {
        tier.max(Tier::Shed(LoadClass::Interruptible)).cost()
    }

    /// What a unit of excess costs while `tier` is open: far more than any way of removing it.
    pub fn penalty(tier: Tier) -> f64 {
        1000.0 * Self::dearest(tier)
    }

    /// What moving a control by its scale costs while `tier` is open.
    pub fn price(&self, at: usize, tier: Tier) -> f64 {
        match &self.problem.controls[at] {
            control if control.device != Device::Sources => control.tier.cost() * control.weight,
            _ => {
                self.urgency
                    * Self::dearest(tier)
                    * self.flow.size_of_sources(&self.problem).max(1.0)
                    * self.scales[at]
            }
        }
    }

    fn cost(&self, values: &[f64], tier: Tier) -> f64 {
        let moved = |at: usize| (values[at] - self.problem.controls[at].rest).abs() / self.scales[at];
        (0..values.len()).map(|at| self.price(at, tier) * moved(at)).sum()
    }

    pub fn is_better(&self, a: &Iterate, b: &Iterate, tier: Tier) -> bool {
        let merit = |it: &Iterate| {
            (
                !it.meets_limits(),
                it.sources(),
                self.cost(&it.values, tier) + Self::penalty(tier) * it.excess(),
            )
        };
        merit(a) < merit(b)
    }

    fn measure(&self, values: Vec<f64>, point: Point) -> Iterate {
        Iterate {
            excesses: self.problem.limits.iter().map(|limit| limit.excess(&point)).collect(),
            values,
            point,
        }
    }

    /// The iterate at `values`, if the power flow reaches it from `near`.
    pub fn reach(&mut self, values: Vec<f64>, near: &Point) -> Option<Iterate> {
        let mut point = self.problem.point_at(&values);
        point.flow.clone_from(&near.flow);
        self.flow
            .solve(&self.problem, &mut point, values[values.len() - 1])
            .then(|| self.measure(values, point))
    }

    /// The first iterate, from the voltages `v`. Where that has no solution, sources make it one.
    pub fn start(&mut self, v: &[Complex64], may_solve: bool) -> Iterate {
        let mut values: Vec<f64> = self.problem.controls.iter().map(|control| control.start).collect();
        let mut point = self.problem.point_at(&values);
        point.topology.buses_in(self.problem.island).for_each(|bus| point.flow.v[bus] = v[bus]);
        self.flow.clear_sources();
        if may_solve && let Some(solved) = self.reach(values.clone(), &point) {
            return solved;
        }
        self.flow.place_sources(&self.problem, &mut point);
        values.last_mut().into_iter().for_each(|sources| *sources = 1.0);
        self.measure(values, point)
    }

    /// Widens the voltage and Mvar limits that not even shedding meets, so that no load is shed for
    /// the little that it does for them.
    pub fn widen(&mut self, mut now: Iterate, tier: Tier) -> Iterate {
        for _ in (0..2).filter(|_| matches!(tier, Tier::Shed(_))) {
            let mut any = false;
            for (limit, excess) in self.problem.limits.iter_mut().zip(&mut now.excesses) {
                if *excess > MET && matches!(limit.quantity, Quantity::Voltage(_) | Quantity::Mvar(_)) {
                    limit.bound += *excess + WIDENING;
                    (*excess, any) = (-WIDENING, true);
                }
            }
            if any {
                self.widened = true;
                now = self.descend(now, tier);
            }
        }
        now
    }

    /// Opens one tier after another, from `first`, until the limits are met.
    pub fn escalate(&mut self, mut now: Iterate, first: Tier) -> (Iterate, Tier) {
        let mut reached = first;
        for tier in self.tiers.clone().into_iter().filter(|&tier| tier >= first) {
            (now, reached) = (self.descend(now, tier), tier);
            if now.meets_limits() {
                break;
            }
        }
        (now, reached)
    }

    /// Steps with the controls of `tier` and below until no step promises anything.
    pub fn descend(&mut self, mut now: Iterate, tier: Tier) -> Iterate {
        let (mut reach, mut last_moves) = (vec![1.0; now.values.len()], vec![0.0; now.values.len()]);
        let (mut best, mut cutoff, mut cleared) = (now.clone(), self.cutoff, 0);
        // There is no hurry to give up when no dearer tier is left.
        let patience = if self.tiers.last() == Some(&tier) { 0.002 } else { 0.02 };
        for _ in 0..MAX_ROUNDS {
            let Ok(step) = self.step(&now, tier, &reach, cutoff) else { break };
            let (cost, penalty) = (self.cost(&now.values, tier), Self::penalty(tier));
            let saving = cost - self.cost(&step.values, tier);
            let is_stuck = match now.meets_limits() {
                true => saving <= 1e-3 * cost + 1e-3,
                false => {
                    let at = reach.len() - 1;
                    let sources = self.price(at, tier) * now.sources() / self.scales[at];
                    !(step.clears && step.values[at] == 0.0)
                        && saving + penalty * step.relief <= patience * (sources + penalty * now.excess())
                }
            };
            // Only the full model may say that there is no more to gain, so the reduction costs nothing.
            if step.is_reduced && (is_stuck || !step.clears) {
                cutoff = 0.0;
                continue;
            } else if is_stuck {
                break;
            }
            let Some((next, fraction)) = self.advance(&now, &step.values) else { break };
            cleared += i32::from(step.clears && next.sources() == 0.0);
            let longest = if step.clears { 4.0 * 0.6f64.powi((cleared - FREE_ROUNDS).max(0)) } else { 4.0 };
            for (at, (reach, last)) in reach.iter_mut().zip(&mut last_moves).enumerate() {
                let moved = (step.values[at] - now.values[at]) / self.scales[at];
                // A control that turns round has overshot; one that keeps to its full reach needs more.
                if moved * *last < 0.0 {
                    *reach = (*reach).min(moved.abs().max(last.abs())) * 0.5;
                } else if moved * *last > 0.0 && moved.abs() > 0.99 * *reach {
                    *reach *= 1.5;
                }
                *reach = (*reach * fraction).min(longest).max(1e-5);
                *last = if moved == 0.0 { *last } else { moved };
            }
            now = next;
            if self.is_better(&now, &best, tier) {
                best = now.clone();
            }
        }
        best
    }

    /// Goes as far towards `target` as the power flow follows, and says what fraction that was.
    fn advance(&mut self, now: &Iterate, target: &[f64]) -> Option<(Iterate, f64)> {
        [1.0, 0.5, 0.25, 0.1, 0.03].into_iter().find_map(|fraction: f64| {
            let between = |(&from, &to): (&f64, &f64)| to + (1.0 - fraction) * (from - to);
            Some((self.reach(now.values.iter().zip(target).map(between).collect(), &now.point)?, fraction))
        })
    }
}
