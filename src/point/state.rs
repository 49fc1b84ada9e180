//! One sampled state, after all the stages that act on it.

use std::sync::Arc;

use serde::Serialize;

use super::{Grid, Point};

/// Load counts as lost when more than this is shed, MW.
pub const LOSS_OF_LOAD_MW: f64 = 0.001;

/// How a state stands before any remedy.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Class {
    /// The power flow solves, and the criterion finds it stable.
    Health,
    /// The power flow solves, but the margin is at or below 0.
    Marginal,
    /// The power flow has no solution; a remedy finds one without shedding.
    Emergency,
    /// The power flow has no solution, and load is lost.
    Collapse,
    /// An optimiser failed. The state is counted, but left out of the estimates.
    Untreatable,
}

impl Class {
    /// Its name in results and scripts.
    pub fn name(self) -> &'static str {
        match self {
            Self::Health => "health",
            Self::Marginal => "marginal",
            Self::Emergency => "emergency",
            Self::Collapse => "collapse",
            Self::Untreatable => "untreatable",
        }
    }
}

/// The load that a state loses, by cause, MW.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize)]
#[non_exhaustive]
pub struct Shed {
    /// In islands that are de-energised.
    pub island: f64,
    /// Because load exceeds capacity.
    pub deficit: f64,
    /// By a remedy, or with an island that is left without a solution.
    pub remedial: f64,
}

impl Shed {
    /// All of it.
    pub fn total(&self) -> f64 {
        self.island + self.deficit + self.remedial
    }
}

/// A state and what became of it: what indexing stages see.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct State {
    /// Its weight in the estimates.
    pub weight: f64,
    /// The point before any remedy.
    pub point: Point,
    /// The point after the remedies, if any acted.
    pub remedied: Option<Point>,
    /// Its class.
    pub class: Class,
    /// The load that it loses.
    pub shed: Shed,
    /// What the remedies had to relax or assume.
    pub caveats: Vec<String>,
    /// Why it is untreatable, if it is.
    pub failure: Option<String>,
}

impl State {
    /// The intact grid at the file's load, not yet evaluated.
    pub fn new(grid: Arc<Grid>) -> Self {
        let point = Point::new(grid, &[], 1.0);
        Self {
            weight: 1.0,
            point,
            remedied: None,
            class: Class::Health,
            shed: Shed::default(),
            caveats: Vec::new(),
            failure: None,
        }
    }

    /// The point after the remedies, or the only one if none acted.
    pub fn last_point(&self) -> &Point {
        self.remedied.as_ref().unwrap_or(&self.point)
    }

    /// Whether it counts as a loss of load.
    pub fn loses_load(&self) -> bool {
        self.shed.total() > LOSS_OF_LOAD_MW
    }

    /// Whether it is healthy and sheds nothing at all, with no remedy having had to relax anything.
    pub fn is_sound(&self) -> bool {
        self.class == Class::Health
            && self.shed.total() < 1e-9
            && self.caveats.is_empty()
            && self.dispatchable_cut() == 0.0
    }

    /// What is cut from the dispatchable loads, MW. It is no part of [`Self::shed`].
    pub fn dispatchable_cut(&self) -> f64 {
        self.last_point().schedule.dispatchable_cut
    }

    /// The load that a bus loses, by every cause, MW.
    pub fn shed_at(&self, bus: usize) -> f64 {
        (self.point.demand_mw(bus) - self.last_point().served_mw(bus)).max(0.0)
    }

    /// The same by load class, in the order of [`LoadClass::ALL`](crate::network::LoadClass::ALL).
    pub fn shed_by_class_at(&self, bus: usize) -> [f64; 3] {
        self.point.network().buses[bus].classes.split(self.point.demand_mw(bus), self.shed_at(bus))
    }
}
