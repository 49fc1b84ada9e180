"""Least shedding beside Ipopt, on the same states. Ipopt's time is its solve alone; gridrisk's is the whole run."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
from common import SYSTEMS, Case, Matrix, Study, agree, print_table, read_case, use_one_core
from scipy.sparse import csc_matrix

STATES = 100
QUIET: dict[str, Any] = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 300}}
OFTEN = {"defaults": {"gen": {"unavailability": 0.06}, "branch": {"unavailability": 0.02}}}


def incidence(positions: Any, size: int) -> Any:
    """The matrix that adds a quantity of each unit or branch to its bus."""
    count = len(positions)
    return casadi.DM(csc_matrix((np.ones(count), (positions, np.arange(count))), shape=(size, count)))


def balances(case: Case, va: Any, vm: Any, pg: Any, qg: Any, pd: Any, qd: Any, closed: Any) -> tuple[Any, Any]:
    """The real and reactive mismatch of every bus, and the squared MVA at both ends of every branch."""
    size, branch = len(case.bus), case.branch
    start, end = (case.positions(column).tolist() for column in branch[:, :2].T)
    series = 1 / (branch[:, 2] + 1j * branch[:, 3])
    ratio = case.ratios * np.exp(1j * np.radians(branch[:, 9]))
    own = series + 0.5j * branch[:, 4]
    units = incidence(case.positions(case.gen[:, 0]), size)
    p = units @ pg - pd - vm**2 * (case.bus[:, 4] / case.base_mva)
    q = units @ qg - qd + vm**2 * (case.bus[:, 5] / case.base_mva)
    flows = []
    for i, j, y_ii, y_ij in [
        (start, end, own / abs(ratio) ** 2, -series / ratio.conj()),
        (end, start, own, -series / ratio),
    ]:
        cos, sin = (vm[i] * vm[j] * turn(va[i] - va[j]) for turn in (casadi.cos, casadi.sin))
        p_flow = closed * (vm[i] ** 2 * y_ii.real + cos * y_ij.real + sin * y_ij.imag)
        q_flow = closed * (-(vm[i] ** 2) * y_ii.imag + sin * y_ij.real - cos * y_ij.imag)
        p, q = p - incidence(i, size) @ p_flow, q - incidence(i, size) @ q_flow
        flows.append(p_flow**2 + q_flow**2)
    return casadi.vertcat(p, q), casadi.vertcat(*flows)


class Ipopt:
    """The problem on a whole network, compiled once. Branch states and loads are its parameters."""

    def __init__(self, case: Case, all_limits: bool) -> None:
        self.case, self.all_limits, self.unit_bus = case, all_limits, case.positions(case.gen[:, 0])
        va, vm, shed, pd, qd = (casadi.SX.sym(name, len(case.bus)) for name in ("va", "vm", "shed", "pd", "qd"))
        pg, qg = (casadi.SX.sym(name, len(case.gen)) for name in ("pg", "qg"))
        closed = casadi.SX.sym("closed", len(case.branch))
        mismatches, flows = balances(case, va, vm, pg, qg, (1 - shed) * pd, (1 - shed) * qd, closed)
        problem = {
            "x": casadi.vertcat(va, vm, shed, pg, qg),
            "p": casadi.vertcat(pd, qd, closed),
            "f": casadi.dot(shed, pd),
            "g": casadi.vertcat(mismatches, flows) if all_limits else mismatches,
        }
        self.solver = casadi.nlpsol("shed", "ipopt", problem, QUIET)

    def solve(self, out: list[str], load: float) -> tuple[float | None, float]:
        """The MW shed, if a point was found, and the seconds taken."""
        case, base, size = self.case, self.case.base_mva, len(self.case.bus)

        def on(kind: str, count: int) -> Matrix:
            return np.array([f"{kind}:{row + 1}" not in out for row in range(count)], dtype=float)

        running = on("gen", len(case.gen))
        banded = np.isin(np.arange(size), np.array(self.unit_bus)[running > 0]) | self.all_limits
        angle = np.where(case.bus[:, 1] == 3, 0, np.inf)
        p_max, q_max, q_min = (running * case.gen[:, column] / base for column in (8, 3, 4))
        lower = [-angle, np.where(banded, case.bus[:, 12], 0.05), np.zeros(size), 0 * p_max, q_min]
        upper = [angle, np.where(banded, case.bus[:, 11], np.inf), case.bus[:, 2] > 0, p_max, q_max]
        ratings = np.tile((case.branch[:, 5] / base) ** 2, 2 * self.all_limits)
        arguments = {
            "x0": np.concatenate([np.zeros(size), np.ones(size), np.zeros(size), p_max / 2, 0 * p_max]),
            "p": np.concatenate([*(load * case.bus[:, 2:4].T / base), on("branch", len(case.branch))]),
            "lbx": np.concatenate(lower),
            "ubx": np.concatenate(upper),
            "lbg": np.concatenate([np.zeros(2 * size), -np.inf * ratings]),
            "ubg": np.concatenate([np.zeros(2 * size), ratings]),
        }
        began = time.perf_counter()
        shed = float(self.solver(**arguments)["f"]) * base
        return shed if self.solver.stats()["success"] else None, time.perf_counter() - began


@dataclass(frozen=True)
class Measured:
    """How many states both sides solved, and each side's seconds for one."""

    states: int
    theirs: float
    ours: float


