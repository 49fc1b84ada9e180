"""The peak memory of the studies with the largest tables, and of scripts that run away."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from common import BINARY, MEASURE, SYSTEMS, Study, agree, case_path, print_table
from scaling import CLASS_RATES

RUNAWAYS = {
    "A closure that captures itself": "let a = []; a.pad(10000, 1.0); let f = 0; f = || { a.len(); f };",
    "A copy of an array for each of its items": "let a = []; a.pad(15000, 1.0); let b = a; b.map(|x| a);",
    "A string put into itself": 'let s = ""; s.pad(500000, "x"); s.replace("x", s + "");',
}


def measure(title: str, *command: str | Path, status: int = 0) -> list[str]:
    """The row of a command that must end with this status, on two threads."""
    printed = subprocess.check_output([sys.executable, "-S", "-c", MEASURE, BINARY, *command, "--threads", "2"])
    ended, seconds, memory = map(float, printed.split())
    agree(ended == status << 8, f"how this ends: {title}")
    return [title, f"{seconds:.1f}", f"{memory / (1e6 if sys.platform == 'darwin' else 1e3):.0f}"]


def run(title: str, study: Study, status: int = 0) -> list[str]:
    """The same for a study, with all its files."""
    return measure(title, "run", study.path, "--out", study.folder / "out", status=status)


def rows() -> Iterator[list[str]]:
    """The last takes some minutes."""
    for title, body in RUNAWAYS.items():
        study = Study(
            SYSTEMS / "rbts.m", {"sampling": {"max_samples": 100000}, "indexing": {"script": "runaway.rhai"}}
        )
        (study.folder / "runaway.rhai").write_text(f"fn observe(state) {{ {body} #{{ a: 1 }} }}")
        yield run(title, study, status=2)
    large, load = case_path("case9241pegase"), {"sigma": 0.02}
    yield measure("`distributions` on case9241pegase, printed as JSON", "distributions", large, "--json")
    stages = {"stability": "none", "remedial": "none", "indexing": "distributions"}
    yield run("The same as a run", Study(large, stages, load=load))
    study = Study(case_path("case1354pegase"), {"indexing": "voltage-risk"}, load=load, outages=CLASS_RATES)
    yield run("`voltage-risk` on case1354pegase, every single outage", study)


if __name__ == "__main__":
    print_table("Memory", ["Study", "Processor s", "Peak MB"], rows())
