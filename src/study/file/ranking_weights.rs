//! The `ranking_weights` key of a study: what each `branch:ROW` and `bus:NUMBER` counts in the performance indices.

use indexmap::IndexMap;

use crate::error::require;
use crate::network::{Component, Network};
use crate::{Error, Result};

pub type Weights = IndexMap<String, f64>;

pub fn apply(weights: &Weights, network: &mut Network) -> Result<()> {
    for (name, &weight) in weights {
        require((0.0..=1e9).contains(&weight), name, "a weight from 0 to 1e9")?;
        if let Some(id) = name.to_lowercase().strip_prefix("bus:") {
            let bus = network.bus_numbered(id);
            let bus = bus.ok_or_else(|| Error::option(name, format!("the network has no bus {id}")))?;
            network.ranking_weights.buses.insert(bus, weight);
            continue;
        }
        for part in Component::parse_parts(name, network).map_err(|cause| Error::option(name, cause))? {
            let Component::Branch(branch) = part else {
                return Err(Error::option(
                    name,
                    "only a branch or a bus has a weight; a plant's is that of its bus",
                ));
            };
            network.ranking_weights.branches.insert(branch, weight);
        }
    }
    let note =
        format!("Branches and buses with a weight of their own in the ranking indices: {}.", weights.len());
    network.notes.extend((!weights.is_empty()).then_some(note));
    Ok(())
}
