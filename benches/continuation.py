"""A continuation from the intact network to a state, which shares no code or method with gridrisk's.

The failed branches, shunts and units fade out together, and the other units move to the state's schedule.
The losses are shared by size, as an unknown of Newton's method.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from common import Case, Matrix
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

Phasors = NDArray[np.complex128]
SHORTEST_STEP = 1 / 512
# What is left of a failed branch, so that buses which it cuts off keep a voltage.
TRACE = 1e-7


@dataclass(frozen=True)
class End:
    """One end of the way, by bus and by branch, in pu."""

    series: Matrix
    charging: Matrix
    shunt: Phasors
    load: Phasors
    pg: Matrix
    q_min: Matrix
    q_max: Matrix
    v_set: Matrix
    share: Matrix

    def towards(self, other: "End", along: float) -> "End":
        """The point that is a share of the way to `other`."""
        return End(**{name: own + along * (vars(other)[name] - own) for name, own in vars(self).items()})


def end_of(case: Case, state: Any, island: NDArray[np.bool_]) -> End:
    """What `gridrisk explain` says that a state asks of the buses of one island."""
    bus, gen, flow, base = case.bus, case.gen, state["flow"], case.base_mva
    at = case.positions(gen[:, 0])
    runs = np.array([unit["in_service"] for unit in flow["gens"]]) & island[at]
    # A unit on a PQ bus gives its schedule, unless it is on standby.
    is_fixed = (bus[at, 1] == 1) & (gen[:, 7] > 0)

    def by_bus(values: Matrix) -> Matrix:
        return np.bincount(at, np.where(runs, np.clip(values, -1e6, 1e6), 0), len(bus)) / base

    closed = np.array([branch["in_service"] for branch in flow["branches"]])
    inside = island[case.positions(case.branch[:, 0])]
    switched = np.array([state["switched_mvar"].get(str(int(number)), 0) for number in bus[:, 0]])
    has_shunt = island & np.array([f"shunt:{int(number)}" not in state["out"] for number in bus[:, 0]])
    v_set, pg = np.zeros(len(bus)), np.array(state["dispatch_mw"])
    v_set[at[runs]] = np.array(state["set_points"])[runs]
    return End(
        np.where(closed, 1, TRACE * (case.branch[:, 10] > 0)),
        1.0 * (closed & inside),
        has_shunt * (bus[:, 4] + 1j * (bus[:, 5] + switched)) / base,
        island * np.array([one["pd"] + 1j * one["qd"] for one in flow["buses"]]) / base,
        by_bus(pg),
        by_bus(np.where(is_fixed, gen[:, 2], gen[:, 4])),
        by_bus(np.where(is_fixed, gen[:, 2], gen[:, 3])),
        v_set,
        by_bus(np.where((pg >= 0) & (pg < gen[:, 8] - 1e-6), gen[:, 8], 0)),
    )


def admittance(case: Case, end: End) -> sparse.csr_array:
    """The bus admittance matrix."""
    branch = case.branch
    start, stop = case.positions(branch[:, 0]), case.positions(branch[:, 1])
    series = end.series / (branch[:, 2] + 1j * branch[:, 3])
    own, ratio = series + 0.5j * end.charging * branch[:, 4], case.ratios * np.exp(1j * np.radians(branch[:, 9]))
    values = np.r_[own / abs(ratio) ** 2, -series / ratio.conj(), -series / ratio, own]
    places = (np.r_[start, start, stop, stop], np.r_[start, stop, start, stop])
    return sparse.csr_array((values, places), (len(case.bus),) * 2) + sparse.diags_array(end.shunt)


def solve(case: Case, end: End, slack: int, v: Phasors, sides: Matrix) -> tuple[Phasors, Matrix] | None:
    """The voltages, and for each bus 1 or −1 at a reactive limit and else 0; None if it fails."""
    y, sides, count, spread = admittance(case, end), sides.copy(), len(v), 0.0
    controls = (end.q_max - end.q_min > 1e-9) & (np.arange(count) != slack)
    angles, share = np.flatnonzero(np.arange(count) != slack), end.share / end.share.sum()
    for _ in range(25):
        holds = (controls & (sides == 0)) | (np.arange(count) == slack)
        v, free = np.where(holds, v / abs(v) * end.v_set, v), np.flatnonzero(~holds)
        wanted = end.pg + 1j * np.where(sides > 0, end.q_max, end.q_min) - end.load
        for _ in range(9):
            injected = v * (y @ v).conj()
            error = injected - wanted - spread * share
            mismatch = np.r_[error.real, error.imag[free]]
            if not 1e-7 < abs(mismatch).max() < 1e6:
                break
            terms = sparse.diags_array(v) @ (y @ sparse.diags_array(v)).conj()
            by_angle = (1j * (sparse.diags_array(injected) - terms)).tocsc()[:, angles].tocsr()
            by_size = (terms + sparse.diags_array(injected)).tocsc()[:, free].tocsr()
            real = [by_angle.real, by_size.real, sparse.csr_array(-share[:, None])]
            step = splu(sparse.block_array([real, [by_angle[free].imag, by_size[free].imag, None]]).tocsc()).solve(
                -mismatch
            )
            v[angles] *= np.exp(1j * step[: count - 1])
            v[free] *= 1 + step[count - 1 : -1]
            spread += step[-1]
        if not abs(mismatch).max() <= 1e-7 or abs(v).min() < 0.1:
            return None
        mvar = (injected + end.load).imag
        passed = np.where(mvar > end.q_max + 1e-6, 1, np.where(mvar < end.q_min - 1e-6, -1, 0))
        after = controls * np.where(sides == 0, passed, sides * (sides * (abs(v) - end.v_set) < 1e-8))
        if (after == sides).all():
            return v, sides
        sides = after
    return None


def reach(case: Case, intact: Any, state: Any) -> float:
    """The share of the way from a solved intact point to a state that has a solution."""
    lost = next(island for island in state["islands"] if island["slack"] is not None and not island["solved"])
    island = np.isin(case.bus[:, 0], lost["buses"])
    slack = int(case.positions(np.array([lost["slack"]]))[0])
    first, last = end_of(case, intact, np.ones_like(island)), end_of(case, state, island)
    buses = intact["flow"]["buses"]
    v = np.array([bus["vm"] * np.exp(1j * np.radians(bus["va"])) for bus in buses])
    sides = np.array([{"q_max": 1.0, "q_min": -1.0}.get(bus["role"], 0.0) for bus in buses])
    # A plant that starts, or fails, has at one end the set-point that it has at the other.
    first.v_set[:] = np.where(first.v_set > 0, first.v_set, abs(v))
    last.v_set[:] = np.where(last.v_set > 0, last.v_set, first.v_set)
    reached, step = 0.0, 0.25
    while reached < 1 and step >= SHORTEST_STEP:
        along = min(reached + step, 1.0)
        end = first.towards(last, along)
        # What is cut off fades faster than the branches that feed it.
        for figures in (end.load, end.shunt, end.pg, end.q_min, end.q_max, end.share):
            figures[~island] *= 1 - along
        end.charging[~island[case.positions(case.branch[:, 0])]] *= 1 - along
        if found := solve(case, end, slack, v, sides):
            (v, sides), reached = found, along
        else:
            step /= 2
    return reached
