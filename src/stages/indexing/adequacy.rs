//! `adequacy`: how likely load is to be lost, how much, how often and for how long.

use std::sync::Arc;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::chronicle::Chronicle;
use super::frequency::{Frequency, Names};
use super::peaks::DailyPeaks;
use super::{Batch, Estimates, Findings, Indexing, Level, Ranking, Sample, Series, Tally};
use crate::Result;
use crate::error::require;
use crate::point::{Class, Draw, LOSS_OF_LOAD_MW, Point, State};
use crate::stages::Setup;
use crate::stages::sampling::{Space, Year};

/// Loss-of-load probability, expectation, frequency and duration, and power and energy not supplied, by area, bus and cause.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// Whether to find lolf and lold, which takes further power flows. By default, where the data have rates.
    pub frequency: Option<bool>,
    /// In a chronological run, the share of the years that lies below the value at risk and the CVaR.
    pub cvar: f64,
    /// In a chronological run, how many events to list: those that lose the most energy.
    pub events: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self { frequency: None, cvar: 0.95, events: 1000 }
    }
}

/// The whole loss and its causes: the names of their probability and their MW, and their meaning.
const PARTS: [(&str, &str, &str); 4] = [
    ("lolp", "epns", ""),
    ("lolp_island", "epns_island", ", in de-energised islands"),
    ("lolp_deficit", "epns_deficit", ", for want of capacity"),
    ("lolp_remedial", "epns_remedial", ", by remedy or collapse"),
];
const LEVELS: [Level; 2] = [Level::Bus, Level::Area];

#[derive(Clone)]
struct Adequacy {
    area_of_bus: Arc<[usize]>,
    /// The mean load of each bus, and of each area, MW.
    loads: Arc<[Vec<f64>; 2]>,
    hours: f64,
    frequency: Option<Frequency>,
    names: Names,
    peaks: Option<Arc<DailyPeaks>>,
    chronicle: Option<Chronicle>,
    /// The units that the file has out of service, and their MW.
    offline: (usize, f64),
    /// The most that the dispatchable loads draw, MW.
    dispatchable_mw: f64,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Indexing>> {
    require(options.cvar > 0.0 && options.cvar < 1.0, "cvar", "a share between 0 and 1, such as 0.95")?;
    require(options.events <= 1_000_000, "events", "at most 1000000")?;
    let space = Arc::new(Space::new(setup)?);
    let chronicle = Chronicle::new(options.cvar, options.events, setup);
    let area_of_bus: Arc<[usize]> = setup.grid.area_of_bus.as_slice().into();
    let mean = Point::new(setup.grid.clone(), &[], space.mean_load());
    let by_bus = setup.calendar.mean_loads_mw(&setup.grid.network, setup.load.scale);
    let by_bus = by_bus.unwrap_or_else(|| (0..area_of_bus.len()).map(|bus| mean.demand_mw(bus)).collect());
    let by_area = gather(&by_bus, &area_of_bus, setup.grid.area_count);
    if space.levels.len() == 1 && (chronicle.is_none() || setup.calendar.load.is_empty()) {
        setup.notes.push(format!(
            "Yearly indices are annualised: the study's load holds for all {} hours.",
            space.hours
        ));
    }
    let offline = setup.grid.network.offline_units();
    Ok(Box::new(Adequacy {
        dispatchable_mw: setup
            .grid
            .dispatchable_loads
            .iter()
            .map(|&unit| -setup.grid.network.units[unit].p_min)
            .sum(),
        offline: (offline.len(), offline.iter().map(|&unit| setup.grid.network.units[unit].p_max).sum()),
        area_of_bus,
        loads: Arc::new([by_bus, by_area]),
        hours: space.hours,
        peaks: DailyPeaks::new(&space, setup)?.map(Arc::new),
        frequency: match chronicle {
            Some(_) => None,
            None => Frequency::new(options.frequency, &["lolf", "lold"], space, setup)?,
        },
        chronicle,
        names: Names { probability: "lolp".into(), frequency: "lolf".into(), duration: "lold".into() },
    }))
}

fn gather(by_bus: &[f64], area_of_bus: &[usize], areas: usize) -> Vec<f64> {
    let mut by_area = vec![0.0; areas];
    by_bus.iter().zip(area_of_bus).for_each(|(mw, &area)| by_area[area] += mw);
    by_area
}

/// A loss after a remedy, with 0 for what is only the optimiser's residue.
fn without_residue(state: &State, mw: f64) -> f64 {
    if state.remedied.is_some() && mw < 0.5 * LOSS_OF_LOAD_MW { 0.0 } else { mw }
}

fn losing(shed: &[f64]) -> impl Iterator<Item = usize> {
    (0..shed.len()).filter(|&position| shed[position] > LOSS_OF_LOAD_MW)
}

impl Adequacy {
    /// The MW lost at each bus, and in each area; nothing for a state that loses none.
    fn shed(&self, state: &State) -> [Vec<f64>; 2] {
        if !state.loses_load() {
            return Default::default();
        }
        // A deficit falls on every bus, however small.
        let lost =
            |mw: f64| if state.shed.deficit > LOSS_OF_LOAD_MW { mw } else { without_residue(state, mw) };
        let by_bus: Vec<f64> = (0..self.area_of_bus.len()).map(|bus| lost(state.shed_at(bus))).collect();
        let by_area = gather(&by_bus, &self.area_of_bus, self.loads[1].len());
        [by_bus, by_area]
    }