def measure(name: str, remedy: str, dispatch: str, **keys: Any) -> Measured:
    """Samples states until enough of them, in one piece, need the remedy; then times both sides on those."""
    case, all_limits = read_case(name), remedy == "min-shed-ac"
    stages = {"dispatch": dispatch, "stability": "none", "remedial": remedy, "indexing": []}
    pool = Study(case.path, {"sampling": {"max_samples": 3000}, **stages}, **keys)
    chosen: list[dict[str, str]] = []
    for state in pool.states():
        in_trouble = state["class"] != "health" or float(state["shed_remedial_mw"]) > 0
        if in_trouble and (all_limits or state["shed_deficit_mw"] == "0") and len(chosen) < STATES:
            explained = pool.explain(int(state["state"]))
            if len(explained["islands"]) == 1 and not explained["caveats"] and not explained["failure"]:
                chosen.append(state)
    states = [(state["out"].split(), float(state["load"])) for state in chosen]
    peer = Ipopt(case, all_limits)
    answers = [peer.solve(*state) for state in states]
    for state, (theirs, _) in zip(chosen, answers, strict=True):
        ours = float(state["shed_deficit_mw"]) + float(state["shed_remedial_mw"])
        agree(theirs is None or abs(ours - theirs) <= 0.1 + 0.01 * theirs, f"{ours} and {theirs} MW in {state}")
    solved = [(state, seconds) for state, (mw, seconds) in zip(states, answers, strict=True) if mw is not None]
    theirs = sum(seconds for _, seconds in solved) / len(solved)
    ours = Study(case.path, stages, [state for state, _ in solved] * 5).seconds() / (5 * len(solved))
    return Measured(len(solved), theirs, ours)


def restore_rts() -> Measured:
    """The unsolvable states of the stressed RTS."""
    outages = str(SYSTEMS / "rts24_stressed_outages.csv")
    return measure("rts24_stressed", "restore-solvability", "merit-order", outages=outages, load={"sigma": 0.05})


def restore_case118() -> Measured:
    """Those of case118, which has few until its load is doubled."""
    load = {"scale": 2.0, "sigma": 0.05}
    return measure("case118", "restore-solvability", "proportional", outages=OFTEN, load=load)


def rows() -> Iterator[list[str]]:
    """A row for each problem."""
    for title, one in [
        ("restore-solvability, stressed RTS", restore_rts()),
        ("restore-solvability, case118 at twice its load", restore_case118()),
        ("min-shed-ac, RTS", measure("rts24", "min-shed-ac", "proportional", outages=OFTEN)),
    ]:
        milliseconds = [f"{1e3 * one.theirs:.1f}", f"{1e3 * one.ours:.2f}"]
        yield [title, str(one.states), *milliseconds, f"{one.theirs / one.ours:.0f}"]


if __name__ == "__main__":
    use_one_core()
    print_table("Least shedding", ["Problem", "States", "Ipopt, ms", "gridrisk, ms", "Ratio"], rows())
