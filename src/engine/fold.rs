//! Adding blocks up in order, until the stopping rule, the sampler or the observer ends it.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use super::{Block, Convergence, Engine, Observer, Outcome, Progress, Supply, Totals};
use crate::numerics::statistics::Estimate;
use crate::stages::sampling::Plan;
use crate::{Error, Result};

/// What `stopped_by` says of a run that its observer ended.
pub const INTERRUPTED: &str = "interrupted";

/// How an index stood part of the way through a run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reading {
    /// The states studied by then.
    pub states: u64,
    /// The index's name.
    pub index: String,
    /// Its figure.
    #[serde(flatten)]
    pub estimate: Estimate,
}

/// The first blocks of a run, added up: all that is needed to carry on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fold {
    /// How many blocks.
    pub blocks: u64,
    /// Their sums and counts.
    pub totals: Totals,
    /// The watched indices, at ever wider steps.
    pub history: Vec<Reading>,
}

impl Engine {
    /// Adds the blocks of `supply` to `earlier`, or to nothing, until the plan says to stop.
    pub fn fold(
        &mut self,
        earlier: Option<Fold>,
        supply: &mut dyn Supply,
        observer: &mut dyn Observer,
    ) -> Result<Outcome> {
        let (blocks, plan) = (self.block_count()?, self.plan());
        let empty = Fold { blocks: 0, totals: Totals::new(self.indexing.len()), history: Vec::new() };
        let mut fold = earlier.unwrap_or(empty);
        let (mut convergence, mut stopped_by) = (None, None);
        if fold.blocks > 0 {
            convergence = self.convergence(&plan, &fold.totals)?;
        }
        let is_reached = |convergence: &Option<Convergence>| convergence.iter().any(Convergence::is_reached);
        if !is_reached(&convergence) {
            supply.supply(fold.blocks..blocks, &mut |block| {
                self.add(&mut fold, &block, &plan)?;
                observer.states(&block.records)?;
                convergence = self.convergence(&plan, &fold.totals)?;
                observer.progress(&Progress::new(
                    fold.totals.coverage.states,
                    &plan,
                    convergence.as_ref(),
                ))?;
                if is_reached(&convergence) || fold.blocks == blocks {
                    return Ok(ControlFlow::Break(()));
                }
                let answer = observer.folded(&fold)?;
                stopped_by = answer.is_break().then_some(INTERRUPTED);
                Ok(answer)
            })?;
        }
        let stopped_by = match stopped_by {
            Some(interrupted) => interrupted,
            None if is_reached(&convergence) => "cov",
            None if fold.blocks == blocks => plan.ending,
            None => return Err(Error::Failed(format!("only {} of {blocks} blocks came", fold.blocks))),
        };
        if !is_read_at(fold.blocks) {
            self.read(&mut fold, &plan);
        }
        let Fold { mut totals, history, .. } = fold;
        totals.coverage = totals.coverage.on_basis(plan.basis);
        Ok(Outcome { findings: self.findings(&totals)?, totals, stopped_by, convergence, history })
    }

    fn add(&mut self, fold: &mut Fold, block: &Block, plan: &Plan) -> Result<()> {
        if block.number != fold.blocks {
            return Err(Error::Failed(format!(
                "block {} came in place of block {}",
                block.number, fold.blocks
            )));
        }
        fold.totals.merge(&block.totals);
        fold.blocks += 1;
        if is_read_at(fold.blocks) {
            self.read(fold, plan);
        }
        Ok(())
    }

    fn convergence(&mut self, plan: &Plan, totals: &Totals) -> Result<Option<Convergence>> {
        let judge = |precision| Convergence::of(precision, &self.indices(totals)?, totals.coverage.states);
        plan.precision.as_ref().map(judge).transpose()
    }

    fn read(&mut self, fold: &mut Fold, plan: &Plan) {
        // A script's `finish` may fail on the first few states and still be sound at the end.
        let Ok(findings) = self.indices(&fold.totals) else { return };
        let watched = plan.precision.as_ref().map_or(&[][..], |precision| &precision.watch);
        let all = findings.iter().flat_map(|stage| &stage.indices).enumerate();
        let chosen = all.filter(|(position, (name, _))| match watched {
            [] => *position == 0,
            names => names.contains(name),
        });
        let states = fold.totals.coverage.states;
        fold.history.extend(chosen.map(|(_, (name, index))| Reading {
            states,
            index: name.clone(),
            estimate: index.estimate,
        }));
    }
}

/// After 1, 2, 3, 4, 6, 8, 12, 16… blocks: evenly spread on a logarithmic axis.
fn is_read_at(blocks: u64) -> bool {
    matches!(blocks.checked_shr(blocks.trailing_zeros()), Some(1 | 3))
}
