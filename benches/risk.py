"""A year of voltage risk beside Ipopt, and how far the linear models are from Monte Carlo."""

import json
import tempfile
import time
from collections.abc import Iterator
from statistics import NormalDist, median
from typing import Any

import casadi
import numpy as np
from common import ROOT, Case, Matrix, agree, gridrisk, print_table, read_case, use_one_core
from optimiser import QUIET, balances

# Ipopt solves every so many hours. Being prime, the stride meets every hour of the week.
STRIDE = 5
# As in the shipped study.
V_MIN = 0.85
ZONES = [([1, 2], 1.2), ([3, 4], 1.0)]
CPF_STATES = 10_000
BARE = ["stages.stability=none", "stages.remedial=none"]


def run(study: str, *settings: str) -> Any:
    """The results of a shipped study, on one thread."""
    overrides = [word for setting in settings for word in ("--set", setting)]
    with tempfile.TemporaryDirectory() as folder:
        return gridrisk(
            "run", ROOT / "studies" / f"rts24-{study}.yaml", "--out", folder, "--threads", "1", *overrides
        )


class GreatestLoad:
    """The greatest weighted load of some zones, compiled once. Its bounds say which units run."""

    def __init__(self, case: Case, zones: list[tuple[list[int], float]]) -> None:
        members = np.array([np.isin(case.bus[:, 6], areas) for areas, _ in zones], dtype=float)
        pd, qd = (members * case.bus[:, column] / case.base_mva for column in (2, 3))
        self.case, self.zone_loads = case, pd.sum(axis=1)
        va, vm = (casadi.SX.sym(name, len(case.bus)) for name in ("va", "vm"))
        pg, qg = (casadi.SX.sym(name, len(case.gen)) for name in ("pg", "qg"))
        multiples = casadi.SX.sym("multiples", len(zones))
        problem = {
            "x": casadi.vertcat(multiples, va, vm, pg, qg),
            "f": -casadi.dot(multiples, self.zone_loads * [weight for _, weight in zones]),
            "g": balances(case, va, vm, pg, qg, casadi.DM(pd.T) @ multiples, casadi.DM(qd.T) @ multiples, 1)[0],
        }
        self.solver = casadi.nlpsol("load", "ipopt", problem, QUIET)

    def solve(self, running: Matrix, least: float, most: float) -> tuple[float, float]:
        """The MW carried with each zone between these multiples of the file's load, and the seconds taken."""
        case, size, zones = self.case, len(self.case.bus), np.ones(len(self.zone_loads))
        angle = np.where(case.bus[:, 1] == 3, 0, np.inf)
        p_max, q_max, q_min = (running * case.gen[:, column] / case.base_mva for column in (8, 3, 4))
        start = np.clip(0.8 * p_max.sum() / self.zone_loads.sum(), least, most)
        arguments: dict[str, Any] = {
            "x0": np.concatenate([start * zones, np.zeros(size), np.ones(size), 0.8 * p_max, 0 * p_max]),
            "lbx": np.concatenate([least * zones, -angle, np.full(size, V_MIN), 0 * p_max, q_min]),
            "ubx": np.concatenate([most * zones, angle, case.bus[:, 11], p_max, q_max]),
            "lbg": 0,
            "ubg": 0,
        }
        began = time.perf_counter()
        x = self.solver(**arguments)["x"]
        seconds = time.perf_counter() - began
        agree(self.solver.stats()["success"], "Ipopt found no greatest load")
        return float(np.array(x).ravel()[: len(zones)] @ self.zone_loads) * case.base_mva, seconds


def year(title: str, zones: list[tuple[list[int], float]]) -> list[str]:
    """Ipopt takes the units that gridrisk committed, and must find the same loadability."""
    case, listed = read_case("rts24"), [{"areas": areas, "weight": weight} for areas, weight in zones]
    runs = [run("voltage-risk-year", f"stages.indexing.zones={json.dumps(listed)}") for _ in range(2)]
    hours, ours = runs[0]["tables"]["risk_by_hour"], min(results["run"]["seconds"] for results in runs)
    running = np.zeros((len(hours), len(case.gen)))
    for spell in runs[0]["tables"]["commitment"]:
        running[int(spell["from"]) - 1 : int(spell["to"]), int(spell["component"].split(":")[1]) - 1] = 1
    peer, gaps, seconds = GreatestLoad(case, zones), [], []
    for hour, units in list(zip(hours, running, strict=True))[::STRIDE]:
        forecast = hour["load_mw"] / case.bus[:, 2].sum()
        is_carried = hour["loadability_mw"] >= hour["load_mw"]
        theirs, taken = peer.solve(units, *((forecast, np.inf) if is_carried else (0, forecast)))
        gaps.append(abs(hour["loadability_mw"] - theirs))
        seconds.append(taken)
        agree(gaps[-1] <= 1e-3 * theirs, f"{theirs} MW in {hour}")
    theirs = float(np.mean(seconds)) * len(hours)
    return [title, f"{max(gaps):.3f}", f"{theirs:.0f}", f"{ours:.2f}", f"{theirs / ours:.0f}"]


