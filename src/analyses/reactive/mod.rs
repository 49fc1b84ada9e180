//! `reactive`: loss of load split by real and reactive shortage, and where compensation would pay
//! (Qin, Wang, Han and Du, 2011).

mod levels;
mod split;

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::require;
use crate::network::HOURS_PER_YEAR;
use crate::point::{Class, Draw, Grid, LOSS_OF_LOAD_MW, Point, State};
use crate::stages::Setup;
use crate::stages::indexing::{
    Batch, Cell, Chart, Estimates, Findings, Indexing, Level, Marks, Ranking, Sample, Series, Table, Tally,
    Uses,
};
use crate::stages::remedial::two_stage::{DEFAULT_V_MIN, Solve, is_cured, shed};
use crate::stages::remedial::var_injection::support;
use crate::stages::sampling::{Basis, Space};

/// Load and Mvar lost to real and to reactive shortage, the Mvar shortage, and sites for compensation.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// The voltage that evars restores, pu; by default the remedy's, else 0.9.
    pub v_min: Option<f64>,
    /// What a MWh of lost load costs, for the sites; by default 1000.
    pub interruption_cost: Option<f64>,
}

/// The indices of lost load: whether each counts Mvar, and whether by occurrence; its stem, unit and meaning.
const INDICES: [(bool, bool, &str, &str, &str); 4] = [
    (false, false, "eens", "MWh/yr", "Energy not supplied"),
    (false, true, "elc", "MW/yr", "Load curtailed"),
    (true, true, "eqc", "Mvar/yr", "Reactive load curtailed"),
    (true, false, "evns", "Mvarh/yr", "Reactive energy not supplied"),
];
const CAUSES: [(&str, &str); 2] = [("p", "for want of MW"), ("q", "for want of Mvar")];
/// The bins of a site's need in each Mvar.
const BINS_PER_MVAR: f64 = 10.0;

#[derive(Clone)]
struct Reactive {
    grid: Arc<Grid>,
    space: Arc<Space>,
    levels: levels::Levels,
    v_min: f64,
    cost: f64,
    /// The rate of leaving the intact state by a failure, if every rate is known.
    failure_rate: Option<f64>,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Indexing>> {
    setup.require_ac("reactive")?;
    let (v_min, cost) =
        (options.v_min.or(setup.v_min).unwrap_or(DEFAULT_V_MIN), options.interruption_cost.unwrap_or(1000.0));
    require((0.5..=1.1).contains(&v_min), "v_min", "from 0.5 to 1.1 pu")?;
    require(cost >= 0.0, "interruption_cost", "0 or more")?;
    let space = Arc::new(Space::new(setup)?);
    let is_of_space = setup.plan.as_ref().is_some_and(|plan| plan.basis != Basis::Given);
    let rates = space.outages.modes().iter().map(|mode| mode.rates.map(|rates| rates.failures_per_year));
    let failure_rate = rates.sum::<Option<f64>>().filter(|_| is_of_space);
    setup.notes.push(format!(
        "evars restores {v_min} pu, and the sites are valued at {cost} for each MWh (`interruption_cost`)."
    ));
    setup.notes.push(match failure_rate {
        Some(_) => "elc and eqc count each visit to a state of the outages, not each interruption or move of the load.".into(),
        None => "elc and eqc are left out: they need sampled or enumerated states, with failure and repair rates.".into(),
    });
    Ok(Box::new(Reactive {
        grid: setup.grid.clone(),
        levels: levels::Levels::new(&space.levels),
        space,
        v_min,
        cost,
        failure_rate,
    }))
}

impl Reactive {
    /// How often a state is left, a year: Σλ of what is up, and Σμ of what is down.
    fn departures(&self, draw: &Draw) -> f64 {
        let all = self.space.outages.modes();
        let change = |group: std::ops::Range<usize>| {
            let down = draw.modes.iter().find(|mode| group.contains(mode))?;
            Some(
                all[*down].rates?.repairs_per_year()
                    - all[group]
                        .iter()
                        .filter_map(|mode| mode.rates)
                        .map(|rates| rates.failures_per_year)
                        .sum::<f64>(),
            )
        };
        self.failure_rate
            .map_or(0.0, |intact| intact + self.space.outages.groups().filter_map(change).sum::<f64>())
    }

