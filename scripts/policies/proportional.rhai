// Sheds the same share of every load until the power flow solves.
//
// step:       the share of each bus's demand that goes in one round (0.02)
// min_margin: if given, go on until the criterion's margin is above this
const STEP = param("step", 0.02);
const MIN_MARGIN = param("min_margin", ());

fn shed(state) {
    let too_near = state.margin <= MIN_MARGIN;
    if state.solved && !too_near {
        return [];
    }
    state.buses
        .filter(|b| b.pd > 1e-9 && (too_near || !b.solved))
        .map(|b| #{ bus: b.id, mw: min(b.pd, STEP * b.demand_mw) })
}
