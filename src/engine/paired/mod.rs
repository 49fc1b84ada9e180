//! Several engines on the same states.
//!
//! A state's random numbers depend on the seed and its number alone, so engines with one seed meet
//! the same outages. Their errors then move together, and a difference is known far better than
//! either figure.

mod agreement;
mod differences;
mod stopwatch;

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

pub use agreement::Agreement;

use super::journal::Session;
use super::worker::Worker;
use super::{Convergence, Engine, Observer, Outcome, Progress, Record, Totals, parallel, whole};
use crate::Error;
use crate::numerics::statistics::Estimate;
use differences::JointSums;
use stopwatch::Stopwatch;

/// What one of the engines found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Side {
    /// Its own results.
    pub outcome: Outcome,
    /// Each index that it shares with the first engine, less the first's. Empty for the first.
    pub differences: IndexMap<String, Estimate>,
    /// The time that its states took, over all threads.
    pub time: Duration,
    /// The part of that which its criterion took.
    pub criterion_time: Duration,
}

/// What several engines found on the same states.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Paired {
    /// For each engine, its findings.
    pub sides: Vec<Side>,
    /// For each two engines, how their criteria agree.
    pub agreements: Vec<Agreement>,
}

/// An error, with the position of the engine that met it, if one did.
pub type Failure = (Option<usize>, Error);

/// What some states come to under every engine.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Sums {
    /// How many blocks they are.
    blocks: u64,
    totals: Vec<Totals>,
    joint: JointSums,
    agreements: Vec<Agreement>,
    /// For each engine, its whole time and its criterion's.
    times: Vec<[Duration; 2]>,
}

impl Sums {
    fn new(stages: &[usize]) -> Self {
        let pairs =
            (0..stages.len()).flat_map(|a| (a + 1..stages.len()).map(move |b| Agreement::new([a, b])));
        Self {
            blocks: 0,
            totals: stages.iter().map(|&count| Totals::new(count)).collect(),
            joint: JointSums::default(),
            agreements: pairs.collect(),
            times: vec![[Duration::ZERO; 2]; stages.len()],
        }
    }

    /// Adds the next block.
    fn merge(&mut self, later: &Self) {
        self.blocks += 1;
        self.totals.iter_mut().zip(&later.totals).for_each(|(totals, later)| totals.merge(later));
        self.joint.merge(&later.joint);
        self.agreements
            .iter_mut()
            .zip(&later.agreements)
            .for_each(|(agreement, later)| agreement.merge(later));
        for (times, later) in self.times.iter_mut().zip(&later.times) {
            *times = [times[0] + later[0], times[1] + later[1]];
        }
    }
}

/// One thread's worker for each engine.
#[derive(Clone)]
struct Crew {
    workers: Vec<Worker>,
    /// For each engine, how many indexing stages it has.
    stages: Vec<usize>,
    /// The samples in a block: states, or years.
    block_size: u64,
}

impl Crew {
    fn study_block(&mut self, block: u64) -> Result<Sums, Failure> {
        let mut sums = Sums::new(&self.stages);
        let mut rows = vec![Vec::new(); self.block_size as usize];
        let mut records = Vec::new();
        for (side, worker) in self.workers.iter_mut().enumerate() {
            let before = block * self.block_size;
            let count = worker.samples.saturating_sub(before).min(self.block_size) as usize;
            let (started, criterion_started) = (Instant::now(), Stopwatch::reading());
            let (mut own, blame) = (Vec::new(), |error| (Some(side), error));
            if count > 0 && worker.year_hours.is_none() {
                own.extend(worker.evaluate(before + 1, count).map_err(blame)?.iter().map(Record::of));
            }
            // Each sample's own numbers are needed, to be multiplied by those of the other engines.
            for (index, row) in rows[..count].iter_mut().enumerate() {
                let mut alone = Totals::new(self.stages[side]);
                match worker.year_hours {
                    Some(hours) => worker.study_year(before + 1 + index as u64, hours, &mut alone, &mut own),
                    None => worker.observe(index..index + 1, &mut alone),
                }
                .map_err(blame)?;
                sums.joint.note(side, &alone, row);
                sums.totals[side].merge(&alone);
            }
            records.push(own);
            sums.times[side] = [started.elapsed(), Stopwatch::reading() - criterion_started];
        }
        rows.iter().for_each(|row| sums.joint.add(row));
        for agreement in &mut sums.agreements {
            let [first, second] = agreement.sides.map(|side| &records[side]);
            first.iter().zip(second).for_each(|(first, second)| agreement.count(first, second));
        }
        Ok(sums)
    }
}

/// Studies states under every engine, until each has reached its precision or its last state.
pub fn run(engines: Vec<Engine>, threads: usize, observer: &mut dyn Observer) -> Result<Paired, Failure> {
    Session::new(observer).run_paired(engines, threads)
}

/// The engines of a paired run, and how each stands against its stopping rule.
pub(super) struct Pairing {
    engines: Vec<Engine>,
    crew: Crew,
    convergences: Vec<Option<Convergence>>,
}

