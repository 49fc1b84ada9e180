// The built-in remedy `two-stage`, to copy and alter. It sheds in proportion until capacity covers
// load and losses; then in steps at the buses under `v_min`, or at the nearest that still have load.
//
// v_min: the lowest voltage that is accepted, pu (0.9)
// step:  the share of a bus's demand that goes in one round (0.01)
const V_MIN = param("v_min", 0.9);
const STEP = param("step", 0.01);
const TOLERANCE_MW = 1e-4;
// Shedding 1% of the load saves up to this many % of the losses. Nothing shed is given back, so a
// shortage is approached from above.
const MARGINAL_LOSSES = 5.0;

fn shed(state) {
    let cuts = [];
    for island in state.islands.filter(|island| island.slack != ()) {
        cuts += next_round(state, island);
    }
    cuts
}

fn next_round(state, island) {
    let buses = state.buses.filter(|b| b.island == island.id);
    let loaded = buses.filter(|b| b.pd > TOLERANCE_MW);
    if !island.solved {
        // With no voltages there is no telling where the trouble is.
        return loaded.map(|b| one_step(b));
    }
    let generated = buses.reduce(|sum, b| sum + b.pg, 0.0);
    let shortage = generated - island.capacity_mw;
    if shortage > TOLERANCE_MW && !loaded.is_empty() {
        let load = loaded.reduce(|sum, b| sum + b.pd, 0.0);
        let share = min(1.0, shortage / (load + MARGINAL_LOSSES * max(0.0, generated - load)));
        return loaded.map(|b| #{ bus: b.id, mw: share * b.pd });
    }
    let chosen = [];
    for b in buses.filter(|b| b.vm < V_MIN) {
        chosen += nearest_loads(state, b.id);
    }
    loaded.filter(|b| b.id in chosen).map(|b| one_step(b))
}

fn one_step(b) {
    #{ bus: b.id, mw: min(b.pd, STEP * b.demand_mw) }
}

// The first ring of buses around `id` in which any has load.
fn nearest_loads(state, id) {
    let ring = [id];
    let seen = [id];
    while !ring.is_empty() && ring.all(|id| state.bus(id).pd <= TOLERANCE_MW) {
        let next = [];
        for inner in ring {
            for outer in state.bus(inner).neighbours {
                if outer !in seen {
                    seen.push(outer);
                    next.push(outer);
                }
            }
        }
        ring = next;
    }
    ring
}
