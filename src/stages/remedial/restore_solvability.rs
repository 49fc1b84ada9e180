//! `restore-solvability`: the least shedding that gives the power flow a solution.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Remedial, Treatment};
use crate::Result;
use crate::point::Point;
use crate::solve::optimal_flow::{Limits, OptimalFlow, Sheddable, breaks_bands_at_rigid_plants};
use crate::stages::{Setup, Solver};

/// Gives an unsolvable state a solution by redispatch, new set-points and the least shedding.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {}

#[derive(Clone)]
struct RestoreSolvability(OptimalFlow);

/// Builds the stage.
pub fn build(_: &Options, setup: &mut Setup) -> Result<Box<dyn Remedial>> {
    setup.require_ac("restore-solvability")?;
    setup.note_constant_power("restore-solvability");
    setup.notes.push("restore-solvability sheds load only to regain a solution: it enforces neither branch ratings nor load-bus voltage limits.".into());
    if breaks_bands_at_rigid_plants(&setup.grid) {
        setup.notes.push("The file has plants with no reactive range outside their voltage bands, so restore-solvability holds no such plant to its band.".into());
    }
    Ok(Box::new(RestoreSolvability(OptimalFlow::with_banks(&setup.grid, setup.banks.clone()))))
}

impl Remedial for RestoreSolvability {
    fn has_own_equations(&self) -> bool {
        true
    }

    fn treat(&mut self, point: &Point, _: &mut Solver) -> Result<Treatment> {
        let mut treatment = Treatment::default();
        if point.is_solved() {
            return Ok(treatment);
        }
        let is_solved = |&island: &usize| point.is_island_solved(island);
        for islands in point.topology.island_groups(point.network()).filter(|all| !all.iter().all(is_solved))
        {
            let restored = treatment.point.get_or_insert_with(|| point.clone());
            let buses = islands.iter().flat_map(|&island| point.topology.buses_in(island));
            let loads = buses.map(|bus| Sheddable { bus, mw: point.schedule.pd[bus], cost: 1.0 });
            let loads: Vec<Sheddable> = loads.filter(|load| load.mw > 0.0).collect();
            match self.0.shed_least(restored, islands[0], Limits::OfUnits, &loads) {
                Ok(relaxed) => {
                    treatment.caveats.extend(relaxed.map(|relaxed| format!("restore-solvability {relaxed}")))
                }
                Err(stop) => treatment.failure = Some(format!("restore-solvability failed: {stop}")),
            }
        }
        Ok(treatment)
    }
}
