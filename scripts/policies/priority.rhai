// Sheds interruptible load, then firm load, then critical load, until the power flow solves. The
// classes are those of the study's `demand`. A class is cut in proportion at all its buses.
//
// step: the share of a class that goes in one round (0.05)
const STEP = param("step", 0.05);

fn shed(state) {
    if state.solved {
        return [];
    }
    let buses = state.buses.filter(|b| !b.solved && b.pd > 1e-9);
    for rank in 0..3 {
        let cuts = buses.map(|b| #{ bus: b.id, mw: next_cut(b, rank) }).filter(|cut| cut.mw > 1e-9);
        if !cuts.is_empty() {
            return cuts;
        }
    }
    []
}

// What a bus has lost so far came from its lowest classes first.
fn next_cut(b, rank) {
    let size = [b.interruptible, b.firm, b.critical][rank] * b.demand_mw;
    let higher = [b.firm + b.critical, b.critical, 0.0][rank] * b.demand_mw;
    min(STEP * size, b.pd - higher)
}
