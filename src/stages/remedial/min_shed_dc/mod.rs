//! `min-shed-dc`: the least shedding that meets the ratings in the DC model.

mod program;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Remedial, Treatment};
use crate::Result;
use crate::numerics::linear_program::Failure;
use crate::point::plants::{PlantRange, schedule_plant};
use crate::point::{FlowModel, Point};
use crate::solve::dc::{DcNetwork, set_phasors};
use crate::solve::shedding::{load_blocks, shed_in_order};
use crate::stages::{Setup, Solver};
use program::Program;

/// How far past its limit a flow or a plant may be, MW.
const TOLERANCE_MW: f64 = 1e-6;

/// Redispatches, and sheds the least load, so that DC flows are within rate A and units within 0 to Pmax.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {}

#[derive(Clone)]
struct MinShedDc {
    network: DcNetwork,
    /// Whether some load is to be shed before other load, so that a cut in proportion will not do.
    has_priorities: bool,
}

/// Builds the stage.
pub fn build(_: &Options, setup: &mut Setup) -> Result<Box<dyn Remedial>> {
    setup.require_flows("min-shed-dc")?;
    if setup.flow_model.is_ac() {
        setup.notes.push(
            "min-shed-dc judges and sheds by the DC model: it sees no losses, voltages or reactive power, and the AC flow that follows may break limits.".into(),
        );
    }
    let loads: Vec<_> = setup.grid.network.buses.iter().filter(|bus| bus.pd > 0.0).collect();
    let has_priorities = loads
        .windows(2)
        .any(|pair| (pair[0].classes, pair[0].shed_cost) != (pair[1].classes, pair[1].shed_cost));
    Ok(Box::new(MinShedDc { network: DcNetwork::new(&setup.grid)?, has_priorities }))
}

/// The closed branches of some islands that carry more than their rating, with their MW and that rating.
fn overloads(point: &Point, islands: &[usize]) -> impl Iterator<Item = (usize, f64, f64)> {
    point.network().branches.iter().enumerate().filter_map(move |(index, branch)| {
        let (rating, mw) = (branch.rating?, point.dc_flow_mw(index));
        (mw.abs() > rating + TOLERANCE_MW && islands.contains(&point.topology.island(branch.from)))
            .then_some((index, mw, rating))
    })
}

/// Whether every plant is within its range, the slack with what is left over.
fn plants_cope(point: &Point, island: usize) -> bool {
    let slack = point.topology.islands[island].slack;
    PlantRange::all(point, island).all(|plant| {
        let mw = if slack == Some(plant.bus) { point.generation(plant.bus).re } else { plant.mw };
        (plant.least - TOLERANCE_MW..=plant.most + TOLERANCE_MW).contains(&mw)
    })
}

fn has_links(point: &Point) -> bool {
    point.topology.running_dc_links().next().is_some()
}

impl MinShedDc {
    /// Whether a group of islands, in a point with a DC flow, is not yet the answer.
    fn needs_care(&self, point: &Point, islands: &[usize]) -> bool {
        let may_cut_better = self.has_priorities || has_links(point);
        let is_amiss =
            |&island: &usize| may_cut_better && point.deficit_mw(island) > 0.0 || !plants_cope(point, island);
        islands.iter().all(|&island| point.is_island_solved(island))
            && (overloads(point, islands).next().is_some() || islands.iter().any(is_amiss))
    }

    /// The best that could be hoped for: units share any imbalance, and only what they cannot cover is
    /// shed. If the network carries it, no linear program is needed. Returns whether it does, and no
    /// DC link could do better.
    fn try_without_network(&mut self, point: &mut Point, island: usize) -> bool {
        let plants: Vec<PlantRange> = PlantRange::all(point, island).collect();
        let within = |plant: &PlantRange| plant.mw.clamp(plant.least, plant.most);
        let short = point.dc_island_load_mw(island) - plants.iter().map(within).sum::<f64>();
        let room = |plant: &PlantRange| if short > 0.0 { plant.most } else { plant.least } - within(plant);
        let total_room: f64 = plants.iter().map(room).sum();
        let fraction = if total_room == 0.0 { 0.0 } else { (short / total_room).min(1.0) };
        plants
            .iter()
            .for_each(|plant| schedule_plant(point, plant.bus, within(plant) + fraction * room(plant)));
        if short > total_room.max(0.0) {
            let blocks = load_blocks(point, island);
            for (block, mw) in blocks.iter().zip(shed_in_order(&blocks, short - total_room)) {
                point.schedule.shed(block.bus, mw);
            }
        }
        self.network.find_angles(point);
        let could_do_better = short > total_room.max(0.0) && has_links(point);
        !could_do_better && overloads(point, &[island]).next().is_none() && plants_cope(point, island)
    }

    fn relieve(&mut self, point: &mut Point, islands: &[usize]) -> std::result::Result<(), Failure> {
        point.schedule.shares_losses = false;
        islands.iter().for_each(|&island| point.undo_deficit_cut(island));
        let wanted = point.schedule.clone();
        if islands.iter().filter(|&&island| !self.try_without_network(point, island)).count() == 0 {
            return Ok(());
        }
        Program::new(&mut self.network, point, islands, wanted).solve()
    }
}

impl Remedial for MinShedDc {
    fn sheds_least(&self) -> bool {
        true
    }

    fn treat(&mut self, point: &Point, solver: &mut Solver) -> Result<Treatment> {
        let is_dc = point.flow.model == FlowModel::Dc;
        let groups = || point.topology.island_groups(point.network());
        if is_dc && !groups().any(|islands| self.needs_care(point, &islands)) {
            return Ok(Treatment::default());
        }
        let (mut treatment, mut after, mut acted) = (Treatment::default(), point.clone(), false);
        self.network.factorise(point);
        if !is_dc {
            self.network.find_angles(&mut after);
        }
        for islands in groups() {
            if !self.needs_care(&after, &islands) {
                continue;
            }
            acted = true;
            match self.relieve(&mut after, &islands) {
                Ok(()) => {}
                Err(Failure::Infeasible) => {
                    islands.iter().for_each(|&island| after.black_out(island));
                    treatment.caveats.push(
                        "min-shed-dc found that no shedding meets an island's limits, so all its load is lost".into(),
                    );
                }
                Err(failure) => treatment.failure = Some(format!("min-shed-dc failed: {failure}")),
            }
        }
        set_phasors(&mut after);
        if is_dc {
            treatment.point = Some(after);
        } else if acted || !point.is_solved() {
            let mut solved = after.clone();
            solver.solve(&mut [&mut solved])?;
            if !solved.is_solved() {
                let caveat =
                    "the point that min-shed-dc chose has no AC solution, so its DC flow stands in for one";
                treatment.stand_in = Some((after, caveat.into()));
            }
            treatment.point = Some(solved);
        }
        Ok(treatment)
    }
}
