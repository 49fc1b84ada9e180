//! `chronological`: whole years, hour by hour.

mod course;
mod failures;
mod screen;
mod storage;
mod trial;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use storage::{Policy, Situation, StoreStatus};

use super::{Basis, Evaluate, Plan, Sampling, Space, Year, monte_carlo};
use crate::error::require;
use crate::point::{Change, Draw};
use crate::stages::Setup;
use crate::{Error, Result};
use course::Course;
use screen::Screen;
use storage::Storage;

/// Follows each component's up and down times, the profiles, maintenance and storage through whole years.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// The most years to follow. Each is independent of the others.
    pub years: u64,
    /// Stop when each watched index has a standard error of at most this fraction of its value.
    pub cov: Option<f64>,
    /// The indices that `cov` watches; by default the first of the first indexing stage.
    pub watch: Vec<String>,
    /// The fewest years to follow before `cov` may stop the run.
    pub min_years: u64,
    /// How long one draw of the load's forecast error holds: `year`, `day` or `hour`.
    pub load_error: Span,
    /// The mean time to repair of the components that have only an unavailability, h.
    pub repair_hours: Option<f64>,
    /// A Rhai file whose `storage(hour)` replaces the built-in policy of the stores.
    pub policy: Option<String>,
    /// The values that the script's `param(name)` gives.
    pub params: serde_json::Map<String, serde_json::Value>,
    /// Whether to pass over the hours that are sure to lose no load, where the stages allow it. The results are the same.
    pub shortcut: bool,
}

/// How long a draw holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Span {
    /// The whole year.
    Year,
    /// Twenty-four hours.
    Day,
    /// One hour.
    Hour,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            years: 100,
            cov: None,
            watch: Vec::new(),
            min_years: 30,
            load_error: Span::Year,
            repair_hours: None,
            policy: None,
            params: serde_json::Map::new(),
            shortcut: true,
        }
    }
}

impl Options {
    fn plan(&self, hours: u64) -> Result<Plan> {
        require((1..=100_000_000).contains(&self.years), "years", "from 1 to 10^8")?;
        let in_states = monte_carlo::Options {
            max_samples: self.years * hours,
            cov: self.cov,
            watch: self.watch.clone(),
            min_samples: self.min_years.saturating_mul(hours),
        };
        Ok(Plan { ending: "years", basis: Basis::Years { hours: hours as u32 }, ..in_states.plan()? })
    }
}

#[derive(Clone)]
struct Chronological {
    plan: Plan,
    course: Course,
    storage: Storage,
    screen: Option<Screen>,
    /// The year that `course` and `storage` hold.
    year: Option<u64>,
}

/// Builds the stage. `policy` stands for the script that the options name.
pub fn build(
    options: &Options,
    policy: Option<Box<dyn Policy>>,
    setup: &mut Setup,
) -> Result<Box<dyn Sampling>> {
    setup.calendar.doubts.first().cloned().map_or(Ok(()), Err)?;
    require(policy.is_some() || options.params.is_empty(), "params", "left out unless there is a `policy`")?;
    require(
        policy.is_none() || !setup.calendar.stores.is_empty(),
        "policy",
        "left out unless the study has `storage`",
    )?;
    let course = Course::new(options, Space::for_sampler(setup)?, setup)?;
    setup.notes.push(
        "Each year starts afresh, with its components in their long-run state. An hour is as it is at its start, and nothing limits ramps or start-ups.".into(),
    );
    let screen = Screen::suiting(setup);
    let storage = Storage::new(policy, screen == Some(Screen::Capacity), setup);
    // The screen takes all load to scale with the hour, and to be cut alike.
    let has_plain_loads = !setup.grid.has_fixed_load && setup.grid.dispatchable_loads.is_empty();
    let (plan, screen) =
        (options.plan(course.hours() as u64)?, screen.filter(|_| options.shortcut && has_plain_loads));
    Ok(Box::new(Chronological { plan, course, storage, screen, year: None }))
}

impl Sampling for Chronological {
    fn plan(&self) -> Plan {
        self.plan.clone()
    }

    fn begin_year(&mut self, number: u64, may_skip: bool, stages: &mut dyn Evaluate) -> Result<Year> {
        if self.year != Some(number) {
            self.year = None;
            self.course.begin(number);
            self.storage.operate(number, &self.course, stages)?;
            self.year = Some(number);
        }
        let screen = self.screen.filter(|_| may_skip);
        let suspects =
            screen.map(|screen| screen.suspects(&self.course, &self.storage, stages)).transpose()?;
        Ok(Year { number, suspects, stores: self.storage.accounts.clone() })
    }

    fn draw(&mut self, number: u64, draw: &mut Draw) -> Result<()> {
        let hours = self.course.hours() as u64;
        if self.year != Some((number - 1) / hours + 1) {
            return Err(Error::Failed("an hour was drawn before its year was begun".into()));
        }
        let hour = ((number - 1) % hours) as usize;
        self.course.draw(hour, self.storage.in_hour(hour), draw);
        Ok(())
    }

    fn change(&mut self, change: &Change) -> bool {
        self.year = None;
        self.course.change(change);
        true
    }
}