def collapse_rows() -> Iterator[list[str]]:
    """The load is put where the linear model gives a collapse 5%. Past their capacity, units share it by size."""
    for share in [0.01, 0.02, 0.05, 0.1, 0.2]:
        uncertainty = {"load_share": share, "gen_share": share, "power_factor": 0.4 * share}
        settings = [
            "load.scale=1.7",
            "stages.indexing.contingencies=[]",
            f"stages.indexing.uncertainty={json.dumps(uncertainty)}",
        ]
        linear = run("voltage-risk", *settings)["indices"]
        mean, sigma = (linear[f"intact_loadability{part}"]["value"] for part in ("", "_sigma"))
        load = mean
        for _ in range(20):
            load = mean + NormalDist().inv_cdf(0.05) * float(np.hypot(sigma, 0.02 * load))
        more = [
            f"load.scale={1.7 * load / linear['forecast_load']['value']}",
            f"stages.indexing.monte_carlo={CPF_STATES}",
        ]
        check = run("voltage-risk", *settings, *more)["tables"]["collapse_check"][0]
        yield [
            f"{share:.0%}",
            f"{check['loadability_mw']:.0f} ± {check['sigma_mw']:.0f}",
            f"{check['sampled_mw']['value']:.0f} ± {check['sigma_sampled_mw']['value']:.0f}",
            f"{check['p_collapse']:.4f}",
            f"{check['p_sampled']['value']:.4f} ± {check['p_sampled']['se']:.4f}",
        ]


def errors(found: Any, sampled: Any) -> list[str]:
    """Over all that varies: the worst error of a mean, in deviations, and the errors of the deviations."""
    means, deviations = [], []
    for row, truth in zip(found["tables"]["distributions"], sampled["tables"]["distributions"], strict=True):
        if (spread := truth["deviation"]["value"]) > (1e-4 if truth["quantity"] == "vm" else 0.1):
            means.append(abs(row["mean"]["value"] - truth["mean"]["value"]) / spread)
            deviations.append(abs(row["deviation"]["value"] / spread - 1))
    close = np.mean(np.array(deviations) <= 0.02)
    return [f"{max(means):.3f}", f"{close:.0%}", f"{median(deviations):.1%}", f"{max(deviations):.1%}"]


def distribution_rows() -> Iterator[list[str]]:
    """Both analytic methods beside 100,000 states."""
    plain = "stages.indexing=distributions"
    for title, study, settings in [
        ("Load error 2%", "distributions", [plain]),
        ("Load error 5%", "distributions", [plain, "load.sigma=0.05"]),
        ("Load error 10%", "distributions", [plain, "load.sigma=0.1"]),
        ("2%, with unit outages", "distributions", [plain, "outages=systems/rts24_outages.csv"]),
        ("Congested", "congestion", []),
    ]:
        sampled = run(study, *settings, "stages.indexing.method=monte-carlo", *BARE)
        for method in ["linear", "multi-point"]:
            found = run(study, *settings, f"stages.indexing.method={method}", *BARE)
            yield [
                title,
                method,
                *errors(found, sampled),
                f"{sampled['run']['seconds'] / found['run']['seconds']:.0f}",
            ]


if __name__ == "__main__":
    use_one_core()
    print_table(
        "A year of voltage risk",
        ["Loads", "Greatest difference, MW", "Ipopt, s", "gridrisk, s", "Ratio"],
        (year(*case) for case in [("Two weighted zones", ZONES), ("All together", [([1, 2, 3, 4], 1.0)])]),
    )
    print_table(
        "The probability of collapse",
        ["Deviation of the shares", "Linear, MW", "Sampled, MW", "Linear", "Sampled"],
        collapse_rows(),
    )
    print_table(
        "Distributions beside Monte Carlo",
        ["Study", "Method", "Worst mean, in σ", "σ within 2%", "Median σ", "Worst σ", "Times as fast"],
        distribution_rows(),
    )
