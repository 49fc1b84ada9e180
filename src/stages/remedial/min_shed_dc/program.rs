//! The linear program of one island, or of those that DC links join. Angles are eliminated, and a branch gets a
//! row only once some answer has overloaded it, so there are seldom more than a handful.

use super::{TOLERANCE_MW, overloads};
use crate::network::LoadClass;
use crate::numerics::linear_program::{Failure, LinearProgram, Optimum, Terms, value};
use crate::point::plants::{PlantRange, schedule_plant};
use crate::point::{Point, Schedule};
use crate::solve::dc::DcNetwork;
use crate::solve::shedding::{LoadBlock, load_blocks};

/// The most branches that get a row after one solve: the worst. Relieving them relieves most others.
const ROWS_AT_ONCE: usize = 12;

/// The variables are MW more injected at a bus: by shedding each block, then by raising and by
/// lowering each plant. Then come MW more ordered: by raising and lowering each link on each side of 0.
pub struct Program<'a> {
    network: &'a mut DcNetwork,
    point: &'a mut Point,
    islands: &'a [usize],
    /// The schedule with every variable at 0.
    start: Schedule,
    blocks: Vec<LoadBlock>,
    plants: Vec<PlantRange>,
    links: Vec<usize>,
    /// The bus of each variable of a block or a plant.
    buses: Vec<usize>,
    program: LinearProgram,
    /// The branches that have a row, and whether it is for their forward flow.
    watched: Vec<(usize, bool)>,
    /// The values that `point` has.
    x: Vec<f64>,
    /// Whether the units fall short of the load, whatever the network.
    is_short: bool,
    /// Whether the last values ran a link both ways, for the sake of its losses.
    wastes_power: bool,
}

/// What each variable injects, with each bus counted by its `weight`.
fn injections(point: &Point, buses: &[usize], links: &[usize], weight: impl Fn(usize) -> f64) -> Terms {
    let of_link = |&link: &usize| {
        let ends = &point.network().dc_links[link].converters;
        [1.0, 1.0, -1.0, -1.0]
            .map(|side| -ends.iter().map(|end| weight(end.bus) * end.slope(side).re).sum::<f64>())
    };
    buses.iter().map(|&bus| weight(bus)).chain(links.iter().flat_map(of_link)).enumerate().collect()
}

impl<'a> Program<'a> {
    /// `point` has the flow of a first guess, and `wanted` the loads before any is shed.
    pub fn new(
        network: &'a mut DcNetwork,
        point: &'a mut Point,
        islands: &'a [usize],
        wanted: Schedule,
    ) -> Self {
        let guess = std::mem::replace(&mut point.schedule.pd, wanted.pd);
        point.schedule.qd = wanted.qd;
        let blocks: Vec<_> = islands.iter().flat_map(|&island| load_blocks(point, island)).collect();
        let plants: Vec<_> = islands.iter().flat_map(|&island| PlantRange::all(point, island)).collect();
        let is_here = |&link: &usize| {
            point.network().dc_links[link].buses().all(|bus| islands.contains(&point.topology.island(bus)))
        };
        let links: Vec<usize> = point.topology.running_dc_links().filter(is_here).collect();
        let (mut program, mut buses, mut x) = (LinearProgram::default(), Vec::new(), Vec::new());
        let mut cut: Vec<f64> =
            point.schedule.pd.iter().zip(guess).map(|(wanted, left)| wanted - left).collect();
        for block in &blocks {
            program.add_variable(0.0, block.mw);
            buses.push(block.bus);
            x.push(std::mem::take(&mut cut[block.bus]));
        }
        for plant in &plants {
            program.add_variable(0.0, (plant.most - plant.mw).max(0.0));
            program.add_variable((plant.least - plant.mw).min(0.0), 0.0);
            buses.extend([plant.bus; 2]);
            x.extend([0.0; 2]);
        }
        for &link in &links {
            let (mw, (least, greatest)) = (point.dc_mw(link), point.dc_range(link));
            for side in [f64::max, f64::min] {
                program.add_variable(0.0, side(greatest, 0.0) - side(mw, 0.0));
                program.add_variable(side(least, 0.0) - side(mw, 0.0), 0.0);
                x.extend([0.0; 2]);
            }
        }
        let (start, watched) = (point.schedule.clone(), Vec::new());
        let mut this = Self {
            network,
            point,
            islands,
            start,
            blocks,
            plants,
            links,
            buses,
            program,
            watched,
            x,
            is_short: false,
            wastes_power: false,
        };
        islands.iter().for_each(|&island| this.balance(island));
        this
    }

