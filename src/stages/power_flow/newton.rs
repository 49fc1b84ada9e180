//! `newton`: the Newton–Raphson power flow, with reactive limits.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use crate::solve::newton::limits;

use super::{OuterLoops, PowerFlow};
use crate::Result;
use crate::error::require;
use crate::point::{FlowModel, Point};
use crate::solve::newton::{self, Newton, rounding_floor};
use crate::solve::outer_loops::Workspace;
use crate::stages::Setup;

/// Solves the AC power flow by Newton's method, and holds units to their reactive limits.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[schemars(inline)]
#[non_exhaustive]
pub struct Options {
    /// Whether a bus stops holding its voltage when its units reach a reactive limit.
    pub q_limits: bool,
    /// Whether the slack does too. It keeps the angle and the balance of MW.
    pub slack_q_limits: bool,
    /// The greatest mismatch at any bus, pu.
    pub tolerance: f64,
    /// The most iterations in one solve.
    pub max_iterations: u32,
    /// Whether the file's on-load tap changers step to hold their voltages.
    pub taps: bool,
    /// Whether its switched shunts do.
    pub switched_shunts: bool,
    /// Whether plants hold the remote buses that the file gives them, not their own.
    pub remote_control: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            q_limits: true,
            slack_q_limits: false,
            tolerance: 1e-8,
            max_iterations: 20,
            taps: false,
            switched_shunts: false,
            remote_control: true,
        }
    }
}

impl Options {
    /// Checks the options, and tells the later stages of them.
    pub(super) fn declare(&self, setup: &mut Setup) -> Result<newton::Options> {
        require((1e-13..=1e-2).contains(&self.tolerance), "tolerance", "from 1e-13 to 0.01")?;
        require((1..=1000).contains(&self.max_iterations), "max_iterations", "from 1 to 1000")?;
        require(self.q_limits || !self.slack_q_limits, "slack_q_limits", "false where `q_limits` is")?;
        if self.slack_q_limits {
            setup.notes.push("A slack at a reactive limit gives up its voltage; criteria and continuations take it as holding the voltage that it has.".into());
        }
        setup.flow_model = FlowModel::Ac { q_limits: self.q_limits };
        let floor = rounding_floor(&setup.grid);
        if self.tolerance < floor {
            setup.notes.push(format!(
                "The power flow solves to {floor:.1e} pu: rounding in this network's shortest branches would keep it from {:e}.",
                self.tolerance
            ));
        }
        if !self.q_limits {
            setup.notes.push("The power flow ignores reactive limits.".into());
        }
        Ok(newton::Options {
            q_limits: self.q_limits,
            tolerance: self.tolerance,
            max_iterations: self.max_iterations,
        })
    }

    /// The stage that solves by `newton`, which shares the losses in its lanes.
    pub(super) fn stage(&self, newton: Newton) -> Box<dyn PowerFlow> {
        let &Self { taps, switched_shunts, remote_control, slack_q_limits, tolerance, .. } = self;
        let none = OuterLoops::NO_CONTROLS;
        let loops = OuterLoops {
            taps,
            switched_shunts,
            remote_control,
            slack_q_limits,
            tolerance: tolerance.max(none.tolerance),
            ..none
        };
        Box::new(Stage { newton, loops, workspace: Workspace::default() })
    }
}

#[derive(Clone)]
struct Stage {
    newton: Newton,
    loops: OuterLoops,
    workspace: Workspace,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn PowerFlow>> {
    let settings = options.declare(setup)?;
    Ok(options.stage(Newton::polar(&setup.grid, settings)))
}

impl PowerFlow for Stage {
    fn prepare(&mut self, base: &Point) -> Result<()> {
        self.newton.start_from(base);
        Ok(())
    }

    fn holds_further_references(&self) -> bool {
        true
    }

    fn has_common_equations(&self) -> bool {
        true
    }

    fn outer_loops(&self) -> OuterLoops {
        self.loops
    }

    fn solve(&mut self, point: &mut Point) -> Result<()> {
        self.solve_batch(&mut [point])
    }

    /// A program that calls the stage without a solver still gets the controls that its options name.
    fn solve_batch(&mut self, points: &mut [&mut Point]) -> Result<()> {
        OuterLoops { capability_curves: false, ..self.loops }.run(points, &mut self.workspace, |points| {
            self.newton.solve_all(points);
            Ok(())
        })
    }

    fn solve_round(&mut self, points: &mut [&mut Point]) -> Result<()> {
        self.newton.solve_all(points);
        Ok(())
    }
}
