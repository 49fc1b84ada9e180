//! `restore-solvability`: the least shedding that gives the power flow a solution.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Remedial, Treatment};
use crate::Result;
use crate::numerics::interior_point::{Settings, Stop};
use crate::stages::optimal_flow::{OptimalFlow, Start};
use crate::stages::{LOSS_OF_LOAD_MW, Point, Setup, Solver};

/// Gives an unsolvable state a solution by redispatch, new set-points and the least shedding.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {}

/// One try: how to search, from where, and how far to widen the voltage band on each side, pu.
struct Try(Settings, Start, f64);

const TRIES: [Try; 5] = [
    Try(Settings::FAST, Start::Stored, 0.0),
    Try(Settings::CAREFUL, Start::Flat, 0.0),
    Try(Settings::CAREFUL, Start::Stored, 0.05),
    Try(Settings::CAREFUL, Start::Flat, 0.15),
    Try(Settings::CAREFUL, Start::Stored, 0.5),
];

#[derive(Clone)]
struct RestoreSolvability(OptimalFlow);

/// Builds the stage.
pub fn build(_: &Options, setup: &mut Setup) -> Result<Box<dyn Remedial>> {
    setup.notes.push("restore-solvability sheds load only to regain a solution: it enforces neither branch ratings nor load-bus voltage limits.".into());
    Ok(Box::new(RestoreSolvability(OptimalFlow::new(&setup.grid))))
}

impl RestoreSolvability {
    /// Least Σ shed, subject to AC balance, the units' P and Q limits, and the band where a unit runs.
    fn optimise(&mut self, point: &Point, island: usize, &Try(mut settings, start, widening): &Try) -> Stop {
        let (problem, network) = (&mut self.0, point.network());
        let has_unit = |bus: usize| point.topology.plants[bus].running > 0;
        let band = |bus: usize| (network.buses[bus].v_min - widening, network.buses[bus].v_max + widening);
        problem.balance(point, island, start, |bus| has_unit(bus).then(|| band(bus)));
        for bus in point.topology.buses_in(island) {
            if has_unit(bus) {
                problem.free_units(point, bus);
            }
            if point.schedule.pd[bus] > 0.0 {
                problem.allow_shedding(point, bus, 1.0);
            }
        }
        settings.good_enough = 0.01 * LOSS_OF_LOAD_MW / network.base_mva;
        problem.minimise(&settings)
    }

    /// Returns how far the band was widened, or why the last try failed.
    fn restore(&mut self, point: &mut Point, island: usize) -> std::result::Result<f64, Stop> {
        let mut stop = Stop::Stalled;
        for attempt in &TRIES {
            stop = self.optimise(point, island, attempt);
            if stop.is_solved() {
                self.0.apply(point);
                return Ok(attempt.2);
            }
        }
        Err(stop)
    }
}

impl Remedial for RestoreSolvability {
    fn treat(&mut self, point: &Point, _: &mut Solver) -> Result<Treatment> {
        let mut treatment = Treatment::default();
        for island in point.unsolved_islands() {
            match self.restore(treatment.point.get_or_insert_with(|| point.clone()), island) {
                Ok(0.0) => {}
                Ok(widening) => treatment
                    .caveats
                    .push(format!("restore-solvability widened the voltage band by {widening} pu")),
                Err(stop) => treatment.failure = Some(format!("restore-solvability failed: {stop}")),
            }
        }
        Ok(treatment)
    }
}
