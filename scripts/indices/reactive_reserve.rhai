// The Mvar that the running units could still give, in the states that have a power flow solution.
// Buses with no reactive limit are left out, and one that is past its limit, as a slack can be, has none.
//
// least: the reserve below which the system is short, Mvar (100)
const LEAST = param("least", 100.0);

fn observe(state) {
    if !state.solved {
        return #{ reactive_reserve: (), p_short_of_reserve: true, bus_reserve: () };
    }
    let by_bus = state.buses.map(|b| {
        let reserve = b.q_reserve;
        if reserve < 1e30 { max(0.0, reserve) }
    });
    let total = by_bus.reduce(|sum, reserve| sum + (reserve ?? 0.0), 0.0);
    #{ reactive_reserve: total, p_short_of_reserve: total < LEAST, bus_reserve: by_bus }
}

fn describe() {
    #{
        reactive_reserve: #{ unit: "Mvar", meaning: "Mean reactive reserve" },
        p_short_of_reserve: #{ meaning: "Unsolvable, or short of reserve" },
        bus_reserve: #{ unit: "Mvar", low_is_worse: true },
    }
}
