//! An island that only a DC link feeds: the link's order follows the island's load and losses.

use super::{OuterLoop, Progress, Workspace};
use crate::point::Point;
use crate::point::sharing::spread_in_island;
use crate::solve::slack::excess_mw;

const TOLERANCE_MW: f64 = 1e-6;

#[derive(Clone)]
pub struct DcFeed;

impl OuterLoop for DcFeed {
    fn check(&mut self, point: &mut Point, _: &mut Workspace) -> Progress {
        if follow_losses(point) { Progress::Moved } else { Progress::Settled }
    }
}

/// Orders, of each such link, what its converter has given beyond its order. Returns whether any order moved.
fn follow_losses(point: &mut Point) -> bool {
    let mut has_moved = false;
    for island in 0..point.topology.islands.len() {
        let link =
            point.topology.feeding_link(point.network(), island).filter(|_| point.is_island_solved(island));
        let (Some(link), Some(slack)) = (link, point.topology.islands[island].slack) else { continue };
        let (end, before, (least, greatest)) =
            (point.converters_in(link, island), point.dc_mw(link), point.dc_range(link));
        let beyond = excess_mw(point, slack);
        let order = end.order_for(end.draw(before).re - beyond).clamp(least, greatest);
        if (order - before).abs() > TOLERANCE_MW {
            point.set_dc_mw(link, order);
            for source in point.network().dc_links[link].converters.clone() {
                let more = (source.draw(order) - source.draw(before)).re;
                spread_in_island(point, point.topology.island(source.bus), more);
            }
            has_moved = true;
        }
    }
    has_moved
}