    fn balance(&mut self, island: usize) {
        let (point, is_here) = (&*self.point, |bus: usize| self.point.topology.island(bus) == island);
        let given: f64 = self.plants.iter().filter(|plant| is_here(plant.bus)).map(|plant| plant.mw).sum();
        let short = point.dc_island_load_mw(island) - given;
        let mut terms = injections(point, &self.buses, &self.links, |bus| f64::from(is_here(bus)));
        terms.retain(|term| term.1 != 0.0);
        self.program.add_row(terms, short, short);
        self.is_short |= short > TOLERANCE_MW && self.links.is_empty();
    }

    /// Makes the point the answer.
    pub fn solve(mut self) -> Result<(), Failure> {
        self.shed_least()?;
        if !self.wastes_power {
            return Ok(());
        }
        // No link can run both ways at once, so each keeps the way in which it carries more.
        let mut again = Self::new(self.network, self.point, self.islands, self.start);
        for (at, &link) in again.links.iter().enumerate() {
            let other_side = again.buses.len() + 4 * at + if again.point.dc_mw(link) < 0.0 { 0 } else { 2 };
            (other_side..other_side + 2).for_each(|variable| again.program.set_bounds(variable, 0.0, 0.0));
        }
        again.shed_least()
    }

    fn shed_least(&mut self) -> Result<(), Failure> {
        self.watch_overloads();
        if !self.is_short && self.redispatch() {
            return Ok(());
        }
        let total = self.shed_costs(|_| 1.0);
        let least = self.minimise(&total)?;
        let sheds = value(&total, &self.x) > TOLERANCE_MW || self.is_short;
        let is_only = sheds && self.program.keep_optimal(&total, &least);
        // The least total is found. Should rounding defeat a tie-break, that answer stands.
        if !is_only && self.break_ties(sheds).is_err() {
            self.take(&least.x);
        }
        Ok(())
    }

    fn break_ties(&mut self, sheds: bool) -> Result<(), Failure> {
        if sheds {
            let class = |class: LoadClass| self.shed_costs(|block| f64::from(block.class == class));
            for costs in
                [class(LoadClass::Critical), class(LoadClass::Firm), self.shed_costs(|block| block.cost)]
            {
                if costs.iter().any(|cost| cost.1 != costs[0].1) {
                    let optimum = self.minimise(&costs)?;
                    if self.program.keep_optimal(&costs, &optimum) {
                        return Ok(());
                    }
                }
            }
            self.even_out()?;
        }
        for block in 0..self.blocks.len() {
            self.program.set_bounds(block, self.x[block], self.x[block]);
        }
        let movement = self.movement();
        if movement.is_empty() { Ok(()) } else { self.minimise(&movement).map(drop) }
    }

    /// Whether the least redispatch meets the ratings with nothing shed, as it most often does.
    fn redispatch(&mut self) -> bool {
        let movement = self.movement();
        (0..self.blocks.len()).for_each(|at| self.program.set_bounds(at, 0.0, 0.0));
        while let Some(optimum) = self.program.try_minimise(&movement) {
            self.take(&optimum.x);
            if !self.watch_overloads() {
                return true;
            }
        }
        self.blocks.iter().enumerate().for_each(|(at, block)| self.program.set_bounds(at, 0.0, block.mw));
        false
    }

    /// Costs on the moves that plants and links can still make.
    fn movement(&self) -> Terms {
        let raised = (0..self.plants.len() + 2 * self.links.len()).map(|pair| self.blocks.len() + 2 * pair);
        raised
            .flat_map(|up| [(up, 1.0), (up + 1, -1.0)])
            .filter(|&(at, _)| self.program.is_free(at))
            .collect()
    }

    /// Costs on the blocks that can still move.
    fn shed_costs(&self, cost: impl Fn(&LoadBlock) -> f64) -> Terms {
        let blocks = self.blocks.iter().enumerate().filter(|&(at, _)| self.program.is_free(at));
        blocks.map(|(at, block)| (at, cost(block))).collect()
    }