    /// The buses that lose load, and the areas; rising.
    fn losers(&self, state: &State) -> [Vec<usize>; 2] {
        self.shed(state).map(|shed| losing(&shed).collect())
    }

    fn observe_loss(&self, state: &State, draw: Option<&Draw>, sample: &mut Sample) {
        if state.dispatchable_cut() > 0.0 {
            sample.set("epns_dispatchable", state.dispatchable_cut());
        }
        if !state.loses_load() {
            return;
        }
        if let Some((peaks, draw)) = self.peaks.as_ref().zip(draw) {
            sample.set("lolp_peaks", peaks.share(draw));
        }
        let shed = state.shed;
        for ((lolp, epns, _), mw) in
            PARTS.into_iter().zip([shed.total(), shed.island, shed.deficit, shed.remedial])
        {
            sample.set(lolp, mw > LOSS_OF_LOAD_MW);
            sample.set(epns, without_residue(state, mw));
        }
        for (level, shed) in LEVELS.into_iter().zip(self.shed(state)) {
            sample.set_by(level, "lolp", losing(&shed).map(|position| (position, 1.0)));
            sample.set_by(
                level,
                "epns",
                shed.iter().copied().enumerate().filter(|&(_, mw)| mw > 1e-6 * LOSS_OF_LOAD_MW),
            );
        }
    }

    fn series(&self, estimates: &Estimates, level: Level, loads: &[f64]) -> IndexMap<String, Series> {
        let lolp = estimates.bounded_means_by(level, "lolp", loads.iter().map(|&mw| f64::from(mw > 0.0)));
        let epns = estimates.bounded_means_by(level, "epns", loads.iter().copied());
        let [lole, eens] =
            [&lolp, &epns].map(|means| means.iter().map(|mean| mean.mapped(0.0, self.hours)).collect());
        let timing = self
            .frequency
            .as_ref()
            .map(|frequency| frequency.estimate_by(estimates, level, &self.names, &lolp))
            .or(self.chronicle.as_ref().map(|chronicle| chronicle.timing_by(estimates, level, loads)));
        let timing =
            timing.into_iter().flat_map(|[lolf, lold]| [("lolf", lolf, "1/yr"), ("lold", lold, "h")]);
        let all =
            [("lolp", lolp, ""), ("epns", epns, "MW"), ("lole", lole, "h/yr"), ("eens", eens, "MWh/yr")]
                .into_iter()
                .chain(timing);
        all.map(|(name, estimates, unit)| (name.to_owned(), Series::new(estimates, unit))).collect()
    }
}

impl Indexing for Adequacy {
    fn observe(&mut self, state: &State, sample: &mut Sample) -> Result<()> {
        self.observe_loss(state, None, sample);
        Ok(())
    }

    fn sees_sound_states_alike(&self) -> bool {
        true
    }

    fn begin_year(&mut self) {
        self.chronicle.iter_mut().for_each(Chronicle::begin_year);
    }

    fn end_year(&mut self, year: &Year, sample: &mut Sample) -> Result<()> {
        self.chronicle.iter().for_each(|chronicle| chronicle.end_year(year, sample));
        Ok(())
    }

