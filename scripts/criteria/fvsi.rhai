// The fast voltage stability index of each line: FVSI = 4 Z² Q / (V² X), with Q the reactive power
// that it delivers and V the voltage at its other end. At 1 the line can deliver no more.
// A bus's margin, in %, is that of the worst line that delivers to it.
//
// threshold: the index at which a line is unstable (1)
const THRESHOLD = param("threshold", 1.0);

fn margin(state) {
    let margins = state.buses.map(|b| ());
    for line in state.branches {
        let from = state.bus(line.from);
        // A series capacitor has no such limit.
        if !line.on || line.x <= 0.0 || from.role == "off" {
            continue;
        }
        let to = state.bus(line.to);
        let scale = 4.0 * (line.r ** 2 + line.x ** 2) / (line.x * state.base_mva);
        let at_to = scale * max(0.0, -line.q_to) / (from.vm / line.tap) ** 2;
        let at_from = scale * max(0.0, -line.q_from) / to.vm ** 2;
        margins[to.index] = min(margins[to.index], 100.0 * (THRESHOLD - at_to));
        margins[from.index] = min(margins[from.index], 100.0 * (THRESHOLD - at_from));
    }
    margins
}
