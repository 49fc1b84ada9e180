"""How time and memory change with the number of states and of threads."""

import json
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from common import BINARY, ROOT, Study, case_path, cost, print_table

README_STUDY = ROOT / "studies" / "rts24-voltage-stability.yaml"
CLASS_RATES = {
    "defaults": {"gen": {"unavailability": 0.02}, "branch": {"failures_per_year": 0.3, "repair_hours": 10}}
}


@dataclass(frozen=True)
class Measured:
    """A run's time, its peak memory and its indices."""

    seconds: float
    megabytes: float
    indices: Any


def measure(study: Path, states: int, threads: int, *options: str) -> Measured:
    """One run of exactly this many states."""
    with tempfile.TemporaryDirectory() as out:
        sampling = f"stages.sampling={{max_samples: {states}}}"
        run = ["run", str(study), "--out", out, "--set", sampling, "--threads", str(threads), *options]
        _, megabytes = cost(BINARY, *run, repeats=1)
        results = json.loads(Path(out, "results.json").read_text())
    return Measured(results["run"]["seconds"], megabytes, results["indices"])


def rows() -> Iterator[list[str]]:
    """Each study on one thread and on two, and with ten times the states. Each run also writes every state."""
    large = Study(case_path("case9241pegase"), {}, outages=CLASS_RATES)
    for name, study, states in [("The README's", README_STUDY, 100_000), ("case9241pegase", large.path, 128)]:
        for count, threads in [(states, 1), (states, 2), (10 * states, 2)]:
            run = measure(study, count, threads, "--states")
            figures = [f"{run.seconds:.1f}", f"{count / run.seconds:,.0f}", f"{run.megabytes:.0f}"]
            yield [name, f"{count:,}", str(threads), *figures]


if __name__ == "__main__":
    print_table(
        f"Scaling, on {os.cpu_count()} cores", ["Study", "States", "Threads", "s", "States/s", "Peak MB"], rows()
    )
