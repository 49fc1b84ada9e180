//! The least-shedding problem, and what is tried when the optimiser fails on it.

use super::{OptimalFlow, Start};
use crate::numerics::interior_point::{Settings, Stop};
use crate::point::{Grid, LOSS_OF_LOAD_MW, Point};
use crate::solve::newton::limits::is_rigid;

/// The limits that hold beside AC balance.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Limits {
    /// The units' P and Q, and the voltage band where a unit runs.
    OfUnits,
    /// Those, the band at every bus, and the branch ratings.
    All,
}

/// Load that may be shed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sheddable {
    /// The position of its bus.
    pub bus: usize,
    /// How much of it there is, MW.
    pub mw: f64,
    /// The weight of each MW; 1 or a little more.
    pub cost: f64,
}

struct Problem<'a> {
    islands: &'a [usize],
    limits: Limits,
    loads: &'a [Sheddable],
    /// The buses whose negative loads may be curtailed.
    curtailable: &'a [usize],
}

/// One try: how to search, from where, and how far to widen the voltage band on each side, pu.
pub(crate) struct Try(pub Settings, pub Start, pub f64);

pub(crate) const TRIES: [Try; 7] = [
    Try(Settings::FAST, Start::Stored, 0.0),
    Try(Settings::CAREFUL, Start::Flat, 0.0),
    Try(Settings::FAST, Start::Stored, 0.02),
    Try(Settings::CAREFUL, Start::Stored, 0.05),
    Try(Settings::CAREFUL, Start::Flat, 0.1),
    Try(Settings::CAREFUL, Start::Stored, 0.2),
    Try(Settings::CAREFUL, Start::Flat, 0.5),
];

/// Whether the file itself stores a voltage outside its band at a plant with no reactive range. Such plants
/// cannot help that, so restoration then leaves their voltages free, as it does a load bus's.
pub(crate) fn breaks_bands_at_rigid_plants(grid: &Grid) -> bool {
    grid.intact.plant_buses.iter().any(|&bus| {
        let data = &grid.network.buses[bus];
        is_rigid(&grid.intact.plants[bus]) && data.vm > 0.0 && !(data.v_min..=data.v_max).contains(&data.vm)
    })
}

impl OptimalFlow {
    /// Moves an island of `point`, and those that DC links join it to, to the operating point that sheds least
    /// of `loads`. Returns what had to be relaxed, or why the last try failed.
    pub fn shed_least(
        &mut self,
        point: &mut Point,
        island: usize,
        limits: Limits,
        loads: &[Sheddable],
    ) -> Result<Option<String>, Stop> {
        let (mut stop, islands) = (Stop::Stalled, point.topology.linked_islands(point.network(), island));
        let negative: Vec<usize> = (islands.iter().flat_map(|&island| point.topology.buses_in(island)))
            .filter(|&bus| point.schedule.pd[bus] < 0.0)
            .collect();
        // An island may have more of such generation than it can use, whatever is shed.
        let last_resort = TRIES.iter().filter(|_| !negative.is_empty()).map(|one| (one, true));
        for (attempt, curtails) in TRIES.iter().map(|one| (one, false)).chain(last_resort) {
            let problem = Problem {
                islands: &islands,
                limits,
                loads,
                curtailable: if curtails { &negative } else { &[] },
            };
            stop = self.try_shedding(point, &problem, attempt, false);
            if stop.is_solved() && self.reverses_links(point) {
                self.apply_orders(point);
                stop = self.try_shedding(point, &problem, attempt, true);
            }
            if stop.is_solved() {
                self.apply(point);
                let widened =
                    (attempt.2 > 0.0).then(|| format!("widened the voltage band by {} pu", attempt.2));
                let curtailed =
                    curtails.then(|| "curtailed generation that is given as negative load".to_owned());
                return Ok(widened
                    .into_iter()
                    .chain(curtailed)
                    .reduce(|both, next| format!("{both}, and {next}")));
            }
        }
        Err(stop)
    }

    fn try_shedding(
        &mut self,
        point: &Point,
        problem: &Problem,
        attempt: &Try,
        keeps_directions: bool,
    ) -> Stop {
        let (&Try(settings, start, widening), buses) = (attempt, &point.network().buses);
        let frees_rigid_plants = breaks_bands_at_rigid_plants(&point.grid);
        let has_unit = |bus: usize| point.topology.plants[bus].running > 0;
        let band = |bus: usize| (buses[bus].v_min - widening, buses[bus].v_max + widening);

        self.balance_all(point, problem.islands, start, |bus| {
            let is_free = frees_rigid_plants && is_rigid(&point.topology.plants[bus]);
            (problem.limits == Limits::All || (has_unit(bus) && !is_free)).then(|| band(bus))
        });
        self.buses(point)
            .into_iter()
            .filter(|&bus| has_unit(bus))
            .for_each(|bus| self.free_units(point, bus));
        self.free_banks(point);
        self.free_dc_links(point, keeps_directions);
        problem.loads.iter().for_each(|load| self.allow_shedding(point, load));
        problem.curtailable.iter().for_each(|&bus| self.allow_curtailing(point, bus));
        if problem.limits == Limits::All && self.economy.is_none_or(|economy| economy.keeps_ratings) {
            self.limit_flows(point, 1.0);
        }
        if self.economy.is_some() {
            return self.minimise(&settings);
        }

        self.minimise(&Settings {
            good_enough: 0.01 * LOSS_OF_LOAD_MW / point.network().base_mva,
            ..settings
        })
    }
}
