//! The load that a remedy may shed, and the order in which it prefers to.

use crate::network::LoadClass;
use crate::point::Point;

/// The load of one class at one bus.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LoadBlock {
    /// The position of its bus.
    pub bus: usize,
    /// Its class.
    pub class: LoadClass,
    /// Its bus's cost of shedding, as a fraction of the highest in the island.
    pub cost: f64,
    /// How much of it is still served, MW.
    pub mw: f64,
}

/// The blocks that an island still serves, in the order of shedding: by class, then by cost.
pub fn load_blocks(point: &Point, island: usize) -> Vec<LoadBlock> {
    let (buses, mut blocks) = (&point.network().buses, Vec::new());
    let highest =
        point.topology.buses_in(island).map(|bus| buses[bus].shed_cost).fold(f64::MIN_POSITIVE, f64::max);
    for bus in point.topology.buses_in(island) {
        let (classes, demand, served) = (buses[bus].classes, point.demand_mw(bus), point.own_load_mw(bus));
        let lost = classes.split(demand, demand - served);
        for ((class, share), lost) in LoadClass::ALL.into_iter().zip(classes.shares()).zip(lost) {
            let block =
                LoadBlock { bus, class, cost: buses[bus].shed_cost / highest, mw: share * demand - lost };
            blocks.extend((block.mw > 1e-9).then_some(block));
        }
    }
    blocks.sort_by(|a, b| a.class.cmp(&b.class).then(a.cost.total_cmp(&b.cost)));
    blocks
}

/// What each block loses when `mw` is shed in that order. Blocks that tie lose equal shares.
pub fn shed_in_order(blocks: &[LoadBlock], mut mw: f64) -> Vec<f64> {
    let mut shed = Vec::with_capacity(blocks.len());
    for equals in blocks.chunk_by(|a, b| (a.class, a.cost) == (b.class, b.cost)) {
        let size: f64 = equals.iter().map(|block| block.mw).sum();
        shed.extend(equals.iter().map(|block| block.mw * (mw / size).clamp(0.0, 1.0)));
        mw -= size;
    }
    shed
}
