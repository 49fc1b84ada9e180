//! `min-shed-ac`: the least shedding that meets every AC limit.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Remedial, Treatment};
use crate::Result;
use crate::point::Point;
use crate::solve::optimal_flow::{Limits, OptimalFlow, Sheddable};
use crate::solve::shedding::{LoadBlock, load_blocks};
use crate::stages::{Setup, Solver};

/// What a MW weighs more for each class above the lowest, and at the dearest bus. Losses make AC
/// totals differ by a few percent from bus to bus, and a user's priorities must outweigh that.
const CLASS_PREMIUM: f64 = 0.25;
const COST_PREMIUM: f64 = 0.2;

/// Meets the limits of units, the voltage band at every bus and the branch ratings, with the least shedding.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {}

#[derive(Clone)]
struct MinShedAc(OptimalFlow);

/// Builds the stage.
pub fn build(_: &Options, setup: &mut Setup) -> Result<Box<dyn Remedial>> {
    setup.require_ac("min-shed-ac")?;
    setup.note_constant_power("min-shed-ac");
    let still = if setup.banks.is_empty() { "taps and shunts" } else { "taps" };
    setup.notes.push(format!(
        "min-shed-ac moves unit outputs and set-points and sheds load; it leaves {still} as they are."
    ));
    Ok(Box::new(MinShedAc(OptimalFlow::with_banks(&setup.grid, setup.banks.clone()))))
}

fn weighed(blocks: &[LoadBlock]) -> Vec<Sheddable> {
    let premium =
        |block: &LoadBlock| CLASS_PREMIUM * f64::from(block.class as u8) + COST_PREMIUM * block.cost;
    let least = blocks.iter().map(premium).fold(f64::INFINITY, f64::min);
    blocks
        .iter()
        .map(|block| Sheddable { bus: block.bus, mw: block.mw, cost: 1.0 + premium(block) - least })
        .collect()
}

impl Remedial for MinShedAc {
    fn has_own_equations(&self) -> bool {
        true
    }

    fn treat(&mut self, point: &Point, _: &mut Solver) -> Result<Treatment> {
        let mut treatment = Treatment::default();
        let is_sound = |&island: &usize| {
            let breaks_limit = || point.violations().any(|violation| point.is_in_island(violation, island));
            point.is_island_solved(island) && point.deficit_mw(island) == 0.0 && !breaks_limit()
        };
        for islands in point.topology.island_groups(point.network()).filter(|all| !all.iter().all(is_sound)) {
            let remedied = treatment.point.get_or_insert_with(|| point.clone());
            islands.iter().for_each(|&island| remedied.undo_deficit_cut(island));
            let blocks: Vec<LoadBlock> =
                islands.iter().flat_map(|&island| load_blocks(remedied, island)).collect();
            match self.0.shed_least(remedied, islands[0], Limits::All, &weighed(&blocks)) {
                Ok(relaxed) => {
                    treatment.caveats.extend(relaxed.map(|relaxed| format!("min-shed-ac {relaxed}")))
                }
                Err(stop) => {
                    return Ok(Treatment {
                        failure: Some(format!("min-shed-ac failed: {stop}")),
                        ..Treatment::default()
                    });
                }
            }
        }
        Ok(treatment)
    }
}
