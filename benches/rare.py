"""The states that `importance` and `monte-carlo` need for an error of 2%, tuning included."""

import math
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from common import SYSTEMS, Study, agree, print_table, use_one_core

COV = 0.02
EXACT_LOLP = 8.8578e-5
GENERATION = {"power_flow": "copper-plate", "indexing": [{"use": "adequacy", "frequency": False}]}
AC = {"stability": "none", "indexing": ["well-being"]}


def row(title: str, system: str, stages: dict[str, Any], index: str, most: int, **keys: Any) -> list[str]:
    """Three seeds of `importance`, and one run of `monte-carlo` of at most `most` states."""

    def run(sampler: str, states: int, seed: int) -> Any:
        sampling = {"use": sampler, "cov": COV, "watch": [index], "max_samples": states}
        every = {"outages": str(SYSTEMS / f"{system}_outages.csv"), "seed": seed, **keys}
        return Study(SYSTEMS / f"{system}.m", {"sampling": sampling, **stages}, None, **every).run()

    tuned, plain = [run("importance", 10**6, seed) for seed in (1, 2, 3)], run("monte-carlo", most, 1)
    theirs = plain["indices"][index]
    for results in tuned:
        ours = results["indices"][index]
        agree(results["stopped_by"] == "cov", f"{title}: importance did not reach its error")
        agree(abs(ours["value"] - theirs["value"]) < 3 * math.hypot(ours["se"], theirs["se"]), title)
        agree(index != "lolp" or abs(ours["value"] - EXACT_LOLP) < 3 * ours["se"], "the exact LOLP")
    probability = statistics.mean(results["indices"][index]["value"] for results in tuned)
    # A run that is cut short is carried on by the binomial law, which is exact for a probability.
    needed = plain["states"] if plain["stopped_by"] == "cov" else (1 - probability) / probability / COV**2
    states = statistics.mean(results["states"] + results["indices"]["tuning_states"]["value"] for results in tuned)
    seconds = statistics.mean(results["run"]["seconds"] for results in tuned)
    plain_seconds = plain["run"]["seconds"] * needed / plain["states"]
    gains = [f"{needed / states:,.0f}", f"{plain_seconds / seconds:,.1f}"]
    return [title, f"{probability:.2e}", f"{needed:,.0f}", f"{states:,.0f}", *gains]


def rows() -> Iterator[list[str]]:
    """A loss of load with a known probability, a rare collapse, and a commoner one with several causes."""
    yield row("RTS at 70%, generation only: lolp", "rts24", GENERATION, "lolp", 4 * 10**6, load={"scale": 0.7})
    lines = (SYSTEMS / "rts24_stressed_outages.csv").read_text().splitlines(keepends=True)
    with tempfile.TemporaryDirectory() as folder:
        units = Path(folder) / "units.csv"
        units.write_text("".join(line for line in lines if not line.startswith(("branch:", "shunt:"))))
        title, load = "Stressed RTS at 70%, AC, only units fail: p_collapse", {"scale": 0.7, "sigma": 0.05}
        yield row(title, "rts24_stressed", AC, "p_collapse", 10**6, load=load, outages=str(units))
    title, load = "Stressed RTS at 80%, AC, branches too: p_collapse", {"scale": 0.8, "sigma": 0.05}
    yield row(title, "rts24_stressed", AC, "p_collapse", 2 * 10**5, load=load)


if __name__ == "__main__":
    use_one_core()
    headings = ["Event", "Probability", "monte-carlo", "importance", "Gain in states", "Gain in time"]
    print_table("Rare events", headings, rows())