    /// Gives a quantity by bus, and its sum, which belongs to the level of the load `forecast`.
    fn give(
        &self,
        name: &str,
        forecast: f64,
        values: impl Iterator<Item = (usize, f64)> + Clone,
        sample: &mut Sample,
    ) {
        let sum: f64 = values.clone().map(|(_, value)| value).sum();
        sample.set(name, sum);
        sample.set_by(Level::Bus, name, values);
        self.levels.observe(name, forecast, sum, sample);
    }

    fn observe_loss(&self, state: &State, forecast: f64, departures: f64, sample: &mut Sample) {
        let lost = split::by_cause(state);
        for (counts_mvar, by_occurrence, stem, ..) in INDICES {
            for (cause, (suffix, _)) in CAUSES.into_iter().enumerate() {
                let factor = |bus: usize| {
                    (if counts_mvar { state.point.mvar_per_mw(bus) } else { 1.0 })
                        * if by_occurrence { departures } else { 1.0 }
                };
                let values = (0..lost.len())
                    .filter(|&bus| lost[bus][cause] > 0.0)
                    .map(|bus| (bus, lost[bus][cause] * factor(bus)));
                self.give(&format!("{stem}_{suffix}"), forecast, values, sample);
            }
        }
    }

    /// The Mvar that would restore the voltages, whatever the study's remedy did, and the shedding that they spare.
    fn observe_need(
        &self,
        state: &State,
        forecast: f64,
        solve: &mut Solve,
        sample: &mut Sample,
    ) -> Result<()> {
        let supported = support(&state.point, self.v_min, solve)?
            .filter(|supported| is_cured(&supported.point, self.v_min));
        let Some(supported) = supported else {
            sample.set("p_beyond_injection", true);
            return Ok(());
        };
        let served = |point: &Point| (0..supported.mvar.len()).map(|bus| point.served_mw(bus)).sum::<f64>();
        let spared_from = |point: &Point| (served(&supported.point) - served(point)).max(0.0);
        // A remedy that has shed shows what is spared; where none has, two-stage does.
        let spared = match spared_from(state.last_point()) {
            spared if spared > LOSS_OF_LOAD_MW && state.remedied.is_some() => spared,
            _ => spared_from(
                shed(&[&state.point], Some(self.v_min), solve)?[0].as_ref().unwrap_or(&state.point),
            ),
        };
        let needs = supported.mvar.iter().copied().enumerate().filter(|&(_, mvar)| mvar > 0.0);
        let total: f64 = supported.mvar.iter().sum();
        self.give("evars", forecast, needs.clone(), sample);
        sample.set_by(Level::Bus, "spared", needs.clone().map(|(bus, mvar)| (bus, spared * mvar / total)));
        sample.set_by(Level::Bus, "needed", needs.clone().map(|(bus, _)| (bus, 1.0)));
        needs.for_each(|(bus, mvar)| {
            sample.count(&format!("need {bus}"), (mvar * BINS_PER_MVAR) as i64, mvar)
        });
        Ok(())
    }

