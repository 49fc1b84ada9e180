//! `proportional`: the network file's schedule, following the load.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Dispatch, Losses};
use crate::Result;
use crate::point::sharing::{area_schedules, load_to_cover, spread_in_island};
use crate::point::{Participation, Point};
use crate::stages::Setup;

/// Scales the file's MW schedule with the load, and shares what outages leave uncovered by headroom.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// Who covers losses beyond the file's allowance: `slack`, or all units (`shared`).
    pub losses: Losses,
}

#[derive(Clone)]
struct Proportional {
    losses: Losses,
    /// For each island of the intact network, the MW that its schedule has to spare per MW of load.
    allowance: Arc<[f64]>,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Dispatch>> {
    let (network, intact) = (&setup.grid.network, &setup.grid.intact);
    let mut scheduled = vec![0.0; intact.islands.len()];
    for unit in network.units.iter().filter(|unit| unit.in_service) {
        scheduled[intact.island(unit.bus)] += unit.pg;
    }
    let point = Point::new(setup.grid.clone(), &[], 1.0);
    scheduled.iter_mut().enumerate().for_each(|(island, mw)| *mw -= point.dc_export_mw(island));
    let allowance = intact
        .islands
        .iter()
        .zip(scheduled)
        .map(|(island, scheduled)| (scheduled - island.net_load) / island.load)
        .map(|allowance| if allowance.is_finite() { allowance } else { 0.0 })
        .collect();
    Ok(Box::new(Proportional { losses: options.losses, allowance }))
}

impl Dispatch for Proportional {
    fn dispatch(&mut self, point: &mut Point) -> Result<()> {
        for index in 0..point.topology.islands.len() {
            let island = point.topology.islands[index];
            let Some(slack) = island.slack else { continue };
            let served = island.load * point.load - point.deficit_mw(index);
            let mut uncovered =
                load_to_cover(point, index) + self.allowance[point.grid.intact.island(slack)] * served;
            let Point { grid, topology, schedule, load, .. } = point;
            let (pg, capacities, load) = (&mut schedule.pg[..], &topology.unit_capacity[..], *load);
            let units = topology.units_in(&grid.network, index);
            for unit in units {
                let (data, capacity) = (&grid.network.units[unit], capacities[unit]);
                // A file may schedule a unit past its Pmax, and its own operating point must stand.
                let ceiling = if capacity < data.p_max { capacity } else { capacity.max(data.pg) };
                pg[unit] = (data.pg * load).min(ceiling);
                uncovered -= pg[unit];
            }
            uncovered -= cover_within_areas(point, index);
            spread_in_island(point, index, uncovered);
        }
        point.schedule.shares_losses = self.losses == Losses::Shared;
        Ok(())
    }
}

/// Has each area of an island make up for its own outages and load, if the study says so. Returns the MW added.
fn cover_within_areas(point: &mut Point, island: usize) -> f64 {
    let Some(rule) = point.schedule.participation.clone().filter(|rule| rule.by_area) else { return 0.0 };
    let wanted = area_schedules(point, island);
    let Point { grid, topology, schedule, .. } = point;
    let mut by_area = vec![Vec::new(); wanted.len()];
    for unit in topology.units_in(&grid.network, island) {
        by_area[grid.area_of_bus[grid.network.units[unit].bus]].push(unit);
    }
    let cover = |(units, wanted): (&Vec<usize>, f64)| {
        let short = wanted - units.iter().map(|&unit| schedule.pg[unit]).sum::<f64>();
        Participation::spread(
            Some(&rule),
            &mut schedule.pg,
            &topology.unit_capacity,
            units.iter().copied(),
            short,
        )
    };
    by_area.iter().zip(wanted).map(cover).sum()
}
