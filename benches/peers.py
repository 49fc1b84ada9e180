"""The plain power flows of flows.py in pandapower, power-grid-model and OpenLoadFlow."""

import sys
import warnings
from collections.abc import Callable, Iterable

import flows
import numpy as np
import peers_open_load_flow
import peers_pandapower
from common import Flows, Matrix, agree, print_table, use_one_core

# Gives the seconds that the flows took, and the voltages of each, or NaN where it found none.
Peer = Callable[[Flows], tuple[float, Matrix]]

# These peers are slower, so they take the first states only.
STATES = dict(zip(flows.STATES, (200, 200, 100, 32, 16, 8), strict=True))
# The share of them that a peer may fail to solve, since each has its own start and its own test of divergence.
MAY_MISS = 0.05
PEERS: dict[str, Peer] = {"pandapower": peers_pandapower.solve, "OpenLoadFlow": peers_open_load_flow.solve}
if sys.version_info >= (3, 12):
    import peers_power_grid_model

    PEERS["power-grid-model"] = peers_power_grid_model.solve


def cell(name: str, measured: flows.Measured) -> str:
    """A peer's rate and gridrisk's ratio to it, once its voltages are those that flows.py has checked."""
    case, count = measured.case, STATES[measured.name]
    branches, loads = measured.draws.branches[:count], measured.draws.loads[:count]
    with warnings.catch_warnings(action="ignore"):
        seconds, vm = PEERS[name](Flows(case, branches, loads, flows.proportional(case, loads)))
    expected = measured.vm[:count]
    solvable, solved = (~np.isnan(voltages[:, 0]) for voltages in (expected, vm))
    gap = np.abs(vm - expected)[solvable & solved].max(initial=0)
    agree(bool(gap < 1e-6), f"the voltages of {name} on {measured.name}, by {gap:.1e} pu")
    missed = int((solvable & ~solved).sum())
    agree(missed <= MAY_MISS * count, f"which states of {measured.name} have a solution in {name}")
    rate, ratio = count / seconds, seconds / count / measured.plain
    return f"{rate:,.{int(rate < 10)}f} ({ratio:,.0f}×)" + (f", misses {missed} of {count}" if missed else "")


def print_peers(cases: Iterable[flows.Measured]) -> None:
    """A row for each case."""
    rows = [
        [
            one.name,
            f"{1 / one.plain:,.0f}",
            f"{1 / one.theirs:,.0f} ({one.theirs / one.plain:.1f}×)",
            *(cell(name, one) for name in PEERS),
        ]
        for one in cases
    ]
    headings = ["Case", "gridrisk", "lightsim2grid", *PEERS]
    print_table("Plain power flows a second, and gridrisk's ratio to each", headings, rows)
    if "power-grid-model" not in PEERS:
        print("\npower-grid-model is left out: its releases that have PV buses need Python 3.12.")


if __name__ == "__main__":
    use_one_core()
    print_peers(flows.measure(name) for name in flows.STATES)
