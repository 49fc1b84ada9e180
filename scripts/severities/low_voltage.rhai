// The sum over buses of how far each voltage is below a threshold. A bus at the limit counts 1.
//
// threshold: the voltage at which severity starts, pu (0.95)
// limit:     a lower voltage, pu (0.9)
// unsolved:  the severity of a state with no power flow solution (100)
const THRESHOLD = param("threshold", 0.95);
const LIMIT = param("limit", 0.9);
const UNSOLVED = param("unsolved", 100.0);
if LIMIT >= THRESHOLD { throw "`limit` must be below `threshold`"; }

fn severity(state) {
    if !state.solved {
        return UNSOLVED;
    }
    let total = 0.0;
    for bus in state.buses {
        total += max(0.0, THRESHOLD - bus.vm);
    }
    total / (THRESHOLD - LIMIT)
}

fn describe() {
    #{ risk: #{ meaning: "Expected low-voltage severity" } }
}
