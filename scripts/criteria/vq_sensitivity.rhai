// The Mvar that it takes to raise each load bus's voltage by 0.01 pu, less the least that is accepted.
// The slope dQ/dV falls to 0 at the nose of the bus's Q–V curve, and is negative beyond it.
//
// least: Mvar for 0.01 pu (0)
const LEAST = param("least", 0.0);

fn margin(state) {
    state.buses.map(|b| if b.role in ["pq", "q_max", "q_min"] { ((0.01 / b.dv_dq) ?? 0.0) - LEAST })
}
