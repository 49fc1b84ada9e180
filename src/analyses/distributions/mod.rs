//! `distributions`: the probabilistic power flow of chapter 7 of PSERC report 05-13.

mod actions;
mod convolution;
mod errors;
mod expansion;
mod findings;
mod linear;
mod model;
mod multi_point;
mod options;
mod participation;
mod quantities;
mod record;
mod redispatch;
mod tangent;
mod variables;

use std::sync::Arc;

pub use options::{Method, Options, Participation, Rule, Shape, TransferOptions, VariableOptions};

use super::cases::Cases;
use super::room;
use crate::error::require;
use crate::network::Component;
use crate::point::{Class, Draw, Grid, Point, State};
use crate::solve::optimal_flow::unfit_cost;
use crate::stages::Setup;
use crate::stages::indexing::ledger::Ledger;
use crate::stages::indexing::{Batch, Estimates, Findings, Indexing, Sample, Tally, Uses};
use crate::stages::sampling::monte_carlo::MAX_STATES;
use crate::stages::sampling::{Basis, Evaluate, Plan, Sampling, generator};
use crate::{Error, Result};
use model::{Model, Rules};
use multi_point::Cells;
use participation::Sharing;
use quantities::{Meter, Quantity};
use record::{Record, Scales};
use variables::{Outcome, Uncertainty};

const DEFAULT_SAMPLES: u64 = 100_000;

#[derive(Clone)]
struct Distributions {
    grid: Arc<Grid>,
    method: Method,
    outcomes: Outcomes,
    sharing: Sharing,
    rules: Rules,
    curvature: bool,
    meter: Meter,
    /// The cells of multi-point; the linear method has one.
    cells: Arc<Cells>,
    cases: Cases,
    quantiles: Vec<f64>,
    bins: u32,
    /// How many states in a row may move as one; 0 where there is no sampling error.
    run_length: f64,
    /// The base case and the quantities there, once it is known.
    base: Point,
    origins: Arc<[f64]>,
    /// Made on first use, since it needs the study's other stages.
    model: Option<Arc<Model>>,
}