    fn sites(&self, estimates: &Estimates) -> Table {
        let (buses, hours) = (&self.grid.network.buses, self.space.hours);
        let [spared, needed] =
            ["spared", "needed"].map(|name| estimates.means_by(Level::Bus, name, buses.len()));
        let usual = estimates.conditional_means_by(Level::Bus, "evars", buses.len());
        let mut sites: Vec<usize> = (0..buses.len()).filter(|&bus| usual[bus].value.is_some()).collect();
        sites.sort_by(|&a, &b| spared[b].value.unwrap_or(0.0).total_cmp(&spared[a].value.unwrap_or(0.0)));
        let row = |bus: usize| {
            let most = estimates
                .distribution(&format!("need {bus}"))
                .last()
                .map_or(f64::NAN, |(mvar, _)| (mvar * BINS_PER_MVAR).ceil() / BINS_PER_MVAR);
            let [hours, energy, cost] =
                [(needed[bus], hours), (spared[bus], hours), (spared[bus], hours * self.cost)]
                    .map(|(mean, factor)| Cell::Estimate(mean.mapped(0.0, factor)));
            vec![
                Cell::Text(buses[bus].id.to_string()),
                Cell::Estimate(usual[bus]),
                Cell::Number(most),
                hours,
                energy,
                cost,
            ]
        };
        let columns = ["bus", "mean_mvar", "most_mvar", "hours_per_year", "eens_avoided", "cost_avoided"];
        let mut table = Table::new("Sites for compensation", &columns, sites.into_iter().map(row).collect());
        let axis = (&["eens_avoided"][..], "Energy not supplied that it avoids (MWh/yr)");
        table.charts.push(Chart::new("Buses to compensate", Marks::Bars, ("bus", "Bus"), axis));
        table
    }
}

impl Indexing for Reactive {
    fn uses(&self) -> Uses {
        Uses { stability: false, ..Uses::ALL }
    }

    /// A state alone has no rate of departure, and no solver for its Mvar.
    fn observe(&mut self, state: &State, sample: &mut Sample) -> Result<()> {
        self.observe_loss(state, state.point.load, 0.0, sample);
        Ok(())
    }

    fn observe_batch(&mut self, batch: &mut Batch, tally: &mut Tally) -> Result<()> {
        for (state, draw) in
            batch.states.iter().zip(batch.draws).filter(|(state, _)| state.class != Class::Untreatable)
        {
            let forecast = state.point.load / draw.load_error.max(f64::MIN_POSITIVE);
            tally.record(state.weight, |sample| {
                if state.loses_load() {
                    self.observe_loss(state, forecast, self.departures(draw), sample);
                }
                if is_cured(&state.point, self.v_min) {
                    return Ok(());
                }
                self.observe_need(state, forecast, &mut |points| batch.others.solve(points), sample)
            })?;
        }
        Ok(())
    }

    fn finish(&mut self, estimates: &Estimates) -> Result<Findings> {
        let (buses, hours) = (&self.grid.network.buses, self.space.hours);
        let mut findings = Findings::new("Real and reactive shortage");
        let mut add = |name: &str, most: Option<Vec<f64>>, factor: f64, unit: &str, meaning: &str| {
            let system = most
                .as_ref()
                .map_or_else(|| estimates.mean(name), |most| estimates.bounded_mean(name, most.iter().sum()));
            let by_bus = most.map_or_else(
                || estimates.means_by(Level::Bus, name, buses.len()),
                |most| estimates.bounded_means_by(Level::Bus, name, most),
            );
            findings.add(name, system.mapped(0.0, factor), unit, meaning);
            findings.buses.insert(
                name.to_owned(),
                Series::new(by_bus.iter().map(|mean| mean.mapped(0.0, factor)).collect(), unit),
            );
        };
        for (counts_mvar, by_occurrence, stem, unit, meaning) in
            INDICES.into_iter().filter(|index| !index.1 || self.failure_rate.is_some())
        {
            for (suffix, cause) in CAUSES {
                let most = (!counts_mvar && !by_occurrence)
                    .then(|| buses.iter().map(|bus| bus.pd.max(0.0) * self.space.mean_load()).collect());
                let factor = if by_occurrence { hours / HOURS_PER_YEAR } else { hours };
                add(&format!("{stem}_{suffix}"), most, factor, unit, &format!("{meaning}, {cause}"));
            }
        }
        add("evars", None, hours, "Mvarh/yr", "Mvar that would restore the voltages");
        findings.add(
            "p_beyond_injection",
            estimates.probability("p_beyond_injection"),
            "",
            "States that no injection cures, which evars leaves out",
        );
        findings.ranking = Some(Ranking::highest("Buses that lose the most for want of Mvar", "eens_q"));
        findings.tables.insert("sites".into(), self.sites(estimates));
        findings
            .tables
            .extend(self.levels.table(estimates, hours).map(|table| ("shortage_by_load".into(), table)));
        Ok(findings)
    }
}