    fn observe_batch(&mut self, batch: &mut Batch, tally: &mut Tally) -> Result<()> {
        let Some(frequency) = &self.frequency else {
            let states = batch.states.iter().zip(batch.draws);
            let is_cut = |state: &State| state.loses_load() || state.dispatchable_cut() > 0.0;
            for (state, draw) in
                states.filter(|(state, _)| state.class != Class::Untreatable && is_cut(state))
            {
                tally.record(state.weight, |sample| {
                    self.observe_loss(state, Some(draw), sample);
                    Ok(())
                })?;
                let places = (self.chronicle.is_some() && state.loses_load()).then(|| self.losers(state));
                self.chronicle
                    .iter_mut()
                    .zip(places)
                    .for_each(|(chronicle, places)| chronicle.note(state, places));
            }
            return Ok(());
        };
        frequency.neighbours.observe(batch, tally, State::loses_load, |state, draw, steps, sample| {
            frequency.observe_state(draw, sample);
            self.observe_loss(state, Some(draw), sample);
            if state.loses_load() || steps.iter().any(|(_, to)| to.loses_load()) {
                sample.set(
                    "lolf",
                    Frequency::crossings(
                        state.loses_load(),
                        steps.iter().map(|(step, to)| (*step, to.loses_load())),
                    ),
                );
                let (here, there): (_, Vec<_>) =
                    (self.losers(state), steps.iter().map(|(step, to)| (*step, self.losers(to))).collect());
                for (which, level) in LEVELS.into_iter().enumerate() {
                    Frequency::observe_by(
                        level,
                        &self.names,
                        &here[which],
                        there.iter().map(|(step, losers)| (*step, &losers[which])),
                        sample,
                    );
                }
            }
        })
    }

    fn finish(&mut self, estimates: &Estimates) -> Result<Findings> {
        let mut findings = Findings::new("Loss of load");
        let timing = self.frequency.as_ref().map(|frequency| frequency.estimate(estimates, &self.names));
        let timing = timing.or(self.chronicle.as_ref().map(|chronicle| chronicle.timing(estimates)));
        for (lolp, epns, cause) in PARTS {
            let (probability, power) =
                (estimates.probability(lolp), estimates.bounded_mean(epns, self.loads[1].iter().sum()));
            let indices = [
                ("lolp", probability, "", "Loss-of-load probability"),
                ("epns", power, "MW", "Expected power not supplied"),
                ("lole", probability.mapped(0.0, self.hours), "h/yr", "Loss-of-load expectation"),
                ("eens", power.mapped(0.0, self.hours), "MWh/yr", "Expected energy not supplied"),
            ];
            for (name, estimate, unit, meaning) in indices {
                let index =
                    findings.add(&lolp.replace("lolp", name), estimate, unit, &format!("{meaning}{cause}"));
                index.headline = cause.is_empty() || name == "epns";
            }
            if cause.is_empty()
                && let Some([lolf, lold]) = timing
            {
                findings.add("lolf", lolf, "1/yr", "Loss-of-load frequency");
                findings.add("lold", lold, "h", "Mean duration of a loss of load");
            }
        }
        if self.dispatchable_mw > 0.0 {
            let power = estimates.bounded_mean("epns_dispatchable", self.dispatchable_mw);
            findings.add(
                "epns_dispatchable",
                power,
                "MW",
                "Expected cut in dispatchable loads, which is not lost load",
            );
            findings
                .add("eens_dispatchable", power.mapped(0.0, self.hours), "MWh/yr", "Its energy")
                .headline = false;
        }
        if self.peaks.is_some() {
            let days = estimates.probability("lolp_peaks").mapped(0.0, self.hours);
            findings.add("lole_peaks", days, "d/yr", "Days whose peak hour loses load");
        }
        self.chronicle.iter().for_each(|chronicle| chronicle.finish(estimates, &mut findings));
        if let (count @ 1.., mw) = self.offline
            && estimates.value("lolp_deficit") > 0.0
        {
            findings.warnings.push(format!(
                "Load is lost for want of capacity while the file has {count} units of {mw:.0} MW in all out of service. If they can start, say so with `operation: {{standby: true}}`."
            ));
        }
        if estimates.is_brief() {
            return Ok(findings);
        }
        findings.buses = self.series(estimates, Level::Bus, &self.loads[0]);
        findings.areas = self.series(estimates, Level::Area, &self.loads[1]);
        findings.ranking = Some(Ranking::highest("Buses that lose the most load", "epns"));
        Ok(findings)
    }
}
