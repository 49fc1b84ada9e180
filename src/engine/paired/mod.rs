//! Several engines on the same states.
//!
//! A state's random numbers depend on the seed and its number alone, so engines with one seed meet
//! the same outages. Their errors then move together, and a difference is known far better than
//! either figure.

mod agreement;
mod differences;
mod stopwatch;

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use indexmap::IndexMap;

pub use agreement::Agreement;

use super::worker::{Worker, block_size};
use super::{Convergence, Engine, Observer, Outcome, Progress, Record, Totals, parallel};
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
struct Sums {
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
            totals: stages.iter().map(|&count| Totals::new(count)).collect(),
            joint: JointSums::default(),
            agreements: pairs.collect(),
            times: vec![[Duration::ZERO; 2]; stages.len()],
        }
    }

    fn merge(&mut self, later: &Self) {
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
    last_states: Vec<u64>,
    /// For each engine, how many indexing stages it has.
    stages: Vec<usize>,
    block_size: u64,
}

impl Crew {
    fn study_block(&mut self, block: u64) -> Result<Sums, Failure> {
        let mut sums = Sums::new(&self.stages);
        let mut rows = vec![Vec::new(); self.block_size as usize];
        let mut records = Vec::new();
        for (side, worker) in self.workers.iter_mut().enumerate() {
            let before = block * self.block_size;
            let count = self.last_states[side].saturating_sub(before).min(self.block_size) as usize;
            let (started, criterion_started) = (Instant::now(), Stopwatch::reading());
            let states = if count == 0 { Ok(&[][..]) } else { worker.evaluate(before + 1, count) };
            records.push(
                states.map_err(|error| (Some(side), error))?.iter().map(Record::of).collect::<Vec<_>>(),
            );
            // Each state's own numbers are needed, to be multiplied by those of the other engines.
            for (index, row) in rows[..count].iter_mut().enumerate() {
                let mut alone = Totals::new(self.stages[side]);
                worker.observe(index..index + 1, &mut alone).map_err(|error| (Some(side), error))?;
                sums.joint.note(side, &alone, row);
                sums.totals[side].merge(&alone);
            }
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
pub fn run(mut engines: Vec<Engine>, threads: usize, observer: &mut dyn Observer) -> Result<Paired, Failure> {
    for (side, engine) in engines.iter_mut().enumerate() {
        engine.base().map_err(|error| (Some(side), error))?;
        let criterion = &mut engine.pipeline.solver.stability;
        *criterion = criterion.take().map(Stopwatch::around);
    }
    let plans: Vec<_> = engines.iter().map(Engine::plan).collect();
    let crew = Crew {
        workers: engines.iter().map(|engine| Worker::new(engine, false)).collect(),
        last_states: plans.iter().map(|plan| plan.states).collect(),
        stages: engines.iter().map(|engine| engine.indexing.len()).collect(),
        block_size: engines.first().map_or(1, |engine| block_size(&engine.grid)),
    };
    let blocks = crew.last_states.iter().max().map_or(0, |last| last.div_ceil(crew.block_size));
    let mut sums = Sums::new(&crew.stages);
    let mut convergences = vec![None; engines.len()];
    let mut culprit = None;
    let mut blame = |(side, error): Failure| {
        culprit = side;
        error
    };
    let work = |crew: &mut Crew, block| Ok(crew.study_block(block));
    let folded = parallel::fold_in_order(blocks, threads, &crew, work, |block| {
        sums.merge(&block.map_err(&mut blame)?);
        let mut slowest: Option<Progress> = None;
        for (side, (engine, plan)) in engines.iter_mut().zip(&plans).enumerate() {
            let (totals, convergence) = (&sums.totals[side], &mut convergences[side]);
            let states = totals.coverage.states;
            if let Some(precision) = &plan.precision {
                let found = engine
                    .findings(totals)
                    .and_then(|findings| Convergence::of(precision, &findings, states));
                *convergence = Some(found.map_err(|error| blame((Some(side), error)))?);
            }
            if states < plan.states && !convergence.as_ref().is_some_and(Convergence::is_reached) {
                let progress = Progress::new(states, plan, convergence.as_ref());
                slowest = slowest.into_iter().chain([progress]).max_by_key(|progress| progress.expected);
            }
        }
        slowest.map_or(Ok(ControlFlow::Break(())), |progress| {
            observer.progress(&progress).map(ControlFlow::Continue)
        })
    });
    folded.map_err(|error| (culprit, error))?;
    conclude(&mut engines, sums, convergences)
}

fn conclude(
    engines: &mut [Engine],
    sums: Sums,
    convergences: Vec<Option<Convergence>>,
) -> Result<Paired, Failure> {
    let (mut sides, mut first) = (Vec::new(), None);
    let states = sums.totals.iter().map(|totals| totals.coverage.states).max().unwrap_or(0);
    for (side, ((engine, mut totals), convergence)) in
        engines.iter_mut().zip(sums.totals).zip(convergences).enumerate()
    {
        let plan = engine.plan();
        totals.coverage = totals.coverage.on_basis(plan.basis);
        let findings = engine.findings(&totals).map_err(|error| (Some(side), error))?;
        let tangents =
            differences::tangents(side, engine, &totals, &findings).map_err(|error| (Some(side), error))?;
        let differences = first.as_ref().map(|first| sums.joint.differences(&tangents, first, states));
        first.get_or_insert(tangents);
        let stopped_by =
            if convergence.as_ref().is_some_and(Convergence::is_reached) { "cov" } else { plan.ending };
        let [time, criterion_time] = sums.times[side];
        let outcome = Outcome { totals, findings, stopped_by, convergence, history: Vec::new() };
        sides.push(Side { outcome, differences: differences.unwrap_or_default(), time, criterion_time });
    }
    Ok(Paired { sides, agreements: sums.agreements })
}
