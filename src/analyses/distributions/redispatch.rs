//! Congestion management: the fewest MW moved between plants that bring the branches within their ratings.
//!
//! It is a linear program on the AC sensitivities, solved again at each new power flow until that agrees.

use super::tangent::{self, Change, Tangent};
use crate::Result;
use crate::numerics::linear_program::{LinearProgram, Terms};
use crate::point::Point;
use crate::point::sharing::spread;
use crate::solve::slack::excess_mw;
use crate::stages::sampling::Evaluate;

/// The MW of redispatch that are worth moving for one MVA of overload. What costs more is left standing.
const OVERLOAD_COST: f64 = 100.0;
/// How little the schedule must change from one round to the next, MW.
const TOLERANCE_MW: f64 = 1e-3;
const MAX_ROUNDS: usize = 8;

/// The units of one bus that may be moved, and their range about the schedule that the search began with.
struct Plant {
    units: Vec<usize>,
    most_down: f64,
    most_up: f64,
    moved: f64,
}

/// Redispatches a solved point if it has an overload. A move that loses the solution is taken back.
pub fn relieve(point: &mut Point, stages: &mut dyn Evaluate) -> Result<()> {
    let overloads = |point: &Point| -> Vec<usize> {
        (0..point.network().branches.len()).filter(|&branch| point.is_loaded_past(branch, 1.0)).collect()
    };
    let mut watched = overloads(point);
    if watched.is_empty() {
        return Ok(());
    }
    let first: Vec<f64> = point.unit_outputs().iter().map(|output| output.re).collect();
    point.schedule.pg.clone_from(&first);
    let mut plants = plants(point);
    for _ in 0..MAX_ROUNDS {
        let Some(moves) = plan(point, &plants, &watched) else { break };
        if plants.iter().zip(&moves).all(|(plant, mw)| (plant.moved - mw).abs() <= TOLERANCE_MW) {
            break;
        }
        let mut next = point.clone();
        next.schedule.pg.clone_from(&first);
        for (plant, &mw) in plants.iter_mut().zip(&moves) {
            plant.moved =
                spread(&mut next.schedule.pg, &point.topology.unit_capacity, plant.units.iter().copied(), mw);
        }
        stages.solve(&mut [&mut next])?;
        if !next.is_solved() {
            break;
        }
        *point = next;
        watched.extend(overloads(point));
        watched.sort_unstable();
        watched.dedup();
    }
    Ok(())
}

fn plants(point: &Point) -> Vec<Plant> {
    let (pg, capacity) = (&point.schedule.pg, &point.topology.unit_capacity);
    let plant = |&bus: &usize| {
        let is_movable =
            |&unit: &usize| capacity[unit] > 0.0 && pg[unit] >= 0.0 && point.topology.is_live(bus);
        let units: Vec<usize> = point.grid.graph.units_at(bus).iter().copied().filter(is_movable).collect();
        let most_down = units.iter().map(|&unit| pg[unit]).sum();
        let most_up = units.iter().map(|&unit| (capacity[unit] - pg[unit]).max(0.0)).sum();
        (!units.is_empty()).then_some(Plant { units, most_down, most_up, moved: 0.0 })
    };
    point.topology.plant_buses.iter().filter_map(plant).collect()
}

/// The MW that each plant should have moved, by the sensitivities at `point`.
fn plan(point: &Point, plants: &[Plant], watched: &[usize]) -> Option<Vec<f64>> {
    let slacks: Vec<usize> = point.topology.islands.iter().filter_map(|island| island.slack).collect();
    let read = |point: &Point| -> Vec<f64> {
        let ends = watched.iter().flat_map(|&branch| point.branch_flow(branch).map(|power| power.norm()));
        slacks.iter().map(|&slack| excess_mw(point, slack)).chain(ends).collect()
    };
    let mut jacobian = tangent::jacobian(point);
    let mut tangent = Tangent::new(point, &mut jacobian);
    let one_mw = |plant: &Plant| Change { schedules: vec![(plant.units[0], 1.0)], ..Change::default() };
    let slopes: Vec<Vec<f64>> = plants.iter().map(|plant| tangent.slopes(&one_mw(plant), read)).collect();
    slopes.iter().flatten().all(|slope| slope.is_finite()).then_some(())?;

    let mut program = LinearProgram::default();
    let moves: Vec<[usize; 2]> = plants
        .iter()
        .map(|plant| [plant.most_up, plant.most_down].map(|most| program.add_variable(0.0, most)))
        .collect();
    let mut costs: Terms = moves.iter().flatten().map(|&variable| (variable, 1.0)).collect();
    for (figure, now) in read(point).into_iter().enumerate() {
        let mut terms: Terms = moves
            .iter()
            .zip(&slopes)
            .flat_map(|(&[up, down], slopes)| [(up, slopes[figure]), (down, -slopes[figure])])
            .collect();
        let unmoved =
            now - plants.iter().zip(&slopes).map(|(plant, slopes)| plant.moved * slopes[figure]).sum::<f64>();
        match figure.checked_sub(slacks.len()) {
            None => program.add_row(terms, -unmoved, -unmoved),
            Some(end) => {
                let (rating, left) =
                    (point.network().branches[watched[end / 2]].rating?, program.add_variable(0.0, 1e6));
                terms.push((left, -1.0));
                costs.push((left, OVERLOAD_COST));
                program.add_row(terms, f64::NEG_INFINITY, rating - unmoved);
            }
        }
    }
    let x = program.minimise(&costs).ok()?.x;
    Some(moves.iter().map(|&[up, down]| x[up] - x[down]).collect())
}
