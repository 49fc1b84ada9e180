//! The risk of a year: each hour's normal load against the greatest load that its units could carry.

mod findings;
mod zones;

use std::sync::Arc;

use super::Options;
use super::collapse::{Collapse, Normal};
use super::contingencies::{self, Contingency};
use super::impact::Impact;
use crate::Result;
use crate::error::require;
use crate::network::Outage;
use crate::point::calendar::Trajectory;
use crate::point::{Grid, Point, State};
use crate::solve::loadability::{Maximiser, Search};
use crate::solve::optimal_flow::{Binding, LoadLimits, Zone};
use crate::stages::Setup;
use crate::stages::indexing::ledger::Ledger;
use crate::stages::indexing::{Batch, Estimates, Findings, Indexing, Sample, Tally, Uses};

/// The share of its capacity at which the search for an island's greatest load starts.
const START: f64 = 0.8;

/// The books of the ledger. From `CAUSES` on there is one for each of [`CAUSES`], with a row for each
/// bus or branch: its risk, and the hours in which it binds.
mod book {
    /// A row for each hour: see [`Hour`](super::Hour).
    pub const HOURS: u8 = 0;
    pub const CAUSES: u8 = 1;
}

/// The names of the causes of risk, and what they are.
const CAUSES: [(&str, &str); 6] = [
    ("mw_limit", "the capacity of the running units"),
    ("reactive_limit", "their reactive limits"),
    ("voltage_floor", "the least voltage allowed"),
    ("voltage_ceiling", "the greatest voltages, which the units may not raise further"),
    ("rating", "branch ratings"),
    ("no_supply", "load that no running unit reaches"),
];
const RATING: u8 = 4;
const NO_SUPPLY: u8 = 5;

/// What an hour comes to. The first three are with no contingency.
#[derive(Debug, Clone, Copy, Default)]
struct Hour {
    load_mw: f64,
    committed_mw: f64,
    loadability_mw: f64,
    p_collapse: f64,
    curtailed_mw: f64,
    risk: f64,
    /// What the risk would be more if all the load were lost wherever the optimiser failed.
    in_doubt: f64,
    is_unsolved: bool,
    ignores_weights: bool,
}

impl Hour {
    fn to_row(self) -> [f64; 9] {
        [
            self.load_mw,
            self.committed_mw,
            self.loadability_mw,
            self.p_collapse,
            self.curtailed_mw,
            self.risk,
            self.in_doubt,
            self.is_unsolved.into(),
            self.ignores_weights.into(),
        ]
    }

    fn from_row(row: &[f64]) -> Self {
        let [load_mw, committed_mw, loadability_mw, p_collapse, curtailed_mw, risk, in_doubt, flags @ ..] =
            <[f64; 9]>::try_from(row).unwrap_or_default();
        let [is_unsolved, ignores_weights] = flags.map(|flag| flag > 0.0);
        Self {
            load_mw,
            committed_mw,
            loadability_mw,
            p_collapse,
            curtailed_mw,
            risk,
            in_doubt,
            is_unsolved,
            ignores_weights,
        }
    }
}

/// What an island can carry.
struct Carried {
    mw: f64,
    /// The limits that bind there, with shares that sum to 1.
    bindings: Vec<(Binding, f64)>,
    /// The optimiser found no best weighted load, so the zones moved together.
    ignores_weights: bool,
}

#[derive(Clone)]
struct Year {
    grid: Arc<Grid>,
    trajectory: Arc<Trajectory>,
    contingencies: Arc<[Contingency]>,
    maximiser: Maximiser,
    zones: Arc<[Zone]>,
    impact: Impact,
    sigma: f64,
}

pub fn build(
    options: &Options,
    impact: Impact,
    trajectory: Arc<Trajectory>,
    setup: &mut Setup,
) -> Result<Box<dyn Indexing>> {
    let listed = options.contingencies.as_deref().unwrap_or_default();
    let contingencies = contingencies::all(Some(listed), 1.0, setup)?.into();
    let left_out = [
        (true, "the cost of low voltages short of a collapse"),
        (listed.is_empty(), "contingencies"),
        (!options.rating_limits, "branch ratings"),
    ];
    let left_out: Vec<&str> = left_out.iter().filter(|part| part.0).map(|part| part.1).collect();
    setup.notes.push(format!(
        "The year's voltage risk takes unit outputs and set-points as free. It leaves out: {}.",
        left_out.join(", ")
    ));
    setup.note_constant_power("The optimiser of voltage-risk");
    require((0.1..=1.5).contains(&options.v_min), "v_min", "in pu, from 0.1 to 1.5")?;
    let (grid, limits) =
        (setup.grid.clone(), LoadLimits { v_min: Some(options.v_min), ratings: options.rating_limits });
    let (maximiser, zones) =
        (Maximiser::new(&grid, Search::Optimiser(limits)), zones::all(&options.zones, &grid.network)?.into());
    Ok(Box::new(Year { grid, trajectory, contingencies, maximiser, zones, impact, sigma: setup.load.sigma }))
}

