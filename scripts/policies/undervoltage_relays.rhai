// Staged under-voltage relays at every load. The stages time out one after another, each once, and
// the grid settles in between. In an island with no solution the voltage falls past every setting.
// If the last stage leaves it without one, its load is lost.
//
// stages: for each, the voltage below which it trips, pu, and the share of the demand that it sheds
const STAGES = param("stages", [
    #{ below: 0.92, share: 0.05 },
    #{ below: 0.90, share: 0.05 },
    #{ below: 0.88, share: 0.10 },
]);

fn shed(state) {
    let to_come = STAGES.filter(|stage, at| at >= state.round);
    if !to_come.some(|stage| !state.solved || state.min_vm < stage.below) {
        return [];
    }
    // A list of zeros, unlike an empty one, lets the next stage have its turn.
    let stage = to_come[0];
    state.buses.filter(|b| b.pd > 0.0).map(|b| {
        let trips = !b.solved || b.vm < stage.below;
        #{ bus: b.id, mw: if trips { min(b.pd, stage.share * b.demand_mw) } else { 0.0 } }
    })
}
