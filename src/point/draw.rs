//! A state before anything has been solved.

use std::sync::Arc;

use super::Conditions;
use crate::network::Outage;

/// A state as a sampler gives it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Draw {
    /// What has failed; no component twice.
    pub out: Vec<Outage>,
    /// The load, as a multiple of the network file's.
    pub load: f64,
    /// Its weight in the estimates.
    pub weight: f64,
    /// The positions of its failure modes in the outage model, if it was drawn from a `Space`.
    pub modes: Vec<usize>,
    /// The position of its load level there.
    pub level: usize,
    /// Its load over that level's: the forecast error, as a factor.
    pub load_error: f64,
    /// Its hour of the year, from 0, if it has one.
    pub hour: Option<u32>,
    /// Its loads and units, where they are not the network file's.
    pub conditions: Option<Arc<Conditions>>,
    /// Whether the remedies act on it. Without them it is only known whether it is healthy.
    pub(crate) is_remedied: bool,
}

impl Draw {
    /// A state of weight 1.
    pub fn new(out: Vec<Outage>, load: f64) -> Self {
        Self {
            out,
            load,
            weight: 1.0,
            modes: Vec::new(),
            level: 0,
            load_error: 1.0,
            hour: None,
            conditions: None,
            is_remedied: true,
        }
    }

    /// Makes it the state with nothing out, load 1 and weight 1, keeping its buffers.
    pub fn clear(&mut self) {
        self.out.clear();
        self.modes.clear();
        (self.load, self.weight, self.level, self.load_error) = (1.0, 1.0, 0, 1.0);
        (self.hour, self.conditions) = (None, None);
    }
}
