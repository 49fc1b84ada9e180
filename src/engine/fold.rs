//! Adding blocks up in order, until the stopping rule, the sampler or the observer ends it.

use std::cell::RefCell;
use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use super::{Block, Convergence, Engine, Observer, Outcome, Progress, Supply, Totals, whole};
use crate::numerics::statistics::Estimate;
use crate::stages::indexing::Findings;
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
        let mut outcome = self.fold_streaming(earlier, supply, observer)?;
        outcome.findings.iter_mut().for_each(Findings::fill_tables);
        Ok(outcome)
    }

    /// The same, but a very large table makes its rows only as they are asked for.
    pub(crate) fn fold_streaming(
        &mut self,
        earlier: Option<Fold>,
        supply: &mut dyn Supply,
        observer: &mut dyn Observer,
    ) -> Result<Outcome> {
        let mut fold = earlier.unwrap_or_else(|| self.empty_fold());
        let stopped_by = self.add_blocks(&mut fold, supply, observer)?;
        self.conclude(fold, stopped_by).whole()
    }

    pub(crate) fn empty_fold(&self) -> Fold {
        Fold { blocks: 0, totals: Totals::new(self.indexing.len()), history: Vec::new() }
    }

    /// Adds blocks to `fold`, and returns what stopped that. After an error the fold is still sound.
    pub(crate) fn add_blocks(
        &mut self,
        fold: &mut Fold,
        supply: &mut dyn Supply,
        observer: &mut dyn Observer,
    ) -> Result<&'static str> {
        let (blocks, plan, first) = (self.block_count()?, self.plan(), fold.blocks);
        let mut stopped_by = if first > 0 { self.judge(fold, &plan, blocks)?.0 } else { None };
        if stopped_by.is_none() {
            let observer = RefCell::new(observer);
            let mut sink = |mut block: Block| {
                let observer = &mut **observer.borrow_mut();
                let records = std::mem::take(&mut block.records);
                self.add(fold, block, &plan)?;
                observer.states(&records)?;
                if fold.blocks == first + 1 && fold.blocks < blocks {
                    self.try_indices(&fold.totals, observer)?;
                }
                let convergence;
                (stopped_by, convergence) = self.judge(fold, &plan, blocks)?;
                observer.progress(&Progress::new(
                    fold.totals.coverage.states,
                    &plan,
                    convergence.as_ref(),
                ))?;
                if stopped_by.is_none() && observer.folded(fold)?.is_break() {
                    stopped_by = Some(INTERRUPTED);
                }
                Ok(stopped_by.map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(())))
            };
            let mut waiting = |activity: &_| observer.borrow_mut().waiting(activity);
            supply.supply_attended(first..blocks, &mut sink, &mut waiting)?;
        }
        stopped_by
            .or((fold.blocks == blocks).then_some(plan.ending))
            .ok_or_else(|| Error::Failed(format!("only {} of {blocks} blocks came", fold.blocks)))
    }

    /// The findings of a fold. They may lack those of a stage that fails; see [`Outcome::whole`].
    pub(crate) fn conclude(&mut self, mut fold: Fold, stopped_by: &'static str) -> Outcome {
        let plan = self.plan();
        if !is_read_at(fold.blocks) {
            self.read(&mut fold, &plan);
        }
        let Fold { mut totals, history, blocks } = fold;
        totals.coverage = totals.coverage.on_basis(plan.basis);
        let findings = self.findings_from(&totals, |estimates| estimates);
        let judge = |precision| Convergence::of(precision, &findings, totals.coverage.states).ok();
        let convergence = plan.precision.as_ref().and_then(judge);
        Outcome { findings, totals, stopped_by, convergence, history, blocks }
    }

    fn add(&mut self, fold: &mut Fold, mut block: Block, plan: &Plan) -> Result<()> {
        if block.number != fold.blocks {
            return Err(Error::Failed(format!(
                "block {} came in place of block {}",
                block.number, fold.blocks
            )));
        }
        if fold.blocks == 0 {
            // One block's sums may take hundreds of MB, so the first are moved and not added to nothing.
            for (sums, first) in fold.totals.tallies.iter_mut().zip(block.totals.tallies.drain(..)) {
                *sums = first;
                // This forgets the last state's numbers, as storing the sums does.
                sums.record(0.0, |_| Ok(()))?;
            }
        }
        fold.totals.merge(&block.totals);
        fold.blocks += 1;
        if is_read_at(fold.blocks) {
            self.read(fold, plan);
        }
        Ok(())
    }

    /// What stops a run of this many `blocks` at `fold`, if anything does, and how its precision stands.
    fn judge(
        &mut self,
        fold: &Fold,
        plan: &Plan,
        blocks: u64,
    ) -> Result<(Option<&'static str>, Option<Convergence>)> {
        let ending = (fold.blocks == blocks).then_some(plan.ending);
        let Some(precision) = &plan.precision else { return Ok((ending, None)) };
        match whole(self.indices(&fold.totals)) {
            Ok(findings) => {
                let convergence = Convergence::of(precision, &findings, fold.totals.coverage.states)?;
                Ok((convergence.is_reached().then_some("cov").or(ending), Some(convergence)))
            }
            Err(error) if fold.blocks == 1 && ending.is_none() => Err(error),
            // The rule cannot be applied, so the run ends with what it has; its findings hold the failure.
            Err(_) => Ok((ending.or(Some(INTERRUPTED)), None)),
        }
    }

    fn read(&mut self, fold: &mut Fold, plan: &Plan) {
        // A script's `finish` may fail on the first few states and still be sound at the end.
        let Ok(findings) = whole(self.indices(&fold.totals)) else { return };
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

impl Outcome {
    /// The fold that it was made from.
    pub(crate) fn to_fold(&self) -> Fold {
        let is_kept =
            |reading: &&Reading| reading.states < self.totals.coverage.states || is_read_at(self.blocks);
        let history = self.history.iter().filter(is_kept).cloned().collect();
        Fold { blocks: self.blocks, totals: self.totals.clone(), history }
    }
}

/// After 1, 2, 3, 4, 6, 8, 12, 16… blocks: evenly spread on a logarithmic axis.
fn is_read_at(blocks: u64) -> bool {
    matches!(blocks.checked_shr(blocks.trailing_zeros()), Some(1 | 3))
}
