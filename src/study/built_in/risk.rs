//! The stages of voltage risk and of the probabilistic power flow.

use super::extensions::severity;
use crate::Registry;
use crate::stages::indexing::{distributions, voltage_risk};
use crate::stages::{Setup, sampling};

pub fn register(registry: &mut Registry) {
    let criteria = registry.criteria();
    registry.sampling.add("trajectory", sampling::trajectory::build);
    registry.indexing.add("voltage-risk", move |options: &voltage_risk::Options, setup: &mut Setup| {
        voltage_risk::build(options, severity(&options.severity, &options.params, setup, &criteria)?, setup)
    });
    registry.indexing.add("distributions", distributions::build);
}