/// The outcomes of Monte Carlo, by number.
#[derive(Clone)]
struct Outcomes {
    grid: Arc<Grid>,
    uncertainty: Arc<Uncertainty>,
    scale: f64,
    seed: u64,
    count: u64,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Indexing>> {
    setup.require_ac("distributions")?;
    let is_share = |share: &f64| *share > 0.0 && *share < 1.0;
    let rise = options.quantiles.is_sorted_by(|a, b| b - a > 1e-9);
    require(
        options.quantiles.len() <= 100 && options.quantiles.iter().all(is_share) && rise,
        "quantiles",
        "at most 100 rising fractions between 0 and 1, such as [0.05, 0.95]",
    )?;
    require(options.bins <= 1000, "bins", "at most 1000")?;
    require(
        options.samples.is_none_or(|count| (1..=MAX_STATES).contains(&count)),
        "samples",
        "from 1 to 10^12",
    )?;
    require_costs(options, setup)?;
    let uncertainty = Uncertainty::new(options, setup)?;
    let uniform = uncertainty.variables.iter().filter(|variable| variable.shape == Shape::Uniform).count();
    require(
        options.method != Method::Linear || uniform <= linear::MAX_UNIFORM,
        "variables",
        "at most 5 uniform ones for the linear method, beside any Gaussian ones",
    )?;
    let sliced = if options.method == Method::MultiPoint { &uncertainty.variables[..] } else { &[] };
    let cells = Arc::new(Cells::new(sliced, options.segments)?);
    add_notes(options, &uncertainty, setup);
    let planned = setup.plan.as_ref().filter(|plan| plan.basis == Basis::Sampled).map(|plan| plan.states);
    let (count, meter) =
        (options.samples.or(planned).unwrap_or(DEFAULT_SAMPLES), Meter::new(options, setup)?);
    require_room(options, &uncertainty, meter.quantities.len())?;
    let (grid, scale) = (setup.grid.clone(), setup.load.scale);
    Ok(Box::new(Distributions {
        method: options.method,
        outcomes: Outcomes {
            grid: grid.clone(),
            uncertainty: Arc::new(uncertainty),
            scale,
            seed: setup.seed,
            count,
        },
        sharing: Sharing::new(&options.participation, &grid.network)
            .map_err(|error| error.under("participation"))?,
        rules: Rules {
            share_losses: options.share_losses,
            redispatch: options.redispatch,
            economic: options.economic,
        },
        curvature: options.curvature,
        cells,
        cases: Cases::default(),
        quantiles: options.quantiles.clone(),
        bins: options.bins,
        run_length: run_length(options.method, setup),
        base: Point::new(grid.clone(), &[], scale),
        origins: vec![0.0; meter.quantities.len()].into(),
        meter,
        model: None,
        grid,
    }))
}

fn require_costs(options: &Options, setup: &mut Setup) -> Result<()> {
    let network = &setup.grid.network;
    require(
        !options.cost || network.units.iter().any(|unit| unit.cost.is_some()),
        "cost",
        "false, since no unit has a cost; `supply` can give them one",
    )?;
    if !options.economic {
        let free = network
            .units
            .iter()
            .filter(|unit| unit.in_service && unit.p_max > 0.0 && unit.cost.is_none())
            .count();
        setup.notes.extend(
            (options.cost && free > 0)
                .then(|| format!("Units with no cost, left out of the operating cost: {free}.")),
        );
        return Ok(());
    }
    let is_solved_in_full = matches!(options.method, Method::MultiPoint | Method::MonteCarlo);
    require(is_solved_in_full, "economic", "given with the method `multi-point` or `monte-carlo`")?;
    require(!setup.grid.has_fixed_load, "economic", "false where a part of the load is fixed")?;
    if let Some((unit, cause)) =
        network.units.iter().enumerate().find_map(|(at, unit)| Some((at, unfit_cost(unit)?)))
    {
        return Err(Error::option("economic", format!("{} {cause}", Component::Unit(unit).name(network))));
    }
    setup.note_constant_power("The economic dispatch");
    Ok(())
}

fn require_room(options: &Options, uncertainty: &Uncertainty, quantities: usize) -> Result<()> {
    let is_analytic = matches!(options.method, Method::Linear | Method::MultiPoint);
    let outages: usize = uncertainty.failures.iter().filter(|_| is_analytic).map(Vec::len).sum();
    // A quantity's sums and its row, then each outage's effect on it, each bar and each quantile.
    let bytes = 6000
        + 4 * outages
        + 8 * options.bins as usize
        + size_of::<crate::stages::indexing::Cell>() * options.quantiles.len();
    room::require(
        &format!("the distributions of {quantities} quantities"),
        quantities as f64 * bytes as f64,
        "lower `bins`, ask for fewer `quantiles` or set `unit_outages: false`",
    )
}

fn run_length(method: Method, setup: &Setup) -> f64 {
    match (method, setup.plan.as_ref().map(|plan| plan.basis)) {
        (Method::Linear | Method::MultiPoint, _) | (Method::States, Some(Basis::Enumerated)) => 0.0,
        (Method::States, _) if setup.trajectory().is_some() => 0.0,
        (Method::States, Some(Basis::Years { hours })) => hours.into(),
        _ => 1.0,
    }
}

fn add_notes(options: &Options, uncertainty: &Uncertainty, setup: &mut Setup) {
    if options.method == Method::States {
        let of_sampler = match setup.plan.as_ref().map(|plan| plan.basis) {
            Some(Basis::Enumerated) => {
                " They are given that a state is among those visited, and have no bounds."
            }
            Some(Basis::Years { .. }) => {
                " Their errors are upper bounds, which count each year as one state."
            }
            _ => "",
        };
        return setup.notes.push(format!(
            "The distributions are over the study's states after any remedy; `variables`, `participation`, `redispatch` and `branch_outages` play no part.{of_sampler}"
        ));
    }
    let is_analytic = options.method != Method::MonteCarlo;
    let notes = [
        (
            !options.branch_outages,
            "The distributions are about the base case, under `variables` and load.sigma. Branch outages, common modes, profiles and maintenance play no part.",
        ),
        (
            options.branch_outages,
            "The distributions are about the base case, under `variables` and load.sigma. Common modes, three-winding transformers' outages, profiles and maintenance play no part. A bus that is cut off reads 0.",
        ),
        (
            options.economic,
            "Each outcome has the cheapest outputs and set-points of the running units within every limit, and sheds only what it must. The cost is the units' alone, and `participation` and `redispatch` play no part.",
        ),
        (
            !options.economic,
            "Units follow their participation factors even past their capacity, which then shows as a violation.",
        ),
        (
            setup.grid.network.branches.iter().any(|branch| branch.rating_is_current),
            "The distributions take a rating of the current as that many MVA, which it is at 1 pu.",
        ),
        (
            uncertainty.variables.is_empty(),
            "There is neither a load.sigma nor any `variables`, so the loads do not vary.",
        ),
        (
            !options.unit_outages && !setup.outages.modes().is_empty(),
            "The distributions leave unit outages out.",
        ),
        (
            is_analytic && !uncertainty.failures.is_empty(),
            "Each outage has a power flow of its own, and the effects of several are added. That is rough for voltages, Mvar and losses; `monte-carlo` solves them together.",
        ),
        (
            !options.redispatch && !options.economic && setup.grid.network.has_ratings(),
            "Overloads are left standing; `redispatch: true` relieves them.",
        ),
        (
            options.method == Method::Linear,
            "The linear method expands about the expected load. A reactive limit or a congestion that sets in elsewhere needs `multi-point`.",
        ),
    ];
    setup.notes.extend(notes.into_iter().filter(|note| note.0).map(|note| note.1.to_owned()));
}

impl Outcomes {
    fn numbered(&self, number: u64) -> Outcome {
        // The complement keeps these draws apart from those of any sampler beside them.
        self.uncertainty.draw(&mut generator(!self.seed, number))
    }

