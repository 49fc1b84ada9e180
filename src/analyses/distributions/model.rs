//! The operating point of any outcome, by full power flows. Every method rests on this one model.
//!
//! The units first make up for those that have failed, by their upward factors. From there they follow
//! the change in the load and the losses, up or down.

use std::sync::Arc;

use super::participation::{Factors, Sharing};
use super::quantities::Quantity;
use super::redispatch;
use super::variables::{Outcome, Uncertainty};
use crate::network::{Bus, Component};
use crate::point::{Point, Role};
use crate::solve::optimal_flow::OptimalFlow;
use crate::solve::slack::{SlackSearch, TOLERANCE_MW, excess_mw};
use crate::stages::sampling::Evaluate;
use crate::{Error, Result};

const MAX_ROUNDS: usize = 20;

#[derive(Debug, Clone, Copy)]
pub struct Rules {
    pub share_losses: bool,
    pub redispatch: bool,
    pub economic: bool,
}

#[derive(Debug, Clone)]
pub struct Model {
    /// The base case before any redispatch, with the slack's units scheduled as they run.
    pub base: Point,
    pub factors: Factors,
    pub uncertainty: Arc<Uncertainty>,
    pub rules: Rules,
}

/// The search for the change in an island's schedule that leaves its slack on schedule.
#[derive(Debug, Clone, Copy, Default)]
struct Search {
    change: f64,
    secant: SlackSearch,
}

impl Model {
    pub fn new(
        mut base: Point,
        uncertainty: Arc<Uncertainty>,
        sharing: &Sharing,
        rules: Rules,
        stages: &mut dyn Evaluate,
    ) -> Result<Self> {
        if !base.is_solved() {
            return Err(Error::Failed(
                "the base case has no power flow solution, so there are no distributions about it".into(),
            ));
        }
        let live = (0..base.flow.v.len()).filter(|&bus| base.topology.is_live(bus));
        let short_mw: f64 =
            live.map(|bus| (base.demand_mw(bus) - base.schedule.pd[bus].max(0.0)).max(0.0)).sum();
        if short_mw > TOLERANCE_MW {
            return Err(Error::Failed(format!(
                "the base case is {short_mw:.1} MW short of capacity, so there are no distributions about it; lower load.scale, or use `method: states`"
            )));
        }
        base.schedule.pg = base.unit_outputs().iter().map(|output| output.re).collect();
        base.schedule.shares_losses = false;
        Ok(Self { factors: sharing.factors(&base, &uncertainty, stages)?, base, uncertainty, rules })
    }

    /// The point of each outcome, which may have no solution.
    pub fn solve(&self, outcomes: &[Outcome], stages: &mut dyn Evaluate) -> Result<Vec<Point>> {
        if self.rules.economic {
            return Ok(self.dispatch_economically(outcomes, true));
        }
        let (mut points, mut searches): (Vec<Point>, Vec<Vec<Search>>) =
            outcomes.iter().map(|outcome| self.begin(outcome)).unzip();
        let mut unsettled: Vec<_> = points.iter_mut().zip(&mut searches).collect();
        for round in 1..=MAX_ROUNDS {
            stages.solve(&mut unsettled.iter_mut().map(|(point, _)| &mut **point).collect::<Vec<_>>())?;
            let goes_on = self.rules.share_losses && round < MAX_ROUNDS;
            unsettled
                .retain_mut(|(point, searches)| goes_on && point.is_solved() && self.adjust(point, searches));
            if unsettled.is_empty() {
                break;
            }
        }
        for point in points.iter_mut().filter(|point| self.rules.redispatch && point.is_solved()) {
            redispatch::relieve(point, stages)?;
        }
        Ok(points)
    }

    /// The cheapest point of each outcome. One that the optimiser fails on has no solution.
    pub fn dispatch_economically(&self, outcomes: &[Outcome], keeps_ratings: bool) -> Vec<Point> {
        let mut optimiser = OptimalFlow::new(&self.base.grid);
        let dispatch = |outcome: &Outcome| {
            let (mut point, _) = self.begin(outcome);
            // The outcome's load is the demand against which shedding is counted.
            let (conditions, load) = self.uncertainty.loads(point.network(), point.load, &outcome.values);
            (point.conditions, point.load) = (Some(Arc::new(conditions)), load);
            for (pg, before) in point.schedule.pg.iter_mut().zip(&self.base.schedule.pg) {
                *pg = if *before < 0.0 { *pg } else { pg.max(0.0) };
            }
            if optimiser.dispatch_economically(&mut point, keeps_ratings).is_err() {
                (0..point.topology.islands.len()).for_each(|island| point.switch_off(island));
            }
            point
        };
        outcomes.iter().map(dispatch).collect()
    }

