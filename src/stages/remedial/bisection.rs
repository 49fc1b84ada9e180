//! `bisection`: the least shedding that brings a criterion to a target margin.
//!
//! It asks only whether a point solves and what its margin is, so it serves any criterion.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Remedial, Treatment};
use crate::error::require;
use crate::point::Point;
use crate::point::sharing::spread_in_island;
use crate::stages::{Setup, Solver};
use crate::{Error, Result};

/// The shares of an island's load that are tried, until one is enough. They start small because the
/// margin need not rise all the way, and the first bracket is the one to search.
const SHARES: [f64; 9] = [0.01, 0.03, 0.06, 0.125, 0.25, 0.5, 0.75, 0.9, 0.999];

/// Sheds load until the power flow solves and the criterion's margin is above a target.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// The margin to pass, in the criterion's own unit.
    pub target: f64,
    /// Where to shed: from all of an island's loads alike (`proportional`), or outwards from the critical bus where that takes less (`local`).
    pub pattern: Pattern,
    /// How much more than the least may be shed, MW.
    pub tolerance_mw: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self { target: 0.0, pattern: Pattern::Proportional, tolerance_mw: 0.01 }
    }
}

/// Where load is shed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Pattern {
    /// The same share of every load in the island.
    Proportional,
    /// The critical bus's load first, then its neighbours' in equal shares, and so on; or in proportion, if that is less.
    Local,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Remedial>> {
    setup.require_ac("bisection")?;
    require(options.tolerance_mw >= 1e-6, "tolerance_mw", "at least 0.000001")?;
    setup.notes.push(
        "bisection only sheds load and lowers the units in proportion: it moves no set-point, and enforces no rating or voltage band.".into(),
    );
    Ok(Box::new(options.clone()))
}

/// The search on one island, with the others de-energised so that the margin is its own.
struct Search<'a> {
    options: &'a Options,
    solver: &'a mut Solver,
    alone: Point,
    island: usize,
    load_mw: f64,
}

impl Options {
    fn is_met(&self, point: &Point) -> bool {
        point.is_solved() && point.margins.least.is_none_or(|margin| margin > self.target)
    }
}

impl Search<'_> {
    /// The point with `mw` shed, if that meets the target. The `rings` of buses are used up one by one, and the
    /// buses of a ring lose equal shares.
    fn shed(&mut self, mw: f64, rings: &[Vec<usize>]) -> Result<Option<Point>> {
        let mut trial = self.alone.clone();
        let (schedule, mut left) = (&mut trial.schedule, mw);
        for ring in rings {
            let load: f64 = ring.iter().map(|&bus| schedule.pd[bus].max(0.0)).sum();
            let taken = left.min(load);
            ring.iter()
                .filter(|_| taken > 0.0)
                .for_each(|&bus| schedule.shed(bus, schedule.pd[bus] * taken / load));
            left -= taken;
        }
        spread_in_island(&mut trial, self.island, -mw);
        self.solver.solve(&mut [&mut trial])?;
        self.solver.assess(&mut [&mut trial])?;
        Ok(self.options.is_met(&trial).then_some(trial))
    }

    /// The least shedding below `most` MW that meets the target, and the point that it leads to.
    fn least(&mut self, most: f64, rings: &[Vec<usize>]) -> Result<Option<(f64, Point)>> {
        let (mut too_little, mut enough) = (0.0, None);
        for mw in SHARES.map(|share| (share * self.load_mw).min(most)) {
            if enough.is_none() && mw > too_little {
                match self.shed(mw, rings)? {
                    Some(point) => enough = Some((mw, point)),
                    None => too_little = mw,
                }
            }
        }
        let Some(mut enough) = enough else { return Ok(None) };
        while enough.0 - too_little > self.options.tolerance_mw.max(1e-12 * enough.0) {
            let mw = too_little.midpoint(enough.0);
            match self.shed(mw, rings)? {
                Some(point) => enough = (mw, point),
                None => too_little = mw,
            }
        }
        Ok(Some(enough))
    }

    fn run(&mut self) -> Result<Option<Point>> {
        let even = self.least(f64::INFINITY, &[self.alone.topology.buses_in(self.island).collect()])?;
        // A point with no solution has no critical bus, but the one just short of it has.
        let critical = self
            .alone
            .margins
            .critical_bus
            .or(even.as_ref().and_then(|(_, point)| point.margins.critical_bus));
        let mut local = None;
        if let Some(critical) = critical.filter(|_| self.options.pattern == Pattern::Local) {
            local = self.least(
                even.as_ref().map_or(f64::INFINITY, |&(mw, _)| mw),
                &rings_around(&self.alone, critical),
            )?;
        }
        Ok(local.or(even).map(|(_, point)| point))
    }
}

