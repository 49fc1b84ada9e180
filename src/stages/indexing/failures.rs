//! `failures`: the probability, frequency and duration of each way in which a grid can fail.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::frequency::{Frequency, Names};
use super::neighbours::Step;
use super::{Batch, Estimates, Findings, Indexing, Level, Ranking, Sample, Series, Tally};
use crate::Result;
use crate::network::LoadClass;
use crate::point::{LOSS_OF_LOAD_MW, Role, State, Violation};
use crate::stages::Setup;
use crate::stages::sampling::Space;

/// Probability, frequency and duration of overload, under- and over-voltage, no solution and curtailment by load class.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// Whether to find frequencies and durations, which takes further power flows. By default, where the data have rates.
    pub frequency: Option<bool>,
    /// Judge limits and solvability before the remedies, not at the point that they reach.
    pub before_remedy: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Criterion {
    Any,
    Overload,
    UnderVoltage,
    OverVoltage,
    NoSolution,
    Curtailment(LoadClass),
}

#[derive(Clone)]
struct Failures {
    /// Each criterion that the study can show, with its names and its meaning.
    criteria: Arc<[(Criterion, Names, String)]>,
    before_remedy: bool,
    buses: usize,
    frequency: Option<Frequency>,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Indexing>> {
    let model = setup.flow_model;
    let mut all = vec![
        (true, Criterion::Any, "any_failure".to_owned(), "any failure".to_owned()),
        (model.has_flows(), Criterion::Overload, "overload".into(), "a branch past its rating".into()),
        (model.is_ac(), Criterion::UnderVoltage, "undervoltage".into(), "a bus under its band".into()),
        (model.is_ac(), Criterion::OverVoltage, "overvoltage".into(), "a bus over its band".into()),
        (
            model.is_ac(),
            Criterion::NoSolution,
            "no_solution".into(),
            "an island with no power flow solution".into(),
        ),
    ];
    let unseen: Vec<&str> =
        all.iter().filter(|criterion| !criterion.0).map(|criterion| criterion.2.as_str()).collect();
    if !unseen.is_empty() {
        setup.notes.push(format!(
            "This power flow cannot show these failures, so they are left out: {}.",
            unseen.join(", ")
        ));
    }
    for class in LoadClass::ALL {
        let exists = setup
            .grid
            .network
            .buses
            .iter()
            .any(|bus| bus.pd > 0.0 && bus.classes.shares()[class as usize] > 0.0);
        all.push((
            exists,
            Criterion::Curtailment(class),
            format!("{}_curtailment", class.name()),
            format!("a loss of {} load", class.name()),
        ));
    }
    let names = |name: &str| Names {
        probability: format!("p_{name}"),
        frequency: format!("f_{name}"),
        duration: format!("d_{name}"),
    };
    let criteria: Arc<[_]> = all
        .into_iter()
        .filter(|criterion| criterion.0)
        .map(|(_, criterion, name, meaning)| (criterion, names(&name), meaning))
        .collect();
    let timed: Vec<&str> = criteria
        .iter()
        .flat_map(|(_, names, _)| [names.frequency.as_str(), names.duration.as_str()])
        .collect();
    let frequency = Frequency::new(options.frequency, &timed, Arc::new(Space::new(setup)?), setup)?;
    Ok(Box::new(Failures {
        criteria,
        before_remedy: options.before_remedy,
        buses: setup.grid.network.buses.len(),
        frequency,
    }))
}

impl Failures {
    /// For each criterion, the buses that fail it, rising. An overload fails both its ends.
    fn failing_buses(&self, state: &State) -> Vec<Vec<usize>> {
        let point = if self.before_remedy { &state.point } else { state.last_point() };
        let mut found: Vec<(Criterion, usize)> = Vec::new();
        for violation in point.violations() {
            match violation {
                Violation::Overload(branch) => {
                    let branch = &point.network().branches[branch];
                    found.extend([(Criterion::Overload, branch.from), (Criterion::Overload, branch.to)]);
                }
                Violation::UnderVoltage(bus) => found.push((Criterion::UnderVoltage, bus)),
                Violation::OverVoltage(bus) => found.push((Criterion::OverVoltage, bus)),
                _ => {}
            }
        }
        let unsolved =
            (0..self.buses).filter(|&bus| point.flow.roles[bus] == Role::Off && point.topology.is_live(bus));
        found.extend(unsolved.map(|bus| (Criterion::NoSolution, bus)));
        for bus in (0..self.buses).filter(|_| state.loses_load()) {
            let curtailed = LoadClass::ALL
                .into_iter()
                .zip(state.shed_by_class_at(bus))
                .filter(|&(_, mw)| mw > LOSS_OF_LOAD_MW);
            found.extend(curtailed.map(|(class, _)| (Criterion::Curtailment(class), bus)));
        }
        let buses = |&(criterion, _, _): &(Criterion, Names, String)| {
            let mut buses: Vec<usize> = found
                .iter()
                .filter(|found| criterion == Criterion::Any || criterion == found.0)
                .map(|found| found.1)
                .collect();
            buses.sort_unstable();
            buses.dedup();
            buses
        };
        self.criteria.iter().map(buses).collect()
    }

