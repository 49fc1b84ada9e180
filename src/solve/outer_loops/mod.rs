//! The controls that act between two power flows, in the order in which they are checked.
//!
//! After each power flow the first loop that has something to move moves it, and the point is solved
//! again. The plants' reactive limits are no loop here: they change the equations, so every power flow has
//! its own.

mod capability;
mod dc_feed;
mod notes;
mod remote;
mod shared_slack;
mod slack_limits;
mod stepping;

use dyn_clone::DynClone;

use crate::Result;
use crate::network::Stepped;
use crate::numerics::jacobian::Jacobian;
use crate::point::{FlowModel, Grid, Point};
use capability::CapabilityCurves;
use dc_feed::DcFeed;
use remote::Remote;
use shared_slack::SharedSlack;
use slack_limits::SlackLimits;
use stepping::Stepping;

/// The most power flows for the voltage controls of one point. A regulator crosses its whole range in 64.
const MAX_ROUNDS: usize = 200;

/// The outer loops that are to run round a power flow. It turns off those that it does itself.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct OuterLoops {
    /// The losses are spread over the units, where the dispatch asks for that.
    pub shared_slack: bool,
    /// Plants hold the remote buses that the file gives them.
    pub remote_control: bool,
    /// Tap changers step.
    pub taps: bool,
    /// Switched shunts step.
    pub switched_shunts: bool,
    /// Reactive limits follow each unit's MW.
    pub capability_curves: bool,
    /// The slack gives up its voltage at its reactive limits.
    pub slack_q_limits: bool,
    /// How near its final value a set-point must be, pu.
    pub tolerance: f64,
}

impl Default for OuterLoops {
    fn default() -> Self {
        Self { shared_slack: true, remote_control: true, ..Self::NO_CONTROLS }
    }
}

/// What a loop made of a power flow.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Progress {
    Settled,
    /// The point must be solved again.
    Moved,
    /// It must, and what the loops before this one have learned no longer holds.
    Restarted,
}

/// One control. Each point has its own clone, which remembers what it has tried there.
trait OuterLoop: DynClone {
    /// Readies a point for its first power flow.
    fn begin(&mut self, _point: &mut Point) {}

    /// Looks at a point whose power flow has just been tried, and moves what should move.
    fn check(&mut self, point: &mut Point, workspace: &mut Workspace) -> Progress;

    /// Whether it limits its own rounds, so that they do not count towards [`MAX_ROUNDS`].
    fn is_bounded(&self) -> bool {
        false
    }
}

dyn_clone::clone_trait_object!(OuterLoop);

/// What the loops of all points share, made when it is first needed.
#[derive(Clone, Default)]
pub(crate) struct Workspace {
    jacobian: Option<Box<Jacobian<f64>>>,
}

impl OuterLoops {
    /// For a power flow that shares the losses itself and has no voltages to control.
    pub const NO_CONTROLS: Self = Self {
        shared_slack: false,
        remote_control: false,
        taps: false,
        switched_shunts: false,
        capability_curves: true,
        slack_q_limits: false,
        tolerance: 1e-8,
    };

    /// Those that are on and have something to act on, in order.
    fn list(&self, grid: &Grid) -> Vec<Box<dyn OuterLoop>> {
        let (controls, mut list) = (&grid.network.controls, Vec::<Box<dyn OuterLoop>>::new());
        if self.shared_slack {
            list.push(Box::new(SharedSlack::default()));
        }
        if !grid.network.dc_links.is_empty() {
            list.push(Box::new(DcFeed));
        }
        let has_remote = self.remote_control && !controls.remote.is_empty();
        if has_remote {
            list.push(Box::new(Remote::new(self.tolerance)));
        }
        // Plants act in seconds and taps in minutes, so a tap sees the voltage that the plants leave.
        let moves = |&at: &usize| match controls.regulators[at].device {
            Stepped::Tap(_) => self.taps,
            Stepped::Shunt(_) => self.switched_shunts,
        };
        let regulators: Vec<usize> = (0..controls.regulators.len()).filter(moves).collect();
        if !regulators.is_empty() {
            list.push(Box::new(Stepping::new(regulators.into(), has_remote)));
        }
        if self.capability_curves && grid.has_capability_curves {
            list.push(Box::new(CapabilityCurves::default()));
        }
        if self.slack_q_limits {
            list.push(Box::new(SlackLimits::default()));
        }
        list
    }

    /// Solves the points by `solve` until every loop is settled in each.
    pub(crate) fn run(
        &self,
        points: &mut [&mut Point],
        workspace: &mut Workspace,
        mut solve: impl FnMut(&mut [&mut Point]) -> Result<()>,
    ) -> Result<()> {
        let list = points.first().map_or_else(Vec::new, |point| self.list(&point.grid));
        if list.is_empty() {
            return solve(points);
        }
        let starts: Vec<_> =
            points.iter().map(|point| (point.flow.near.clone(), point.flow.must_be_near)).collect();
        let mut open: Vec<(&mut Point, Course)> = points
            .iter_mut()
            .map(|point| (&mut **point, Course { loops: list.clone(), rounds: 1 }))
            .collect();
        for (point, course) in &mut open {
            point.adjustments.is_unsettled = false;
            course.loops.iter_mut().for_each(|control| control.begin(point));
        }
        while !open.is_empty() {
            solve(&mut open.iter_mut().map(|(point, _)| &mut **point).collect::<Vec<_>>())?;
            open.retain_mut(|(point, course)| course.moves(point, &list, workspace));
        }
        // A loop may have had a round start from the one before it.
        points
            .iter_mut()
            .zip(starts)
            .for_each(|(point, start)| (point.flow.near, point.flow.must_be_near) = start);
        Ok(())
    }
}

/// The loops of one point.
struct Course {
    loops: Vec<Box<dyn OuterLoop>>,
    rounds: usize,
}

impl Course {
    /// Checks each loop in turn, up to the first that moves. Returns whether one did.
    fn moves(&mut self, point: &mut Point, fresh: &[Box<dyn OuterLoop>], workspace: &mut Workspace) -> bool {
        for at in 0..self.loops.len() {
            let counts = !self.loops[at].is_bounded();
            if counts && self.rounds == MAX_ROUNDS {
                point.adjustments.is_unsettled = true;
                continue;
            }
            match self.loops[at].check(point, workspace) {
                Progress::Settled => continue,
                Progress::Moved => {
                    self.rounds += usize::from(counts);
                    point.flow.norms.clear();
                }
                Progress::Restarted => {
                    self.loops[..at].clone_from_slice(&fresh[..at]);
                    (self.rounds, point.adjustments.is_unsettled) = (1, false);
                    forget_attempts(point);
                }
            }
            return true;
        }
        false
    }
}

/// Clears the record of a point's earlier power flows.
pub(crate) fn forget_attempts(point: &mut Point) {
    (point.flow.iterations, point.flow.model) = (0, FlowModel::default());
    point.flow.norms.clear();
    point.flow.collapses_at.clear();
}
