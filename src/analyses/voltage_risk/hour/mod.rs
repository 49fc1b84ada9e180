//! The risk of the next hour: contingencies, a normal load, and normal parameters.

mod covariance;
mod curve;
mod findings;
mod parameters;

use std::sync::Arc;

use rand::RngExt;
use rand_distr::StandardNormal;

use super::Options;
use super::collapse::{Collapse, Normal};
use super::contingencies::{self, Contingency};
use super::impact::Impact;
use crate::Result;
use crate::analyses::cases::Cases;
use crate::analyses::room;
use crate::error::require;
use crate::numerics::statistics::round_step;
use crate::point::{Draw, Grid, Point, State};
use crate::solve::continuation::Ending;
use crate::stages::Setup;
use crate::stages::indexing::ledger::Ledger;
use crate::stages::indexing::{Batch, Estimates, Findings, Indexing, Sample, Tally, Uses};
use crate::stages::sampling::{Sampling, generator};
use curve::{Follower, Impacts, Limit, MAX_UNCERTAIN_BUSES};
use parameters::Parameters;

/// About how many load levels there are by default, and between which multiples of the forecast at most.
const LEVELS: f64 = 80.0;
const LEVEL_RANGE: (f64, f64) = (0.7, 4.0);
/// The step of the central difference that gives the marginal risk, as a share of the load.
const NUDGE: f64 = 1e-4;
/// About the most rows in the tables of sensitivities and of voltages.
const MAX_ROWS: usize = 50_000;

/// The books of the ledger. All but `BUSES` have a row for each contingency.
mod book {
    /// The loadability and its deviation; 1 if it is in doubt; the position of any limiting bus, or −1.
    pub const LIMITS: u8 = 0;
    /// A [`Risk`](super::Risk) at the forecast, and then at each level.
    pub const RISKS: u8 = 1;
    /// (parameter, derivative of the loadability).
    pub const SENSITIVITIES: u8 = 2;
    /// (bus, voltage, its deviation).
    pub const VOLTAGES: u8 = 3;
    /// Of the sampled states, the collapses, and the mean and the deviation of the loadability.
    pub const SAMPLED: u8 = 4;
    /// A row for each bus: its risk of collapse, and without.
    pub const BUSES: u8 = 5;
    /// (bus, load, voltage).
    pub const PV_CURVES: u8 = 6;
}

/// The probability of collapse, the risks with and without it, and the slope of their sum per MW.
type Risk = [f64; 4];

#[derive(Clone)]
struct NextHour {
    grid: Arc<Grid>,
    contingencies: Arc<[Contingency]>,
    cases: Cases,
    follower: Follower,
    impact: Impact,
    /// The forecast, as a multiple of the file's load and in MW, and its relative error.
    scale: f64,
    forecast_mw: f64,
    sigma: f64,
    levels_mw: Vec<f64>,
    required_margin: f64,
    samples: u32,
    seed: u64,
}

pub fn build(options: &Options, impact: Impact, setup: &mut Setup) -> Result<Box<dyn Indexing>> {
    let forecast_mw = setup.grid.network.load_mw() * setup.load.scale;
    require(options.horizon > 0.0 && options.horizon <= 8784.0, "horizon", "above 0 and at most 8784 hours")?;
    require(
        (0.0..100.0).contains(&options.required_margin),
        "required_margin",
        "a percentage from 0 to below 100",
    )?;
    require(
        options.monte_carlo != 1 && options.monte_carlo <= 10_000_000,
        "monte_carlo",
        "0, or from 2 to 10^7",
    )?;
    let in_range = |mw: &f64| (0.01..=100.0).contains(&(mw / forecast_mw));
    require(
        options.levels_mw.len() <= 1000 && options.levels_mw.iter().all(in_range),
        "levels_mw",
        &format!("at most 1000 loads in MW, from 1% to 100 times the forecast of {forecast_mw:.1} MW"),
    )?;
    let parameters =
        Parameters::new(&options.uncertainty, setup).map_err(|error| error.under("uncertainty"))?;
    let contingencies = contingencies::all(options.contingencies.as_deref(), options.horizon, setup)?;
    // Each is in the sums, and again in its table.
    let risks = contingencies.len() * options.levels_mw.len();
    room::require(
        &format!("the {risks} risks of each contingency at each load"),
        (2 * size_of::<Risk>() * risks) as f64,
        "list fewer `contingencies` or `levels_mw`",
    )?;
    setup.notes.push("voltage-risk is worked out for the base case and its contingencies, one at a time. It ignores MW limits, branch ratings and the slack's reactive limits.".into());
    if setup.load.profile.is_some() || setup.load.levels.is_some() || setup.calendar.is_detailed() {
        setup.notes.push("voltage-risk takes load.scale as its forecast and every unit as available; only the sampler `trajectory` gives it the hours of a year.".into());
    }
    if setup.grid.network.buses.len() > MAX_UNCERTAIN_BUSES && !parameters.are_certain() {
        setup.notes.push(format!(
            "voltage-risk gives a deviation to the voltages of the {MAX_UNCERTAIN_BUSES} buses most at risk, at each load; the others have their expected voltage."
        ));
    }
    let mut levels_mw = options.levels_mw.clone();
    levels_mw.sort_by(f64::total_cmp);
    Ok(Box::new(NextHour {
        grid: setup.grid.clone(),
        contingencies: contingencies.into(),
        cases: Cases::default(),
        follower: Follower::new(parameters, setup),
        impact,
        scale: setup.load.scale,
        forecast_mw,
        sigma: setup.load.sigma,
        levels_mw,
        required_margin: options.required_margin,
        samples: options.monte_carlo,
        seed: setup.seed,
    }))
}

