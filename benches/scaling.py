"""How time and memory change with the number of states and of threads."""

import json
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

from common import BINARY, SYSTEMS, Study, case_path, print_table

CLASS_RATES = {
    "defaults": {"gen": {"unavailability": 0.02}, "branch": {"failures_per_year": 0.3, "repair_hours": 10}}
}
# Reports the peak memory of its child alone. A child of this process would start with Python's.
MEASURED = (
    '"$@" & child=$!; while kill -0 $child 2>/dev/null; do grep VmHWM /proc/$child/status >&2; sleep 0.05; done'
)


def measure(study: Study, states: int, threads: int) -> tuple[float, float]:
    """The seconds and the peak MB of a run that also writes every state."""
    sampling = f"stages.sampling={{max_samples: {states}}}"
    run: list[str | Path] = [
        BINARY,
        "run",
        study.path,
        "--out",
        study.folder / "out",
        "--states",
        "--json",
        "--set",
        sampling,
    ]
    done = subprocess.run(
        ["sh", "-c", MEASURED, "sh", *run, "--threads", str(threads)], capture_output=True, text=True, check=True
    )
    peak = max(int(line.split()[1]) for line in done.stderr.splitlines() if line.startswith("VmHWM"))
    return float(json.loads(done.stdout)["run"]["seconds"]), peak / 1024


def rows() -> Iterator[list[str]]:
    """Each study on one thread and on two, and with ten times the states."""
    indexing = ["well-being", {"use": "adequacy", "frequency": False}]
    stressed = Study(
        case_path("rts24_stressed"),
        {"dispatch": "merit-order", "indexing": indexing},
        outages=str(SYSTEMS / "rts24_stressed_outages.csv"),
        load={"sigma": 0.05},
    )
    large = Study(case_path("case9241pegase"), {}, outages=CLASS_RATES)
    for name, study, states in [("The README's study", stressed, 100_000), ("case9241pegase", large, 128)]:
        for count, threads in [(states, 1), (states, 2), (10 * states, 2)]:
            seconds, megabytes = measure(study, count, threads)
            yield [
                name,
                f"{count:,}",
                str(threads),
                f"{seconds:.1f}",
                f"{count / seconds:,.0f}",
                f"{megabytes:.0f}",
            ]


if __name__ == "__main__":
    print_table(
        f"Scaling, on {os.cpu_count()} cores", ["Study", "States", "Threads", "s", "States/s", "Peak MB"], rows()
    )
