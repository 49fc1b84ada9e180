//! Which of a state's lost load is due to a lack of MW, and which to a lack of Mvar.

use crate::point::{LOSS_OF_LOAD_MW, State};
use crate::stages::remedial::two_stage::shortage_mw;

/// For each bus, the MW that it loses to a real shortage, and to a reactive one.
///
/// The real shortage is the load of de-energised islands, and whatever an island's capacity could
/// not have covered beside its losses. It is read from the last point, so any remedy can be judged.
pub fn by_cause(state: &State) -> Vec<[f64; 2]> {
    let (before, last) = (&state.point, state.last_point());
    let mut lost: Vec<[f64; 2]> = (0..before.flow.v.len()).map(|bus| [state.shed_at(bus), 0.0]).collect();
    for island in before.topology.live_islands() {
        let buses = before.topology.buses_in(island);
        let (shed, demand) =
            buses.clone().fold((0.0, 0.0), |sum, bus| (sum.0 + lost[bus][0], sum.1 + before.demand_mw(bus)));
        let is_whole = last.topology.island_of == before.topology.island_of && last.is_island_solved(island);
        let real =
            if is_whole { (shed + shortage_mw(last, island)).max(0.0) } else { before.deficit_mw(island) };
        if shed - real <= LOSS_OF_LOAD_MW {
            continue;
        }
        // A real shortage falls on all loads alike, unless the remedy spared some of them.
        let even = |bus: usize| real * before.demand_mw(bus) / demand;
        let is_even = buses.clone().all(|bus| lost[bus][0] >= even(bus) - LOSS_OF_LOAD_MW);
        for bus in buses {
            let total = lost[bus][0];
            let real = if is_even { even(bus).min(total) } else { total * real / shed };
            lost[bus] = [real, total - real];
        }
    }
    lost
}
