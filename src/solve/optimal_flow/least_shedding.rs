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

/// One try: how to search, from where, and how far to widen the voltage band on each side, pu.
struct Try(Settings, Start, f64);

const TRIES: [Try; 7] = [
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
    /// Moves an island of `point` to the operating point that sheds least of `loads`. Returns what had
    /// to be relaxed, or why the last try failed.
    pub fn shed_least(
        &mut self,
        point: &mut Point,
        island: usize,
        limits: Limits,
        loads: &[Sheddable],
    ) -> Result<Option<String>, Stop> {
        let (mut stop, frees_rigid_plants) = (Stop::Stalled, breaks_bands_at_rigid_plants(&point.grid));
        let negative: Vec<usize> =
            point.topology.buses_in(island).filter(|&bus| point.schedule.pd[bus] < 0.0).collect();
        // An island may have more of such generation than it can use, whatever is shed.
        let last_resort = TRIES.iter().filter(|_| !negative.is_empty()).map(|one| (one, true));
        for (&Try(mut settings, start, widening), curtails) in
            TRIES.iter().map(|one| (one, false)).chain(last_resort)
        {
            let buses = &point.network().buses;
            let has_unit = |bus: usize| point.topology.plants[bus].running > 0;
            let band = |bus: usize| (buses[bus].v_min - widening, buses[bus].v_max + widening);

            self.balance(point, island, start, |bus| {
                let is_free = frees_rigid_plants && is_rigid(&point.topology.plants[bus]);
                (limits == Limits::All || (has_unit(bus) && !is_free)).then(|| band(bus))
            });
            point
                .topology
                .buses_in(island)
                .filter(|&bus| has_unit(bus))
                .for_each(|bus| self.free_units(point, bus));
            self.free_banks(point);
            loads.iter().for_each(|load| self.allow_shedding(point, load));
            negative.iter().filter(|_| curtails).for_each(|&bus| self.allow_curtailing(point, bus));
            if limits == Limits::All {
                self.limit_flows(point, 1.0);
            }

            settings.good_enough = 0.01 * LOSS_OF_LOAD_MW / point.network().base_mva;
            stop = self.minimise(&settings);
            if stop.is_solved() {
                self.apply(point);
                let widened = (widening > 0.0).then(|| format!("widened the voltage band by {widening} pu"));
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
}