    /// `steps` is `None` where frequencies are not wanted.
    fn observe_all(&self, state: &State, steps: Option<&[(Step, &State)]>, sample: &mut Sample) {
        let here = self.failing_buses(state);
        let there: Vec<(Step, Vec<Vec<usize>>)> =
            steps.into_iter().flatten().map(|(step, to)| (*step, self.failing_buses(to))).collect();
        for (index, (_, names, _)) in self.criteria.iter().enumerate() {
            let here = &here[index];
            sample.set(&names.probability, !here.is_empty());
            if !here.is_empty() {
                sample.set_by(Level::Bus, &names.probability, here.iter().map(|&bus| (bus, 1.0)));
            }
            if steps.is_some() {
                let there = || there.iter().map(|(step, all)| (*step, &all[index]));
                sample.set(
                    &names.frequency,
                    Frequency::crossings(
                        !here.is_empty(),
                        there().map(|(step, buses)| (step, !buses.is_empty())),
                    ),
                );
                Frequency::observe_by(Level::Bus, names, here, there(), sample);
            }
        }
    }
}

impl Indexing for Failures {
    fn observe(&mut self, state: &State, sample: &mut Sample) -> Result<()> {
        self.observe_all(state, None, sample);
        Ok(())
    }

    fn observe_batch(&mut self, batch: &mut Batch, tally: &mut Tally) -> Result<()> {
        let Some(frequency) = &self.frequency else { return super::observe_each(self, batch, tally) };
        let fails = |state: &State| !self.failing_buses(state)[0].is_empty();
        frequency.neighbours.observe(batch, tally, fails, |state, draw, steps, sample| {
            frequency.observe_state(draw, sample);
            self.observe_all(state, Some(steps), sample);
        })
    }

    fn finish(&mut self, estimates: &Estimates) -> Result<Findings> {
        let mut findings = Findings::new(if self.before_remedy {
            "Failures, with limits judged before any remedy"
        } else {
            "Failures"
        });
        for (_, names, meaning) in self.criteria.iter() {
            findings.add(
                &names.probability,
                estimates.probability(&names.probability),
                "",
                &format!("Probability of {meaning}"),
            );
            let probabilities = estimates.bounded_means_by(
                Level::Bus,
                &names.probability,
                std::iter::repeat_n(1.0, self.buses),
            );
            findings.buses.insert(names.probability.clone(), Series::new(probabilities.clone(), ""));
            if let Some(frequency) = &self.frequency {
                let (system, by_bus) = (
                    frequency.estimate(estimates, names),
                    frequency.estimate_by(estimates, Level::Bus, names, &probabilities),
                );
                let kinds =
                    [(&names.frequency, "1/yr", "Frequency"), (&names.duration, "h", "Mean duration")];
                for (((name, unit, kind), system), by_bus) in kinds.into_iter().zip(system).zip(by_bus) {
                    findings.add(name, system, unit, &format!("{kind} of {meaning}"));
                    findings.buses.insert(name.clone(), Series::new(by_bus, unit));
                }
            }
        }
        findings.ranking = Some(Ranking::highest("Buses that fail most", "p_any_failure"));
        Ok(findings)
    }
}
