"""A DC study with `min-shed-dc` beside one HiGHS solve a state, on the same states."""

import csv
import time
from collections.abc import Iterator, Sequence

import highspy
import numpy as np
from common import ROOT, SYSTEMS, Case, Matrix, State, Study, agree, print_table, read_case, use_one_core
from scipy.sparse import bmat, coo_matrix, diags, identity

STAGES = {"power_flow": "dc", "stability": "none", "remedial": "min-shed-dc", "indexing": ["adequacy"]}
CAUSES = ["shed_island_mw", "shed_deficit_mw", "shed_remedial_mw"]


class Peer:
    """The whole linear program, built once. A state changes only bounds, so HiGHS starts warm.

    The columns are outputs, shedding, flows and angles; the rows are bus balances and branch laws.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        buses, units, branches = len(case.bus), len(case.gen), len(case.branch)
        position = {number: index for index, number in enumerate(case.bus[:, 0])}

        def incidence(numbers: Matrix) -> coo_matrix:
            places = ([position[number] for number in numbers], np.arange(len(numbers)))
            return coo_matrix((np.ones(len(numbers)), places), shape=(buses, len(numbers)))

        ends = incidence(case.branch[:, 0]) - incidence(case.branch[:, 1])
        susceptance = 1 / (case.branch[:, 3] * np.where(case.branch[:, 8] == 0, 1, case.branch[:, 8]))
        self.pushed = -case.base_mva * susceptance * np.radians(case.branch[:, 9])
        balances = [incidence(case.gen[:, 0]), identity(buses), -ends, None]
        matrix = bmat([balances, [None, None, identity(branches), -diags(susceptance) @ ends.T]]).tocsr()
        self.columns = np.arange(units + buses + branches, dtype=np.int32)
        self.rows = np.arange(buses + branches, dtype=np.int32)
        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self.highs.setOptionValue("output_flag", False)
        free = np.full(matrix.shape[1], np.inf)
        free[len(self.columns) + np.flatnonzero(case.bus[:, 1] == 3)] = 0
        self.highs.addVars(len(free), -free, free)
        self.highs.changeColsCost(buses, self.columns[units : units + buses], np.ones(buses))
        zeros = np.zeros(len(self.rows))
        self.highs.addRows(len(zeros), zeros, zeros, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def shed(self, out: Sequence[str], load: float) -> tuple[float, float]:
        """The least MW shed, NaN if no point meets the limits, and the seconds that the solve alone took."""
        case = self.case
        running = {"gen": case.gen[:, 7] > 0, "branch": case.branch[:, 10] > 0}
        for kind, row in (name.split(":") for name in out):
            running[kind][int(row) - 1] = False
        rating = np.where(running["branch"], np.where(case.branch[:, 5] > 0, case.branch[:, 5], np.inf), 0)
        pd, slack = case.bus[:, 2] * load, np.where(running["branch"], 0, np.inf)
        lower = np.concatenate([np.zeros(len(case.gen) + len(pd)), -rating])
        upper = np.concatenate([case.gen[:, 8] * running["gen"], np.maximum(pd, 0), rating])
        self.highs.changeColsBounds(len(lower), self.columns, lower, upper)
        sides = [np.concatenate([pd + case.bus[:, 4], self.pushed + sign * slack]) for sign in (-1, 1)]
        self.highs.changeRowsBounds(len(self.rows), self.rows, *sides)  # type: ignore[attr-defined]
        began = time.perf_counter()
        self.highs.run()
        seconds = time.perf_counter() - began
        solved = self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return self.highs.getObjectiveValue() if solved else float("nan"), seconds


def sampled(name: str, count: int, outages: object, scale: float = 1.0) -> list[State]:
    """The states that Monte Carlo draws around a load of `scale`."""
    stages = {"sampling": {"use": "monte-carlo", "max_samples": count}, "power_flow": "copper-plate"}
    study = Study(read_case(name).path, stages, outages=outages, load={"scale": scale, "sigma": 0.02})
    return [(row["out"].split(), float(row["load"])) for row in study.states()]


def row(title: str, name: str, states: list[State]) -> list[str]:
    """Both sides on one set of states."""
    case = read_case(name)
    peer, study = Peer(case), Study(case.path, STAGES, states)
    theirs, seconds = np.array([peer.shed(*state) for state in states]).T
    ours = np.array([sum(float(row[cause]) for cause in CAUSES) for row in study.states()])
    agree(bool((np.abs(ours - theirs) < 0.001).all()), f"the MW shed on {title}")
    rates = [len(states) / seconds.sum(), len(states) / study.seconds()]
    share = f"{100 * (theirs > 0.001).mean():.1f}%"
    return [title, share, *(f"{rate:,.0f}" for rate in rates), f"{rates[1] / rates[0]:.1f}"]


def rows() -> Iterator[list[str]]:
    """Two studies as planners run them, then states picked to be hard, then a large network."""
    for name in ["rts24", "rbts"]:
        yield row(f"{name}, sampled", name, sampled(name, 20_000, str(SYSTEMS / f"{name}_outages.csv")))
    with (ROOT / "tests" / "reference" / "shedding_rts24.csv").open() as file:
        hard: list[State] = [(row["out"].split(), float(row["load"])) for row in csv.DictReader(file)]
    yield row("rts24, the reference's deep outages", "rts24", hard * 10)
    units_fail = {"defaults": {"gen": {"unavailability": 0.02}}}
    yield row("case2383wp, sampled", "case2383wp", sampled("case2383wp", 40, units_fail))


if __name__ == "__main__":
    use_one_core()
    print_table("DC studies", ["States", "That shed load", "HiGHS, /s", "gridrisk, /s", "Ratio"], rows())
