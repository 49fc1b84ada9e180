//! The zones whose loads may grow apart.

use super::super::ZoneOptions;
use crate::error::require;
use crate::network::Network;
use crate::solve::growth::positions;
use crate::solve::optimal_flow::Zone;
use crate::{Error, Result};

/// Each zone is a dense row and column of the optimiser's matrix.
const MAX_ZONES: usize = 100;

/// The listed zones, and one of the other buses if those have load. Their mean weight is 1.
pub fn all(listed: &[ZoneOptions], network: &Network) -> Result<Vec<Zone>> {
    require(listed.len() <= MAX_ZONES, "zones", "at most 100")?;
    let (mut zones, mut is_taken) = (Vec::new(), vec![false; network.buses.len()]);
    for (position, zone) in listed.iter().enumerate() {
        let zone = zone
            .resolve(network, &mut is_taken)
            .map_err(|error| error.under(&format!("zones.{position}")))?;
        zones.push(zone);
    }
    let rest: Vec<usize> = (0..is_taken.len()).filter(|&bus| !is_taken[bus]).collect();
    if rest.iter().any(|&bus| network.buses[bus].pd > 0.0) {
        zones.push(Zone { buses: rest, weight: 1.0 });
    }
    let mean = zones.iter().map(|zone| zone.weight).sum::<f64>() / zones.len() as f64;
    zones.iter_mut().for_each(|zone| zone.weight /= mean);
    Ok(zones)
}

impl ZoneOptions {
    fn resolve(&self, network: &Network, is_taken: &mut [bool]) -> Result<Zone> {
        require((1e-6..=1e6).contains(&self.weight), "weight", "from 1e-6 to 1e6")?;
        let mut buses = positions(network, &self.buses, "buses")?;
        for (kind, numbers) in [("area", &self.areas), ("zone", &self.zones)] {
            let number_of =
                |bus: usize| if kind == "area" { network.buses[bus].area } else { network.buses[bus].zone };
            for &number in numbers {
                let before = buses.len();
                buses.extend((0..network.buses.len()).filter(|&bus| number_of(bus) == number));
                if buses.len() == before {
                    return Err(Error::option(
                        format!("{kind}s"),
                        format!("the network has no {kind} {number}"),
                    ));
                }
            }
        }
        buses.sort_unstable();
        buses.dedup();
        require(
            buses.iter().any(|&bus| network.buses[bus].pd > 0.0),
            "",
            "given `areas`, `zones` or `buses` that have load",
        )?;
        match buses.iter().find(|&&bus| std::mem::replace(&mut is_taken[bus], true)) {
            Some(&bus) => {
                Err(Error::option("", format!("bus {} is already in an earlier zone", network.buses[bus].id)))
            }
            None => Ok(Zone { buses, weight: self.weight }),
        }
    }
}