impl NextHour {
    fn load(&self, mean: f64) -> Normal {
        Normal { mean, sigma: self.sigma * mean }
    }

    fn study(&mut self, case: usize, point: &Point, ledger: &mut Ledger) -> Result<()> {
        let levels: Vec<f64> =
            std::iter::once(1.0).chain(self.levels_mw.iter().map(|mw| mw / self.forecast_mw)).collect();
        let (least, most) =
            levels.iter().fold((1.0, 1.0), |(least, most), level| (level.min(least), level.max(most)));
        let range = (least * (0.99 - 4.0 * self.sigma).max(0.1), most * (1.01 + 7.0 * self.sigma));
        // With nothing energised there is nothing to collapse, and all the load is lost without.
        let limit = self.follower.limit(point);
        let loadability =
            limit.as_ref().map_or(Normal { mean: f64::INFINITY, sigma: 0.0 }, |limit| limit.loadability);
        let impacts = self.follower.impacts(point, range, loadability.mean, &mut self.impact)?;

        let mut risks = Vec::new();
        for level in levels {
            let mut at = |level: f64| self.risk(point, level, limit.as_ref(), &impacts);
            let ([probability, with, without], below, above) =
                (at(level)?, at(level * (1.0 - NUDGE))?, at(level * (1.0 + NUDGE))?);
            let slope =
                (above[1] - below[1] + (above[2] - below[2])) / (2.0 * NUDGE * level * self.forecast_mw);
            risks.push([probability, with, without, slope]);
        }
        ledger.add(book::RISKS, case, risks.as_flattened());
        if self.impact.is_by_class() {
            let (load, weight) = (self.load(1.0), self.contingencies[case].probability);
            let curtailed = limit
                .as_ref()
                .map_or(0.0, |_| Collapse::of(load, loadability, self.impact.curtailment).curtailed);
            for bus in (0..point.flow.v.len()).filter(|&bus| point.demand_mw(bus) > 0.0) {
                let collapses =
                    limit.as_ref().is_some_and(|limit| limit.island == point.topology.island(bus));
                let with = f64::from(collapses) * curtailed * self.impact.classes.cost(point, bus);
                ledger.add(
                    book::BUSES,
                    bus,
                    &[weight * with, weight * impacts.risk_at(bus, load, loadability)],
                );
            }
        }
        ledger.add(book::PV_CURVES, case, impacts.pv_curves().as_flattened());
        self.keep_details(case, limit.as_ref(), &impacts, ledger);
        if self.samples > 0 {
            ledger.add(book::SAMPLED, case, &self.sample(case, point));
        }
        Ok(())
    }

    /// The first three figures of a [`Risk`], at `level` times the forecast.
    fn risk(
        &mut self,
        point: &Point,
        level: f64,
        limit: Option<&Limit>,
        impacts: &Impacts,
    ) -> Result<[f64; 3]> {
        let load = self.load(level);
        let Some(limit) = limit else {
            return Ok([0.0, 0.0, impacts.risk(load, Normal { mean: f64::INFINITY, sigma: 0.0 })]);
        };
        let collapse = Collapse::of(load, limit.loadability, self.impact.curtailment);
        let with = match self.impact.is_by_class() {
            true => self.impact.of_collapse(point, limit.island, collapse)?,
            false => self.impact.of_collapse(&curve::scaled(point, level), limit.island, collapse)?,
        };
        Ok([collapse.probability, with, impacts.risk(load, limit.loadability)])
    }

