// Runs every unit of an island at the same share of its capacity.
fn dispatch(state) {
    let shares = state.islands.map(|island| {
        if island.load_mw > 0.0 { island.load_mw / island.capacity_mw } else { 0.0 }
    });
    state.gens.map(|g| g.capacity_mw * shares[g.island - 1])
}
