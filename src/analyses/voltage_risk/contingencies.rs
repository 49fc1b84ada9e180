//! What may fail within the horizon, as Poisson events.

use super::Listed;
use crate::error::require;
use crate::network::{Component, FailureMode, HOURS_PER_YEAR, Network, Outage};
use crate::stages::Setup;
use crate::{Error, Result};

#[derive(Debug, Clone)]
pub struct Contingency {
    pub out: Vec<Outage>,
    pub probability: f64,
}

impl Contingency {
    pub fn name(&self, network: &Network) -> String {
        let names: Vec<String> = self.out.iter().map(|outage| outage.name(network)).collect();
        if names.is_empty() { "none".into() } else { names.join(" ") }
    }
}

fn within(horizon: f64, failures_per_year: f64) -> f64 {
    -(-failures_per_year * horizon / HOURS_PER_YEAR).exp_m1()
}

/// The same for outages in any order.
fn identity(out: &[Outage]) -> Vec<(Component, Option<u64>)> {
    let mut parts: Vec<_> =
        out.iter().map(|outage| (outage.component, outage.derated_mw.map(f64::to_bits))).collect();
    parts.sort_unstable();
    parts
}

/// No contingency, and then the `listed` ones or else every failure mode. They exclude each other.
pub fn all(listed: Option<&[Listed]>, horizon: f64, setup: &mut Setup) -> Result<Vec<Contingency>> {
    let mut without_rate = 0;
    let mut of_mode = |mode: &FailureMode| {
        without_rate += usize::from(mode.rates.is_none());
        mode.rates.map_or(mode.probability, |rates| within(horizon, rates.failures_per_year))
    };
    let mut all = vec![Contingency { out: Vec::new(), probability: 0.0 }];
    for mode in setup.outages.modes().iter().filter(|_| listed.is_none()) {
        all.push(Contingency { out: mode.out.clone(), probability: of_mode(mode) });
    }
    let mut seen = std::collections::HashSet::new();
    for (position, entry) in listed.into_iter().flatten().enumerate() {
        let key = format!("contingencies.{position}");
        let (Listed::Name(names) | Listed::Rate { out: names, .. } | Listed::Probability { out: names, .. }) =
            entry;
        let out = Outage::parse_all(names.split_whitespace(), &setup.grid.network)
            .map_err(|cause| Error::option(&key, cause))?;
        require(!out.is_empty(), &key, "at least one component")?;
        require(seen.insert(identity(&out)), &key, "listed only once")?;
        let probability = match *entry {
            Listed::Rate { failures_per_year, .. } => {
                require(failures_per_year >= 0.0, &key, "given a rate that is not negative")?;
                within(horizon, failures_per_year)
            }
            Listed::Probability { probability, .. } => {
                require((0.0..=1.0).contains(&probability), &key, "given a probability from 0 to 1")?;
                probability
            }
            Listed::Name(_) => {
                let mode = setup.outages.modes().iter().find(|mode| identity(&mode.out) == identity(&out));
                let cause = format!(
                    "the outage data have no `{names}`; write {{out: {names}, failures_per_year: RATE}}"
                );
                of_mode(mode.ok_or_else(|| Error::option(&key, cause))?)
            }
        };
        all.push(Contingency { out, probability });
    }
    if without_rate > 0 {
        setup.notes.push(format!(
            "Contingencies with no failure rate take their unavailability as their probability: {without_rate}."
        ));
    }
    let any: f64 = all.iter().map(|contingency| contingency.probability).sum();
    if any > 1.0 + 1e-9 {
        if listed.is_some() {
            let cause =
                format!("their probabilities sum to {any:.4}, but they exclude each other, so at most to 1");
            return Err(Error::option("contingencies", cause));
        }
        setup.notes.push(format!(
            "{any:.2} contingencies are expected within the horizon. voltage-risk takes exactly one to occur, and so understates the risk; shorten `horizon`."
        ));
        all.iter_mut().for_each(|contingency| contingency.probability /= any);
    }
    all[0].probability = (1.0 - any).max(0.0);
    Ok(all)
}
