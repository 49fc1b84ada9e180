"""Power flows a second beside lightsim2grid, on the same states: one branch out, load N(1, 2%)."""

import statistics
import time
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from common import Case, Matrix, Study, agree, print_table, read_case, use_one_core
from lightsim2grid.lightsim2grid_cpp import AlgorithmType, ScenarioSweepCPP
from lightsim2grid.network import init_from_matpower
from numpy.typing import NDArray
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

STATES = {
    "case24_ieee_rts": 40_000,
    "case118": 20_000,
    "case300": 4_000,
    "case1354pegase": 1_024,
    "case2869pegase": 512,
    "case9241pegase": 128,
}
LARGEST = "case9241pegase"
COMPARED_STATES = 5
PLAIN = {
    "dispatch": "proportional",
    "power_flow": {"use": "newton", "q_limits": False},
    "stability": "none",
    "remedial": "none",
    "indexing": [],
}
FULL = {"dispatch": "proportional", "power_flow": "newton", "stability": "d-prime", "remedial": "none"}


@dataclass(frozen=True)
class Draws:
    """For each state, the row of the branch that is out, and the load."""

    branches: NDArray[np.int64]
    loads: Matrix


def draw(case: Case, count: int) -> Draws:
    """Outages that leave the network whole, since the peer skips the others."""
    ends = case.positions(case.branch[:, :2])
    random = np.random.default_rng(1)
    candidates = random.permutation(len(ends))[: 2 * count]

    def stays_whole(branch: int) -> bool:
        kept = np.delete(ends, branch, axis=0)
        graph = coo_matrix((np.ones(len(kept)), kept.T), shape=(len(case.bus),) * 2)
        return bool(connected_components(graph, directed=False)[0] == 1)

    whole = [branch for branch in candidates if stays_whole(branch)]
    return Draws(random.choice(whole, count), random.normal(1.0, 0.02, count))


def peer(case: Case, draws: Draws, schedule: Matrix) -> tuple[float, Any]:
    """The best time of lightsim2grid's faster KLU solver, from the base case's solution, and its sweep."""
    grid = init_from_matpower(str(case.path))
    stored = case.bus[:, 7] * np.exp(1j * np.radians(case.bus[:, 8]))
    start = grid.ac_pf(stored, 20, 1e-8)
    is_transformer = (case.branch[:, 8] != 0) | (case.branch[:, 9] != 0)
    agree(is_transformer.sum() == len(grid.get_trafos()), "which branches are transformers")
    out = draws.branches[:, None] == np.arange(len(case.branch))
    best = float("inf")
    for algorithm in [AlgorithmType.NR_KLU, AlgorithmType.NRSing_KLU] * 2:
        sweep = ScenarioSweepCPP(grid)
        sweep.change_algorithm(algorithm)
        sweep.modify_gen_p(schedule)
        sweep.modify_load_p(np.outer(draws.loads, [load.target_p_mw for load in grid.get_loads()]))
        sweep.modify_load_q(np.outer(draws.loads, [load.target_q_mvar for load in grid.get_loads()]))
        sweep.set_contingency_lines(np.ascontiguousarray(out[:, ~is_transformer]))
        sweep.set_contingency_trafos(np.ascontiguousarray(out[:, is_transformer]))
        began = time.perf_counter()
        sweep.compute(start, 10, 1e-8)
        best = min(best, time.perf_counter() - began)
    return best, sweep


def proportional(case: Case, loads: Matrix) -> Matrix:
    """The schedule that gridrisk works out for itself, for the peer."""
    pg, p_max = case.gen[:, 1], case.gen[:, 8]
    schedule = np.minimum(np.outer(loads, pg), np.maximum(p_max, pg))
    uncovered = loads * pg.sum() - schedule.sum(axis=1)
    headroom = np.where(schedule < 0, 0, np.maximum(p_max - schedule, 0))
    return np.asarray(schedule + headroom * (uncovered / headroom.sum(axis=1))[:, None])


def check(study: Study, sweep: Any) -> None:
    """Whatever the peer solves, gridrisk solves, and to the same voltages."""
    theirs = np.array(sweep.converged_mask())
    ours = np.array([row["class"] == "health" for row in study.states()])
    agree(bool(ours[theirs].all()) and ours.sum() <= 1.01 * theirs.sum(), "which states have a solution")
    for state in np.flatnonzero(theirs)[:COMPARED_STATES]:
        vm = [bus["vm"] for bus in study.explain(int(state) + 1)["flow"]["buses"]]
        agree(bool(np.abs(np.abs(sweep.get_voltages()[state]) - vm).max() < 1e-6), "the voltages")


@dataclass(frozen=True)
class Measured:
    """One case: its states, their voltages (NaN where there are none), and each side's seconds for a state."""

    name: str
    case: Case
    draws: Draws
    vm: Matrix
    theirs: float
    plain: float
    full: float


def measure(name: str) -> Measured:
    """Checks and times both sides on a case."""
    case, count = read_case(name), STATES[name]
    draws = draw(case, count)
    states = [([f"branch:{row + 1}"], load) for row, load in zip(draws.branches, draws.loads, strict=True)]
    with warnings.catch_warnings(action="ignore"):
        theirs, sweep = peer(case, draws, proportional(case, draws.loads))
    study = Study(case.path, PLAIN, states)
    check(study, sweep)
    plain, full = study.seconds(), Study(case.path, FULL, states).seconds()
    vm = np.where(np.array(sweep.converged_mask(), bool)[:, None], np.abs(sweep.get_voltages()), np.nan)
    return Measured(name, case, draws, vm, theirs / count, plain / count, full / count)


def mean_ratio(cases: Iterable[Measured]) -> float:
    """The geometric mean of the plain flows' ratios, over all but the largest case."""
    return statistics.geometric_mean(one.theirs / one.plain for one in cases if one.name != LARGEST)


def rows(cases: list[Measured]) -> Iterator[list[str]]:
    """A row for each case, and one for the mean."""
    for one in cases:
        theirs, plain, full = (f"{1 / seconds:,.0f}" for seconds in (one.theirs, one.plain, one.full))
        yield [one.name, theirs, plain, f"{one.theirs / one.plain:.1f}", full, f"{one.theirs / one.full:.1f}"]
    yield ["Geometric mean of the first five", "", "", f"{mean_ratio(cases):.1f}", "", ""]


if __name__ == "__main__":
    use_one_core()
    headings = ["Case", "lightsim2grid, /s", "Plain, /s", "Ratio", "Full pipeline, /s", "Ratio"]
    print_table("Power flows", headings, rows([measure(name) for name in STATES]))