    /// Whether the point of an outcome counts as a solution: no island of the base case is lost.
    pub fn counts(&self, point: &Point) -> bool {
        point.is_solved()
            && point.topology.live_islands().count() >= self.base.topology.live_islands().count()
    }

    /// The values that a quantity cannot pass in any outcome, though a straight line would.
    pub fn bounds(&self, quantity: Quantity) -> (f64, f64) {
        let (base, none) = (&self.base, f64::INFINITY);
        match quantity {
            Quantity::Mva(_) | Quantity::Current { .. } | Quantity::Transfer | Quantity::Shed => (0.0, none),
            Quantity::Pg(at) | Quantity::Qg(at) => {
                let (unit, pg) = (&base.network().units[at], base.schedule.pg[at]);
                let unless_moved =
                    |factors: &[f64], bound: f64, free: f64| if factors[at] > 0.0 { free } else { bound };
                match (quantity, base.unlimited_role(unit.bus)) {
                    (_, Role::Slack) => (-none, none),
                    (Quantity::Pg(_), _) => (
                        unless_moved(&self.factors.down, pg.min(0.0), -none),
                        unless_moved(&self.factors.up, pg.max(unit.p_max), none),
                    ),
                    (_, Role::Pv) if base.flow.model.has_q_limits() => (unit.q_min, unit.q_max),
                    _ => (-none, none),
                }
            }
            _ => (-none, none),
        }
    }

    fn begin(&self, outcome: &Outcome) -> (Point, Vec<Search>) {
        let mut point = self.base.clone();
        point.topology.set_keeping_operation(&self.base.grid.network, &self.base.grid.graph, &outcome.out);
        let mut searches = vec![Search::default(); point.topology.islands.len()];
        let mut lost = vec![0.0; searches.len()];
        if !point.network().dc_links.is_empty() {
            point.fit_dc_links();
            for bus in 0..point.flow.v.len() {
                let more = point.schedule.converter_draw(bus) - self.base.schedule.converter_draw(bus);
                lost[point.topology.island(bus)] += more.re;
            }
        }
        for outage in &outcome.out {
            if let Component::Unit(unit) = outage.component {
                let kept = outage.derated_mw.map_or(0.0, |mw| point.schedule.pg[unit].min(mw));
                lost[point.topology.island(point.network().units[unit].bus)] +=
                    point.schedule.pg[unit] - kept;
                point.schedule.pg[unit] = kept;
            }
        }
        for bus in 0..point.flow.v.len() {
            let mw = self.uncertainty.added_mw(&outcome.values, bus);
            point.schedule.pd[bus] += mw;
            point.schedule.qd[bus] += mw * mvar_per_mw(&self.base.network().buses[bus]);
            searches[point.topology.island(bus)].change += mw;
        }
        for (island, search) in searches.iter().enumerate() {
            if point.topology.islands[island].slack.is_some() {
                self.factors.share(&mut point, island, lost[island]);
                self.factors.share(&mut point, island, search.change);
            } else {
                point.black_out(island);
            }
        }
        (point, searches)
    }

    /// Moves what each slack gives beyond its schedule to the units. Returns whether there was any.
    fn adjust(&self, point: &mut Point, searches: &mut [Search]) -> bool {
        let mut has_moved = false;
        for (island, search) in searches.iter_mut().enumerate() {
            let excess = point.topology.islands[island].slack.map_or(0.0, |slack| excess_mw(point, slack));
            if excess.abs() <= TOLERANCE_MW {
                continue;
            }
            let change = search.secant.next(search.change, excess);
            for (mw, sign) in [(search.change, -1.0), (change, 1.0)] {
                for (unit, share) in self.factors.shares(point, island, mw > 0.0) {
                    point.schedule.pg[unit] += sign * share * mw;
                }
            }
            (search.change, has_moved) = (change, true);
        }
        has_moved
    }
}

/// The Mvar that go with each MW of a bus's load, be that positive or negative; 0 where it has none.
pub fn mvar_per_mw(bus: &Bus) -> f64 {
    if bus.pd == 0.0 { 0.0 } else { bus.qd / bus.pd }
}
