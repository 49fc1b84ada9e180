//! The shared slack, for a power flow that leaves all losses to one bus.

use super::{OuterLoop, Progress, Workspace};
use crate::point::Point;
use crate::solve::newton::losses::{LossSharing, allowance_of_file};
use crate::solve::slack::excess_mw;

#[derive(Debug, Clone, Default)]
pub struct SharedSlack {
    /// The schedule that the searches add to.
    start: Vec<f64>,
    /// Each energised island with its search; none once they have settled.
    searches: Vec<(usize, LossSharing)>,
    has_run: bool,
}

impl OuterLoop for SharedSlack {
    fn check(&mut self, point: &mut Point, _: &mut Workspace) -> Progress {
        if !point.schedule.shares_losses {
            return Progress::Settled;
        }
        if self.searches.is_empty() {
            self.start.clone_from(&point.schedule.pg);
            self.searches
                .extend(point.topology.live_islands().map(|island| (island, LossSharing::default())));
        }
        let excess = |&(island, _): &(usize, LossSharing)| {
            let slack = point.topology.islands[island].slack.filter(|_| point.is_island_solved(island));
            slack.map(|slack| excess_mw(point, slack))
        };
        let excesses: Vec<Option<f64>> = self.searches.iter().map(excess).collect();
        let (mut next, mut any_moved) =
            (std::mem::replace(&mut point.schedule.pg, self.start.clone()), false);
        for ((island, search), excess) in self.searches.iter_mut().zip(excesses) {
            let has_moved = match excess {
                Some(excess) => search.adjust(point, *island, excess, true),
                None if self.has_run => false,
                // The losses of a large network may be more than its slack's branches can carry.
                None => {
                    search.begin(point, *island, allowance_of_file(point.network()));
                    search.extra() != 0.0
                }
            };
            for unit in point.topology.units_in(point.network(), *island).filter(|_| has_moved) {
                next[unit] = search.pg[unit];
            }
            any_moved |= has_moved;
        }
        (point.schedule.pg, self.has_run) = (next, true);
        if any_moved {
            return Progress::Moved;
        }
        for (island, _) in self.searches.drain(..) {
            if !point.is_island_solved(island) {
                for unit in point.topology.units_in(&point.grid.network, island) {
                    point.schedule.pg[unit] = self.start[unit];
                }
            }
        }
        Progress::Settled
    }

    fn is_bounded(&self) -> bool {
        true
    }
}