    /// An outcome as a state for the study's own stages, which `states.csv` and `explain` show.
    fn to_draw(&self, outcome: Outcome) -> Draw {
        let (conditions, load) = self.uncertainty.loads(&self.grid.network, self.scale, &outcome.values);
        Draw { conditions: Some(Arc::new(conditions)), ..Draw::new(outcome.out, load) }
    }
}

impl Sampling for Outcomes {
    fn plan(&self) -> Plan {
        Plan::new(self.count, "max_samples")
    }

    fn draw(&mut self, number: u64, draw: &mut Draw) -> Result<()> {
        *draw = self.to_draw(self.numbered(number));
        Ok(())
    }
}

impl Distributions {
    fn scales(&self) -> Scales<'_> {
        Scales { quantities: &self.meter.quantities, limits: &self.meter.limits, origins: &self.origins }
    }

    fn model(&mut self, stages: &mut dyn Evaluate) -> Result<Arc<Model>> {
        let model = match self.model.take() {
            Some(model) => model,
            None => Arc::new(Model::new(
                self.base.clone(),
                self.outcomes.uncertainty.clone(),
                &self.sharing,
                self.rules,
                stages,
            )?),
        };
        Ok(self.model.insert(model).clone())
    }
}

fn keep_factors(model: &Model, ledger: &mut Ledger) {
    for island in model.base.topology.live_islands() {
        for (column, is_rise) in [true, false].into_iter().enumerate() {
            for (unit, share) in model.factors.shares(&model.base, island, is_rise) {
                ledger.row(record::FACTORS, unit, 2)[column] = share;
            }
        }
    }
}

impl Indexing for Distributions {
    fn uses(&self) -> Uses {
        let own_equations = self.rules.economic || self.meter.quantities.contains(&Quantity::Transfer);
        match self.method {
            Method::States => Uses { stability: false, own_equations, ..Uses::ALL },
            Method::MonteCarlo => Uses { own_equations, ..Uses::OWN_CASES },
            Method::Linear | Method::MultiPoint => Uses { own_equations: true, ..Uses::OWN_CASES },
        }
    }

    fn own_states(&mut self) -> Option<Box<dyn Sampling>> {
        let centre = |cell: usize| {
            let (weight, outcome) = self.cells.centre(cell);
            Draw { weight, ..self.outcomes.to_draw(outcome) }
        };
        match self.method {
            Method::States => None,
            Method::MonteCarlo => Some(Box::new(self.outcomes.clone())),
            Method::Linear | Method::MultiPoint => {
                Some(self.cases.as_states((0..self.cells.count()).map(centre)))
            }
        }
    }

    fn prepare(&mut self, base: &State) -> Result<()> {
        self.base = base.point.clone();
        if base.point.is_solved() {
            self.origins = self.meter.read(&base.point).into();
        }
        Ok(())
    }

    fn observe(&mut self, _: &State, _: &mut Sample) -> Result<()> {
        Ok(())
    }

    fn observe_batch(&mut self, batch: &mut Batch, tally: &mut Tally) -> Result<()> {
        let model = (self.method != Method::States).then(|| self.model(batch.others)).transpose()?;
        let (quantities, limits) = (self.meter.quantities.clone(), self.meter.limits.clone());
        let scales = Scales { quantities: &quantities, limits: &limits, origins: &self.origins };
        let (meter, mut record) = (&mut self.meter, Record { scales, ledger: &mut tally.ledger });
        let Some(model) = model else {
            for state in batch.states.iter() {
                let is_solved = state.class != Class::Untreatable && state.last_point().is_solved();
                record.add_state(state.weight, is_solved.then(|| meter.read(state.last_point())));
            }
            return Ok(());
        };
        if batch.states.iter().any(|state| state.point.number == 1) {
            keep_factors(&model, record.ledger);
        }
        if self.method == Method::MonteCarlo {
            let numbers = batch
                .states
                .iter()
                .map(|state| state.point.number)
                .filter(|&number| number <= self.outcomes.count);
            for point in model.solve(
                &numbers.map(|number| self.outcomes.numbered(number)).collect::<Vec<_>>(),
                batch.others,
            )? {
                record.add_state(1.0, model.counts(&point).then(|| meter.read(&point)));
            }
            return Ok(());
        }
        for cell in batch.states.iter().flat_map(|state| self.cases.of(state, self.cells.count())) {
            match self.method {
                Method::Linear => linear::run(&model, self.curvature, meter, batch.others, &mut record)?,
                _ => self.cells.run(cell, &model, meter, batch.others, &mut record)?,
            }
        }
        Ok(())
    }

    fn finish(&mut self, estimates: &Estimates) -> Result<Findings> {
        Ok(self.findings(estimates))
    }
}