/// The buses of `centre`'s island, by the number of closed branches between them and it.
fn rings_around(point: &Point, centre: usize) -> Vec<Vec<usize>> {
    let (topology, mut rings) = (&point.topology, Vec::new());
    let mut hops = vec![0; point.flow.v.len()];
    let visit = |bus: usize, from: Option<(usize, usize)>| {
        hops[bus] = from.map_or(0, |(parent, _)| hops[parent] + 1);
        if topology.island(bus) == topology.island(centre) {
            rings.resize(hops[bus] + 1, Vec::new());
            rings[hops[bus]].push(bus);
        }
    };
    point.grid.graph.walk(std::iter::once(centre), |branch| topology.branch_on[branch], visit);
    rings
}

impl Remedial for Options {
    fn treat(&mut self, point: &Point, solver: &mut Solver) -> Result<Treatment> {
        if self.target != 0.0 && solver.stability.is_none() {
            return Err(Error::option(
                "stages.remedial",
                "bisection has a `target` margin, but the study has no stability criterion",
            ));
        }
        let mut treatment = Treatment::default();
        for island in point.topology.live_islands().filter(|_| !self.is_met(point)) {
            let mut alone = point.clone();
            for other in point.topology.live_islands().filter(|&other| other != island) {
                alone.topology.islands[other].slack = None;
                alone.switch_off(other);
            }
            if point.topology.live_islands().count() > 1 {
                solver.assess(&mut [&mut alone])?;
            }
            if self.is_met(&alone) {
                continue;
            }
            let load_mw: f64 =
                point.topology.buses_in(island).map(|bus| point.schedule.pd[bus].max(0.0)).sum();
            match (Search { options: self, solver, alone, island, load_mw }).run()? {
                Some(reached) => {
                    adopt(treatment.point.get_or_insert_with(|| point.clone()), &reached, island)
                }
                None => treatment
                    .caveats
                    .push("bisection found no shedding that reaches its target, and shed nothing".into()),
            }
        }
        // The far end of a link that feeds an island has yet to feel its new order.
        if let Some(reached) =
            treatment.point.as_mut().filter(|reached| reached.schedule.dc_mw != point.schedule.dc_mw)
        {
            solver.solve(&mut [reached])?;
        }
        Ok(treatment)
    }
}

/// Makes one island of `point` what it is in `reached`.
fn adopt(point: &mut Point, reached: &Point, island: usize) {
    for bus in reached.topology.buses_in(island) {
        (point.schedule.pd[bus], point.schedule.qd[bus]) =
            (reached.schedule.pd[bus], reached.schedule.qd[bus]);
        (point.flow.v[bus], point.flow.roles[bus]) = (reached.flow.v[bus], reached.flow.roles[bus]);
        // Capability curves move the reactive limits with the MW.
        point.topology.plants[bus] = reached.topology.plants[bus];
    }
    if let Some(link) = reached.topology.feeding_link(reached.network(), island) {
        point.set_dc_mw(link, reached.dc_mw(link));
    }
    for unit in reached.topology.units_in(reached.network(), island) {
        point.schedule.pg[unit] = reached.schedule.pg[unit];
    }
}