impl Year {
    /// `None` if the optimiser fails.
    fn carried(&mut self, point: &Point, island: usize) -> Option<Carried> {
        let data = point.topology.islands[island];
        let found = self.maximiser.of(point, island, (START * data.capacity / data.load).min(1.0));
        let mw = (!found.is_in_doubt).then_some(found.multiple * data.load)?;
        let together = Carried { mw, bindings: found.bindings, ignores_weights: false };
        if self.zones.len() < 2 {
            return Some(together);
        }
        Some(match self.maximiser.by_zone(point, island, &self.zones, mw / (data.load * point.load)) {
            Some((mw, bindings)) => Carried { mw, bindings, ignores_weights: false },
            // The loads in their own proportions are one of the choices, if not the best.
            None => Carried { ignores_weights: true, ..together },
        })
    }

    fn study(&mut self, planned: &Point, ledger: &mut Ledger) -> Result<Hour> {
        let (mut hour, mut point) = (Hour::default(), planned.clone());
        for (case, contingency) in self.contingencies.clone().iter().enumerate() {
            let is_new =
                |outage: &&Outage| planned.topology.out.iter().all(|own| own.component != outage.component);
            let out: Vec<Outage> =
                planned.topology.out.iter().chain(contingency.out.iter().filter(is_new)).copied().collect();
            point.reset(&out, planned.load);
            let (weight, mut p_collapse) = (contingency.probability, 0.0f64);
            for (island, data) in
                point.topology.islands.iter().enumerate().filter(|(_, island)| island.load * point.load > 0.0)
            {
                let load_mw = data.load * point.load;
                let found = data.slack.map(|_| self.carried(&point, island));
                let carried_mw =
                    found.as_ref().map_or(0.0, |found| found.as_ref().map_or(f64::NAN, |found| found.mw));
                if case == 0 {
                    hour.load_mw += load_mw;
                    hour.committed_mw += data.capacity;
                    hour.loadability_mw += carried_mw;
                }
                let loadability = Normal { mean: carried_mw.max(0.0) / load_mw, sigma: 0.0 };
                let collapse = Collapse::of(
                    Normal { mean: 1.0, sigma: self.sigma },
                    loadability,
                    self.impact.curtailment,
                );
                let risk = weight * self.impact.of_collapse(&point, island, collapse)?;
                let causes = match found {
                    Some(Some(found)) if !found.bindings.is_empty() => {
                        hour.ignores_weights |= found.ignores_weights;
                        found.bindings.into_iter().map(cause).collect()
                    }
                    None => vec![(NO_SUPPLY, point.topology.buses_in(island).next().unwrap_or(0), 1.0)],
                    Some(_) => {
                        (hour.in_doubt, hour.is_unsolved) = (hour.in_doubt + risk, true);
                        continue;
                    }
                };
                for (kind, place, share) in causes {
                    ledger.add(book::CAUSES + kind, place, &[share * risk, f64::from(case == 0)]);
                }
                p_collapse = p_collapse.max(collapse.probability);
                hour.curtailed_mw += weight * collapse.curtailed * load_mw;
                hour.risk += risk;
            }
            hour.p_collapse += weight * p_collapse;
        }
        Ok(hour)
    }
}

/// A limit's position in [`CAUSES`], its bus or branch, and its share.
fn cause((binding, share): (Binding, f64)) -> (u8, usize, f64) {
    match binding {
        Binding::Capacity(bus) => (0, bus, share),
        Binding::Reactive(bus) => (1, bus, share),
        Binding::LowVoltage(bus) => (2, bus, share),
        Binding::HighVoltage(bus) => (3, bus, share),
        Binding::Rating(branch) => (RATING, branch, share),
    }
}

impl Indexing for Year {
    fn uses(&self) -> Uses {
        Uses::STATES_ALONE
    }

    fn observe(&mut self, _: &State, _: &mut Sample) -> Result<()> {
        Ok(())
    }

    /// An hour counts whatever the power flow and the remedies made of it.
    fn observe_batch(&mut self, batch: &mut Batch, tally: &mut Tally) -> Result<()> {
        for point in batch.states.iter().map(|state| &state.point) {
            if let Some(number) = point.hour {
                let hour =
                    self.study(point, &mut tally.ledger).map_err(|error| error.in_state(point.number))?;
                tally.ledger.add(book::HOURS, number as usize, &hour.to_row());
            }
        }
        Ok(())
    }

    fn finish(&mut self, estimates: &Estimates) -> Result<Findings> {
        Ok(self.findings(estimates))
    }
}
