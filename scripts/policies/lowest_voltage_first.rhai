// Sheds at the loaded bus with the lowest voltage, until none is below a limit. An island with no
// solution has no voltages to go by, so it is first cut in proportion until it has one.
//
// limit: the lowest voltage that is accepted, pu (0.9)
// step:  the share of a bus's demand that goes in one round (0.05)
const LIMIT = param("limit", 0.9);
const STEP = param("step", 0.05);

fn shed(state) {
    if state.min_vm >= LIMIT {
        return [];
    }
    let loaded = state.buses.filter(|b| b.pd > 1e-9);
    if !state.solved {
        return loaded.filter(|b| !b.solved).map(|b| cut(b));
    }
    let low = loaded.filter(|b| b.vm < LIMIT);
    if low.is_empty() {
        return [];
    }
    [cut(low.reduce(|lowest, b| if b.vm < lowest.vm { b } else { lowest }, low[0]))]
}

fn cut(b) {
    #{ bus: b.id, mw: min(b.pd, STEP * b.demand_mw) }
}
