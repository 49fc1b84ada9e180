//! The plans that have been worked out, which all threads share.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hasher};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use num_complex::Complex64;

use crate::Result;
use crate::point::{Conditions, Point, Role};
use crate::solve::optimal_flow::VoltageSchedule;

/// Plans are made at this many loads for each multiple of the file's; and for an hour, at this many for each of its forecast.
const LEVELS_PER_UNIT: f64 = 40.0;
const ERROR_STEPS_PER_UNIT: f64 = 200.0;
/// Past this many occasions, or this many buses in the solutions of hours, the hours' plans are forgotten and made again as needed.
const MOST_KEPT: usize = 50_000;
const MOST_BUSES_KEPT: usize = 10_000_000;

/// How the intact network is run at one load.
#[derive(Debug, Clone, Default)]
pub struct Plan {
    /// The units that stand idle, in the order in which they start.
    pub idle: Vec<usize>,
    pub voltages: VoltageSchedule,
    /// Its solution, by bus. Far from the file's load, a power flow from the base case may find another.
    pub solution: Option<Arc<[(Complex64, Role)]>>,
}

/// All that a plan depends on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Occasion {
    load_bits: u64,
    /// A digest of an hour's own loads and capacities.
    hour: Option<u64>,
}

impl Occasion {
    /// The level nearest to a load, with the file's pattern of loads.
    pub fn at(load: f64) -> Self {
        Self {
            load_bits: ((load * LEVELS_PER_UNIT).round().max(1.0) / LEVELS_PER_UNIT).to_bits(),
            hour: None,
        }
    }

    /// The hour of a point, if it has loads or capacities of its own. With no error its load is exactly `forecast`.
    pub fn of_hour(point: &Point, forecast: f64) -> Option<Self> {
        let own =
            point.conditions.as_deref().filter(|own| !(own.loads.is_empty() && own.available.is_empty()))?;
        let error = (point.load / forecast * ERROR_STEPS_PER_UNIT).round().max(1.0) / ERROR_STEPS_PER_UNIT;
        Some(Self { load_bits: (forecast * error).to_bits(), hour: Some(digest(own)) })
    }

    fn is_hour(self) -> bool {
        self.hour.is_some()
    }

    pub fn load(self) -> f64 {
        f64::from_bits(self.load_bits)
    }

    /// The level a step nearer to the file's load; from far above, halfway there.
    pub fn nearer(self) -> Self {
        let away = self.load() - 1.0;
        Self::at(self.load() - if away > 0.5 { away / 2.0 } else { away.signum() / LEVELS_PER_UNIT })
    }
}

fn digest(conditions: &Conditions) -> u64 {
    let mut hasher = DefaultHasher::new();
    let loads = conditions.loads.iter().flat_map(|load| [load.re, load.im]);
    let capacities = conditions.available.iter().map(|mw| mw.unwrap_or(-1.0));
    loads.chain(capacities).for_each(|figure| hasher.write_u64(figure.to_bits()));
    hasher.finish()
}

type Slot = Arc<Mutex<Option<Arc<Plan>>>>;

/// A plan depends on its occasion alone, so it does not matter which thread makes it, or how often.
#[derive(Debug, Clone, Default)]
pub struct Plans(Arc<Mutex<HashMap<Occasion, Slot>>>, Arc<AtomicUsize>);

impl Plans {
    /// The plan, if it is ready.
    pub fn get(&self, occasion: Occasion) -> Option<Arc<Plan>> {
        let slot = self.0.lock().unwrap_or_else(PoisonError::into_inner).get(&occasion)?.clone();
        slot.try_lock().ok()?.clone()
    }

    pub fn get_or_make(
        &self,
        occasion: Occasion,
        make: impl FnOnce() -> Result<Arc<Plan>>,
    ) -> Result<Arc<Plan>> {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if all.len() > MOST_KEPT || self.1.load(Ordering::Relaxed) > MOST_BUSES_KEPT {
            self.1.store(0, Ordering::Relaxed);
            all.retain(|occasion, _| !occasion.is_hour());
        }
        let slot = all.entry(occasion).or_default().clone();
        drop(all);
        let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
        match &*slot {
            Some(plan) => Ok(plan.clone()),
            None => {
                let plan = make()?;
                let own =
                    plan.solution.as_ref().filter(|_| occasion.is_hour() && Arc::strong_count(&plan) == 1);
                self.1.fetch_add(own.map_or(0, |solution| solution.len()), Ordering::Relaxed);
                Ok(slot.insert(plan).clone())
            }
        }
    }
}