impl Pairing {
    pub fn new(mut engines: Vec<Engine>) -> Result<Self, Failure> {
        for (side, engine) in engines.iter_mut().enumerate() {
            engine.base().map_err(|error| (Some(side), error))?;
            let criterion = &mut engine.pipeline.solver.stability;
            *criterion = criterion.take().map(Stopwatch::around);
        }
        // Only the verdicts of a criterion are compared state by state.
        let worker = |engine: &Engine| Worker::new(engine, engine.pipeline.solver.stability.is_some());
        let workers: Vec<Worker> = engines.iter().map(worker).collect();
        let crew = Crew {
            stages: engines.iter().map(|engine| engine.indexing.len()).collect(),
            block_size: workers.iter().map(|worker| worker.samples_in_a_block).min().unwrap_or(1),
            workers,
        };
        Ok(Self { convergences: vec![None; engines.len()], engines, crew })
    }

    pub fn empty_sums(&self) -> Sums {
        Sums::new(&self.crew.stages)
    }

    /// Adds blocks to `sums` until every engine is done. After an error the sums are still sound.
    pub fn add_blocks(
        &mut self,
        sums: &mut Sums,
        threads: usize,
        session: &mut Session,
    ) -> Result<(), Failure> {
        let (first, crew) = (sums.blocks, self.crew.clone());
        if first > 0 && self.slowest(sums)?.is_none() {
            return Ok(());
        }
        let last = crew.workers.iter().map(|worker| worker.samples).max().unwrap_or(0);
        let (session, mut culprit) = (RefCell::new(session), None);
        let mut add = |block: Result<Sums, Failure>| {
            let session = &mut **session.borrow_mut();
            sums.merge(&block?);
            if sums.blocks == first + 1 {
                for (side, (engine, totals)) in self.engines.iter_mut().zip(&sums.totals).enumerate() {
                    engine.try_indices(totals, session).map_err(|error| (Some(side), error))?;
                }
            }
            let Some(progress) = self.slowest(sums)? else { return Ok(ControlFlow::Break(())) };
            session.folded_paired(sums);
            session.progress(&progress).map(ControlFlow::Continue).map_err(|error| (None, error))
        };
        let fold = |block| {
            add(block).map_err(|(side, error)| {
                culprit = side;
                error
            })
        };
        let work = move |crew: &mut Crew, job| Ok(crew.study_block(first + job));
        let mut waiting = |activity: &_| session.borrow_mut().waiting(activity);
        let jobs = last.div_ceil(crew.block_size).saturating_sub(first);
        parallel::fold_in_order(jobs, threads, &crew, work, fold, &mut waiting)
            .map_err(|error| (culprit, error))
    }

    /// The progress of the engine that has furthest to go; `None` when all are done.
    fn slowest(&mut self, sums: &Sums) -> Result<Option<Progress>, Failure> {
        let mut unfinished = Vec::new();
        for (side, engine) in self.engines.iter_mut().enumerate() {
            let (totals, convergence, plan) =
                (&sums.totals[side], &mut self.convergences[side], engine.plan());
            let states = totals.coverage.states;
            if let Some(precision) = &plan.precision {
                let found = whole(engine.indices(totals))
                    .and_then(|findings| Convergence::of(precision, &findings, states));
                *convergence = Some(found.map_err(|error| (Some(side), error))?);
            }
            if states < plan.states && !convergence.as_ref().is_some_and(Convergence::is_reached) {
                unfinished.push(Progress::new(states, &plan, convergence.as_ref()));
            }
        }
        Ok(unfinished.into_iter().max_by_key(|progress| progress.expected))
    }

    pub fn conclude(mut self, sums: Sums) -> Result<Paired, Failure> {
        let (mut sides, mut first) = (Vec::new(), None);
        let count = |totals: &Totals| {
            Some(totals.coverage.years).filter(|&years| years > 0).unwrap_or(totals.coverage.states)
        };
        let (states, blocks) = (sums.totals.iter().map(count).max().unwrap_or(0), sums.blocks);
        for (side, ((engine, mut totals), convergence)) in
            self.engines.iter_mut().zip(sums.totals).zip(self.convergences).enumerate()
        {
            let plan = engine.plan();
            totals.coverage = totals.coverage.on_basis(plan.basis);
            let findings = engine.findings(&totals).map_err(|error| (Some(side), error))?;
            let tangents = differences::tangents(side, engine, &totals, &findings)
                .map_err(|error| (Some(side), error))?;
            let differences = first.as_ref().map(|first| sums.joint.differences(&tangents, first, states));
            first.get_or_insert(tangents);
            let stopped_by =
                if convergence.as_ref().is_some_and(Convergence::is_reached) { "cov" } else { plan.ending };
            let [time, criterion_time] = sums.times[side];
            let outcome = Outcome { totals, findings, stopped_by, convergence, history: Vec::new(), blocks };
            sides.push(Side { outcome, differences: differences.unwrap_or_default(), time, criterion_time });
        }
        Ok(Paired { sides, agreements: sums.agreements })
    }
}