    /// Makes the greatest share that any block loses as small as it can be, then the next, and so on.
    fn even_out(&mut self) -> Result<(), Failure> {
        let mut open: Vec<usize> = (0..self.blocks.len()).filter(|&at| self.program.is_free(at)).collect();
        while open.len() > 1 && open.iter().any(|&at| self.x[at] > TOLERANCE_MW) {
            let (share, first) = (self.program.add_variable(0.0, 1.0), self.program.row_count());
            for &at in &open {
                self.program.add_row(vec![(at, 1.0), (share, -self.blocks[at].mw)], f64::NEG_INFINITY, 0.0);
            }
            self.minimise(&[(share, 1.0)])?;
            self.program.remove_rows(first..first + open.len());
            self.program.set_bounds(share, 0.0, 0.0);
            let share = self.x[share];
            for &at in &open {
                self.program.set_bounds(at, 0.0, self.x[at].max(share * self.blocks[at].mw));
            }
            // Of the blocks at that share, find those that no answer can lower.
            let mut stuck = open.clone();
            loop {
                let count = stuck.len();
                stuck.retain(|&at| self.x[at] > share * self.blocks[at].mw - TOLERANCE_MW);
                if stuck.len() == count || stuck.len() <= 1 {
                    break;
                }
                self.minimise(&stuck.iter().map(|&at| (at, 1.0)).collect::<Terms>())?;
            }
            if stuck.is_empty() {
                break;
            }
            stuck.iter().for_each(|&at| self.program.set_bounds(at, self.x[at], self.x[at]));
            open.retain(|&at| self.program.is_free(at));
        }
        Ok(())
    }

    fn minimise(&mut self, costs: &[(usize, f64)]) -> Result<Optimum, Failure> {
        loop {
            let optimum = self.program.minimise(costs)?;
            self.take(&optimum.x);
            if !self.watch_overloads() {
                return Ok(optimum);
            }
        }
    }

    /// Gives the point these values, and their flow.
    fn take(&mut self, x: &[f64]) {
        let Schedule { pd, qd, pg, .. } = &mut self.point.schedule;
        for (values, start) in [(pd, &self.start.pd), (qd, &self.start.qd), (pg, &self.start.pg)] {
            values.copy_from_slice(start);
        }
        for (block, &mw) in self.blocks.iter().zip(x).filter(|(_, mw)| **mw > 1e-3 * TOLERANCE_MW) {
            self.point.schedule.shed(block.bus, mw);
        }
        for (plant, moves) in self.plants.iter().zip(x[self.blocks.len()..].chunks(2)) {
            if moves != [0.0; 2] {
                schedule_plant(self.point, plant.bus, plant.mw + moves[0] + moves[1]);
            }
        }
        x.clone_into(&mut self.x);
        self.wastes_power = false;
        for (&link, moves) in self.links.iter().zip(self.x[self.buses.len()..].chunks_mut(4)) {
            let start = self.start.dc_mw[link];
            let (forward, backward) =
                (start.max(0.0) + moves[0] + moves[1], start.min(0.0) + moves[2] + moves[3]);
            self.point.set_dc_mw(link, forward + backward);
            // The point has only the net order, and the rows are made from the point.
            let both_ways = forward.min(-backward).max(0.0);
            (moves[1], moves[2]) = (moves[1] - both_ways, moves[2] + both_ways);
            let ends = &self.point.network().dc_links[link].converters;
            self.wastes_power |=
                both_ways > TOLERANCE_MW && ends.iter().any(|end| end.forward.re != end.backward.re);
        }
        self.network.find_angles(self.point);
    }

    /// Gives the worst overloads a row. Returns whether there were any without one.
    fn watch_overloads(&mut self) -> bool {
        let mut found: Vec<_> = overloads(self.point, self.islands)
            .filter(|&(branch, mw, _)| !self.watched.contains(&(branch, mw > 0.0)))
            .collect();
        found.sort_by(|a, b| (b.1.abs() / b.2).total_cmp(&(a.1.abs() / a.2)));
        for &(branch, mw, rating) in found.iter().take(ROWS_AT_ONCE) {
            let factor = self.network.distribution_factors(self.point, branch);
            let terms = injections(self.point, &self.buses, &self.links, |bus| mw.signum() * factor(bus));
            let room = rating - mw.abs() + value(&terms, &self.x);
            self.program.add_row(terms, f64::NEG_INFINITY, room);
            self.watched.push((branch, mw > 0.0));
        }
        !found.is_empty()
    }
}