    /// Keeps the limit, and as many of the greatest sensitivities and lowest voltages as there is room for.
    fn keep_details(&self, case: usize, limit: Option<&Limit>, impacts: &Impacts, ledger: &mut Ledger) {
        let Some(limit) = limit else {
            return ledger.add(book::LIMITS, case, &[f64::NAN, f64::NAN, 0.0, -1.0]);
        };
        let is_in_doubt = matches!(limit.end.ending, Ending::Stalled | Ending::NoStart);
        let bus = if let Ending::LimitInduced(bus) = limit.end.ending { bus as f64 } else { -1.0 };
        ledger.add(
            book::LIMITS,
            case,
            &[limit.loadability.mean, limit.loadability.sigma, f64::from(is_in_doubt), bus],
        );

        let room = if case == 0 { MAX_ROWS } else { MAX_ROWS.div_ceil(self.contingencies.len()) };
        let mut slopes: Vec<[f64; 2]> =
            limit.gradient.iter().enumerate().map(|(at, &slope)| [at as f64, slope]).collect();
        slopes.sort_by(|a, b| b[1].abs().total_cmp(&a[1].abs()));
        ledger.add(book::SENSITIVITIES, case, slopes[..room.min(slopes.len())].as_flattened());
        let live = impacts.voltages.iter().enumerate().filter(|(_, vm)| vm.mean > 0.0);
        let mut voltages: Vec<[f64; 3]> = live.map(|(bus, vm)| [bus as f64, vm.mean, vm.sigma]).collect();
        voltages.sort_by(|a, b| a[1].total_cmp(&b[1]));
        ledger.add(book::VOLTAGES, case, voltages[..room.min(voltages.len())].as_flattened());
    }

    /// Draws the load and the parameters, and follows each state to its own end.
    fn sample(&mut self, case: usize, point: &Point) -> [f64; 3] {
        let (mut collapses, mut mean, mut squares) = (0.0, 0.0, 0.0);
        for count in 1..=self.samples {
            let mut random = generator(self.seed, (case as u64) << 32 | u64::from(count));
            let load = 1.0 + self.sigma * random.sample::<f64, _>(StandardNormal);
            let mut state = point.clone();
            self.follower.parameters.disturb(&mut state, &mut random);
            let loadability = self.follower.loadability(&state);
            collapses += f64::from(load > loadability);
            let surprise = loadability - mean;
            mean += surprise / f64::from(count);
            squares += surprise * (loadability - mean);
        }
        [collapses, mean, (squares / f64::from(self.samples - 1)).sqrt()]
    }
}

impl Indexing for NextHour {
    fn uses(&self) -> Uses {
        Uses { own_equations: true, ..Uses::OWN_CASES }
    }

    fn own_states(&mut self) -> Option<Box<dyn Sampling>> {
        let draw =
            |case: &Contingency| Draw { weight: case.probability, ..Draw::new(case.out.clone(), self.scale) };
        Some(self.cases.as_states(self.contingencies.iter().map(draw)))
    }

    fn prepare(&mut self, base: &State) -> Result<()> {
        if self.levels_mw.is_empty() {
            let mut point = base.point.clone();
            curve::ready(&mut point);
            let limit = self
                .follower
                .limit(&point)
                .map_or(Normal { mean: 1.0, sigma: 0.0 }, |limit| limit.loadability);
            let past = 1.01 * limit.mean + 3.0 * limit.sigma.hypot(self.sigma * limit.mean);
            let range = [LEVEL_RANGE.0 * limit.mean.clamp(0.1, 1.0), past.clamp(1.05, LEVEL_RANGE.1)];
            let [from, to] = range.map(|level| level * self.forecast_mw);
            let step = round_step((to - from) / LEVELS);
            self.levels_mw = ((from / step).ceil() as u32..=(to / step).ceil() as u32)
                .map(|steps| f64::from(steps) * step)
                .collect();
        }
        Ok(())
    }

    fn observe(&mut self, _: &State, _: &mut Sample) -> Result<()> {
        Ok(())
    }

    fn observe_batch(&mut self, batch: &mut Batch, tally: &mut Tally) -> Result<()> {
        for state in batch.states.iter() {
            for case in self.cases.of(state, self.contingencies.len()) {
                let mut point = Point::new(self.grid.clone(), &self.contingencies[case].out, self.scale);
                batch.others.dispatch(&mut point)?;
                batch.others.solve(&mut [&mut point])?;
                curve::ready(&mut point);
                self.study(case, &point, &mut tally.ledger)
                    .map_err(|error| error.in_state(state.point.number))?;
            }
        }
        Ok(())
    }

    fn finish(&mut self, estimates: &Estimates) -> Result<Findings> {
        Ok(self.findings(estimates))
    }
}
