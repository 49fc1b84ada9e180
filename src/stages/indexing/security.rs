//! `security`: how often branches trip in cascade, and what comes of it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Estimates, Findings, Indexing, Sample};
use crate::Result;
use crate::point::{Action, State};
use crate::stages::Setup;

/// The probability of a cascade, its length, and the load lost in the states that have one.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {}

#[derive(Clone)]
struct Security {
    branches: f64,
    mean_load_mw: f64,
}

/// Builds the stage.
pub fn build(_: &Options, setup: &mut Setup) -> Result<Box<dyn Indexing>> {
    if !setup.trips_branches {
        return Err(crate::Error::option(
            "use",
            "`security` counts what the remedial stage `cascade` does; add that stage",
        ));
    }
    let network = &setup.grid.network;
    Ok(Box::new(Security {
        branches: network.branches.len() as f64,
        mean_load_mw: network.load_mw() * setup.load.scale,
    }))
}

impl Indexing for Security {
    fn observe(&mut self, state: &State, sample: &mut Sample) -> Result<()> {
        let trips = state
            .last_point()
            .adjustments
            .actions
            .iter()
            .filter(|action| action.action == Action::TRIP)
            .count();
        if trips > 0 {
            sample.set("p_cascade", true);
            sample.set("p_cascade_loss", state.loses_load());
            sample.set("trips", trips as f64);
            sample.set("epns_cascade", state.shed.total());
        }
        Ok(())
    }

    fn finish(&mut self, estimates: &Estimates) -> Result<Findings> {
        let mut findings = Findings::new("Security");
        for (name, meaning) in [
            ("p_cascade", "Probability that an overloaded branch trips"),
            ("p_cascade_loss", "Probability that one trips and load is lost"),
        ] {
            findings.add(name, estimates.probability(name), "", meaning);
        }
        let (trips, lost) = (
            estimates.bounded_mean("trips", self.branches),
            estimates.bounded_mean("epns_cascade", self.mean_load_mw),
        );
        findings.add("expected_trips", trips, "", "Expected number of branches tripped");
        findings.add("epns_cascade", lost, "MW", "Expected power not supplied in the states with a trip");
        Ok(findings)
    }
}
