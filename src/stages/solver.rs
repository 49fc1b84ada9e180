//! The power flow and the criterion together: what it takes to judge a dispatched point.

use super::power_flow::PowerFlow;
use super::stability::{Details, Stability};
use crate::Result;
use crate::point::{Grid, Point};
use crate::solve::outer_loops::{Workspace, forget_attempts};

/// A study's power flow and criterion. Remedies borrow it to try their changes.
#[derive(Clone)]
#[non_exhaustive]
pub struct Solver {
    /// The power flow stage.
    pub power_flow: Box<dyn PowerFlow>,
    /// The stability stage, unless the study skips it.
    pub stability: Option<Box<dyn Stability>>,
    workspace: Workspace,
}

impl Solver {
    /// Joins the two stages.
    pub fn new(power_flow: Box<dyn PowerFlow>, stability: Option<Box<dyn Stability>>) -> Self {
        Self { power_flow, stability, workspace: Workspace::default() }
    }

    /// What becomes of the reference buses of an island that has several, if `grid` has such an island.
    pub(crate) fn note_on_references(&self, grid: &Grid) -> Option<String> {
        let further = grid.intact.further_references().count();
        (further > 0).then(|| match self.power_flow.holds_further_references() {
            true => format!("Further reference buses of an island, which hold their angles and give whatever MW and Mvar that takes: {further}."),
            false => format!("Further reference buses of an island, which keep their MW schedules under this power flow: {further}."),
        })
    }

    /// What an AC power flow that knows no compensators makes of them, if `grid` has any.
    pub(crate) fn note_on_compensators(&self, grid: &Grid) -> Option<String> {
        let count =
            grid.network.units.iter().filter(|unit| unit.in_service && unit.compensator.is_some()).count();
        (count > 0 && !self.power_flow.has_common_equations()).then(|| {
            format!("SVCs and STATCOMs that this power flow takes as plants with fixed limits and no droop: {count}.")
        })
    }

    /// Solves the power flow of each point for its schedule, with the outer loops round it.
    pub fn solve(&mut self, points: &mut [&mut Point]) -> Result<()> {
        for point in points.iter_mut() {
            forget_attempts(point);
            if !self.power_flow.holds_further_references() {
                point.topology.release_references();
            }
            if !point.grid.admittance.compensated_rows().is_empty() && !self.power_flow.has_common_equations()
            {
                point.topology.stiffen_compensators();
            }
            for island in 0..point.topology.islands.len() {
                if point.topology.islands[island].slack.is_none() {
                    point.switch_off(island);
                }
            }
        }
        self.power_flow
            .outer_loops()
            .run(points, &mut self.workspace, |points| self.power_flow.solve_round(points))
    }

    /// Applies the criterion to each point that is solved. The others have no margin.
    pub fn assess(&mut self, points: &mut [&mut Point]) -> Result<()> {
        let Some(stability) = &mut self.stability else { return Ok(()) };
        let mut solved = Vec::with_capacity(points.len());
        for point in points {
            point.margins.clear();
            if has_voltages(point) {
                solved.push(&mut **point);
            }
        }
        stability.assess_batch(&mut solved)
    }

    /// What the criterion can say about an assessed point; `None` with no criterion or no solution.
    pub fn details(&mut self, point: &Point) -> Result<Option<Details>> {
        self.stability
            .as_mut()
            .filter(|_| has_voltages(point))
            .map(|stability| stability.details(point))
            .transpose()
    }
}

fn has_voltages(point: &Point) -> bool {
    point.is_solved() && point.topology.live_islands().next().is_some()
}
