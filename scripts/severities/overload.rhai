// The sum over branches of how far each is loaded past a threshold. A branch at its rating counts 1.
//
// threshold: the loading at which severity starts, below 1 (0.9)
// unsolved:  the severity of a state with no power flow solution (100)
const THRESHOLD = param("threshold", 0.9);
const UNSOLVED = param("unsolved", 100.0);
if THRESHOLD >= 1 { throw "`threshold` must be below 1"; }

fn severity(state) {
    if !state.solved {
        return UNSOLVED;
    }
    let total = 0.0;
    for branch in state.branches {
        total += max(0.0, branch.loading - THRESHOLD);
    }
    total / (1.0 - THRESHOLD)
}

fn describe() {
    #{ risk: #{ meaning: "Expected overload severity" } }
}
