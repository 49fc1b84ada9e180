//! `two-stage`: shedding for want of MW, then shedding for want of Mvar (Qin, Wang, Han and Du, 2011).

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Remedial, Treatment, rounds};
use crate::Result;
use crate::error::require;
use crate::point::sharing::spread_in_island;
use crate::point::{Point, Role};
use crate::stages::{Setup, Solver};

/// How far load and losses may pass capacity, MW.
const TOLERANCE_MW: f64 = 1e-4;
/// Shedding 1% of the load saves up to this many % of the losses. Nothing shed is given back, so a
/// shortage is approached from above.
const MARGINAL_LOSSES: f64 = 5.0;
/// The share of a bus's demand that one round takes.
const STEP: f64 = 0.01;
const MAX_ROUNDS: u32 = 10_000;

/// The voltage that is held when a study names none, pu.
pub const DEFAULT_V_MIN: f64 = 0.9;

/// Solves the power flows of some points.
pub type Solve<'a> = dyn FnMut(&mut [&mut Point]) -> Result<()> + 'a;

/// Sheds in proportion until capacity covers load and losses, then in 1% steps at and around the buses under v_min.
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

/// Checks a remedy's `v_min`, and tells it to the indexing stages.
pub fn hold_voltage(name: &str, v_min: f64, setup: &mut Setup) -> Result<()> {
    setup.require_ac(name)?;
    require((0.5..=1.1).contains(&v_min), "v_min", "from 0.5 to 1.1 pu")?;
    setup.v_min = Some(v_min);
    setup.notes.push(format!("{name} holds voltages to {v_min} pu; it enforces neither branch ratings nor upper voltage limits, and the slack's Mvar limits only under `slack_q_limits`."));
    Ok(())
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Remedial>> {
    hold_voltage("two-stage", options.v_min, setup)?;
    Ok(Box::new(options.clone()))
}

/// The buses that have a voltage, and one under `v_min`.
pub fn low_buses(point: &Point, v_min: f64) -> impl Iterator<Item = usize> {
    (0..point.flow.v.len())
        .filter(move |&bus| point.flow.roles[bus] != Role::Off && point.flow.v[bus].norm_sqr().sqrt() < v_min)
}

/// Whether every island is solved, with no bus under `v_min`.
pub fn is_cured(point: &Point, v_min: f64) -> bool {
    point.is_solved() && low_buses(point, v_min).next().is_none()
}

/// What a solved island's units give beyond their capacity, MW; negative if they have some to spare.
pub fn shortage_mw(point: &Point, island: usize) -> f64 {
    let plants = point.topology.plant_buses.iter().filter(|&&bus| point.topology.island(bus) == island);
    plants.map(|&bus| point.generation(bus).re).sum::<f64>() - point.topology.islands[island].capacity
}

/// The loaded buses that are fewest closed branches away from `bus`: itself, while it has load.
fn nearest_loads(point: &Point, bus: usize) -> Vec<usize> {
    let (mut ring, mut seen) = (vec![bus], vec![bus]);
    while !ring.is_empty() && ring.iter().all(|&bus| point.schedule.pd[bus] <= TOLERANCE_MW) {
        let known = seen.len();
        for (neighbour, branch) in ring.iter().flat_map(|&bus| point.grid.graph.neighbours(bus)) {
            if point.topology.branch_on[branch] && !seen.contains(&neighbour) {
                seen.push(neighbour);
            }
        }
        ring = seen[known..].to_vec();
    }
    ring.retain(|&bus| point.schedule.pd[bus] > TOLERANCE_MW);
    ring
}

/// The (bus, MW) to shed next in one island. Without `v_min`, only for want of MW.
fn next_round(point: &Point, island: usize, v_min: Option<f64>) -> Vec<(usize, f64)> {
    let pd = &point.schedule.pd;
    let loaded = point.topology.buses_in(island).filter(|&bus| pd[bus] > TOLERANCE_MW);
    let step = |bus: usize| (bus, (STEP * point.demand_mw(bus)).min(pd[bus]));
    if !point.is_island_solved(island) {
        // With no voltages there is no telling where the trouble is.
        return loaded.filter(|_| v_min.is_some()).map(step).collect();
    }
    let shortage = shortage_mw(point, island);
    if shortage > TOLERANCE_MW {
        let load: f64 = loaded.clone().map(|bus| pd[bus]).sum();
        let losses = (shortage + point.topology.islands[island].capacity - load).max(0.0);
        let share = (shortage / (load + MARGINAL_LOSSES * losses)).min(1.0);
        return loaded.map(|bus| (bus, share * pd[bus])).collect();
    }
    let low = low_buses(point, v_min.unwrap_or(0.0)).filter(|&bus| point.topology.island(bus) == island);
    let mut buses: Vec<usize> = low.flat_map(|bus| nearest_loads(point, bus)).collect();
    buses.sort_unstable();
    buses.dedup();
    buses.into_iter().map(step).collect()
}

/// For each island that sheds in a round, the (bus, MW) that it sheds.
type Round = Vec<(usize, Vec<(usize, f64)>)>;

fn plan(point: &Point, v_min: Option<f64>) -> Option<Round> {
    let islands = point.topology.live_islands().map(|island| (island, next_round(point, island, v_min)));
    Some(islands.filter(|(_, cuts)| !cuts.is_empty()).collect::<Round>()).filter(|round| !round.is_empty())
}

fn take(round: Round, point: &mut Point) {
    for (island, cuts) in round {
        cuts.iter().for_each(|&(bus, mw)| point.schedule.shed(bus, mw));
        spread_in_island(point, island, -cuts.iter().map(|(_, mw)| mw).sum::<f64>());
    }
}

/// Sheds in rounds from points with their power flows, until nothing more is called for or possible.
/// Without `v_min` that is the first stage alone. A point gives `None` if nothing was shed.
pub fn shed(starts: &[&Point], v_min: Option<f64>, solve: &mut Solve) -> Result<Vec<Option<Point>>> {
    let starts = starts.iter().map(|&start| (start, plan(start, v_min)));
    let reached = rounds::act(starts, MAX_ROUNDS, take, |points, _| {
        solve(points)?;
        Ok(points.iter().map(|point| plan(point, v_min)).collect())
    })?;
    Ok(reached.into_iter().map(|reached| Some(reached?.point)).collect())
}

/// The treatment that ends at `point`, or does nothing; it says so if the voltages are not restored.
pub fn conclude(name: &str, start: &Point, point: Option<Point>, v_min: f64) -> Treatment {
    let cured = is_cured(point.as_ref().unwrap_or(start), v_min);
    let caveats = Vec::from_iter(
        (!cured).then(|| format!("the state is not cured: {name} could not bring every bus to {v_min} pu")),
    );
    Treatment { point, caveats, ..Treatment::default() }
}

impl Remedial for Options {
    fn treat(&mut self, point: &Point, solver: &mut Solver) -> Result<Treatment> {
        Ok(self.treat_batch(&[point], solver)?.remove(0))
    }

    fn treat_batch(&mut self, points: &[&Point], solver: &mut Solver) -> Result<Vec<Treatment>> {
        let reached = shed(points, Some(self.v_min), &mut |points| solver.solve(points))?;
        Ok(points
            .iter()
            .zip(reached)
            .map(|(start, reached)| conclude("two-stage", start, reached, self.v_min))
            .collect())
    }
}
