//! Finding the hours that may lose load without studying every one.

use super::course::Course;
use super::storage::Storage;
use crate::Result;
use crate::network::BusKind;
use crate::point::{Draw, FlowModel};
use crate::stages::Setup;
use crate::stages::sampling::Evaluate;

/// Far more than the rounding in a sum of capacities, MW.
const ROUNDING_MW: f64 = 1e-4;
/// How many states are tried together.
pub const BATCH: usize = 64;

/// Why an hour is sure to lose no load.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Screen {
    /// With no network, its capacity is above its load.
    Capacity,
    /// In the DC model, the same outages lose nothing at a higher load. Scaling down every output and
    /// every flow of that answer serves this hour too.
    Peaks,
}

impl Screen {
    /// The argument that holds for a study, if one does.
    pub fn suiting(setup: &Setup) -> Option<Self> {
        let (network, calendar) = (&setup.grid.network, &setup.calendar);
        let connected = (0..network.buses.len()).filter(|&bus| network.buses[bus].kind != BusKind::Isolated);
        let islands: Vec<usize> = connected.map(|bus| setup.grid.intact.island(bus)).collect();
        let scales_with_load = network.buses.iter().all(|bus| bus.pd >= 0.0 && bus.gs == 0.0)
            && network.units.iter().all(|unit| unit.pg >= 0.0 && unit.p_min >= 0.0)
            && network.branches.iter().all(|branch| branch.shift == 0.0)
            && !calendar.is_detailed()
            && calendar.stores.is_empty();
        match setup.flow_model {
            _ if network.dc_links.iter().any(|link| link.in_service) => None,
            FlowModel::CopperPlate if islands.windows(2).all(|pair| pair[0] == pair[1]) => {
                Some(Self::Capacity)
            }
            FlowModel::Dc if scales_with_load => Some(Self::Peaks),
            _ => None,
        }
    }

    /// The hours that the argument does not clear, rising.
    pub fn suspects(self, course: &Course, storage: &Storage, stages: &mut dyn Evaluate) -> Result<Vec<u32>> {
        match self {
            Self::Capacity => Ok(short_hours(course, storage)),
            Self::Peaks => hours_of_failed_peaks(course, stages),
        }
    }
}

fn short_hours(course: &Course, storage: &Storage) -> Vec<u32> {
    // With no capacity at all even a negative net load is lost.
    let is_short = |capacity: f64, load: f64| (capacity < load + ROUNDING_MW) | (capacity < ROUNDING_MW);
    let mut suspects = Vec::new();
    for (hour, (&capacity, &load)) in course.capacity_mw.iter().zip(&course.load_mw).enumerate() {
        if is_short(capacity, load) {
            let given: f64 = storage.in_hour(hour).iter().map(|store| store.mw.max(0.0)).sum();
            suspects.extend(is_short(capacity + given, load).then_some(hour as u32));
        }
    }
    suspects
}

fn hours_of_failed_peaks(course: &Course, stages: &mut dyn Evaluate) -> Result<Vec<u32>> {
    let changes = course.spells.iter().flat_map(|spell| [spell.hours.start, spell.hours.end]);
    let mut changes: Vec<usize> = changes.chain([0, course.hours()]).collect();
    changes.sort_unstable();
    changes.dedup();
    let steady: Vec<_> = changes.windows(2).map(|pair| pair[0]..pair[1]).collect();
    let mut suspects = Vec::new();
    for batch in steady.chunks(BATCH) {
        let peaks = batch.iter().filter_map(|hours| {
            hours.clone().max_by(|&a, &b| course.load_mw[a].total_cmp(&course.load_mw[b]))
        });
        let draws: Vec<Draw> = peaks.map(|hour| course.drawn(hour, &[])).collect();
        for (hours, peak) in batch.iter().zip(stages.evaluate(&draws)?) {
            if !peak.is_sound() {
                suspects.extend(hours.start as u32..hours.end as u32);
            }
        }
    }
    Ok(suspects)
}
