"""What a script or a plugin adds to the time of the main study, beside the same work built in."""

import os
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from common import BINARY, ROOT, SYSTEMS, Study, agree, print_table, use_one_core

STATES = 20_000
PAIRS = 9
MAIN: dict[str, Any] = {
    "sampling": {"use": "monte-carlo", "max_samples": STATES},
    "dispatch": "merit-order",
    "indexing": ["well-being", {"use": "adequacy", "frequency": False}],
}
SIMPLE = """fn observe(state) {
    #{ script_vir: state.class != "health", p_low_voltage: state.solved && state.min_vm < param("limit") }
}"""
BY_BUS = """fn observe(state) {
    #{ script_vir: state.class != "health", p_low_voltage: state.buses.map(|b| b.vm < 0.95) }
}"""


def study(stages: dict[str, Any]) -> Study:
    """The main study, with some of its stages replaced."""
    outages = str(SYSTEMS / "rts24_stressed_outages.csv")
    return Study(SYSTEMS / "rts24_stressed.m", MAIN | stages, outages=outages, load={"sigma": 0.05})


def extensions(folder: Path) -> dict[str, dict[str, Any]]:
    """Builds the scripts and plugins, and gives the stages that use each."""
    subprocess.run(["cargo", "build", "--release", "--quiet", "--package", "d-prime"], cwd=ROOT, check=True)
    library, plugins = folder / "libmerit_order.so", ROOT / "plugins"
    flags = ["-shared", "-fPIC", "-O2", f"-I{plugins / 'include'}", f"-o{library}"]
    subprocess.run([os.environ.get("CC", "cc"), *flags, plugins / "c" / "merit_order.c", "-lm"], check=True)

    def index(name: str, text: str) -> dict[str, Any]:
        (folder / name).write_text(text)
        return {"indexing": [*MAIN["indexing"], {"script": str(folder / name), "params": {"limit": 0.95}}]}

    return {
        "nothing (the noise)": {},
        "a simple index script": index("simple.rhai", SIMPLE),
        "an index script by bus": index("by_bus.rhai", BY_BUS),
        "D′ as a Rust plugin": {"stability": {"plugin": str(BINARY.parent / "d_prime")}},
        "merit order as a C plugin": {"dispatch": {"plugin": str(library)}},
    }


def measure(stages: dict[str, Any], common: dict[str, Any]) -> list[str]:
    """The median ratio of runs made in turn, so that a drift in the machine's speed cancels."""
    studies = study(common), study(common | stages)
    ratios, added = [], []
    for _ in range(PAIRS):
        built_in, extended = (each.run() for each in studies)
        indices = extended["indices"]
        vir = indices.get("script_vir", indices["vir"])["value"]
        agree(abs(vir - built_in["indices"]["vir"]["value"]) < 1e-12, "vir")
        ratios.append(extended["run"]["seconds"] / built_in["run"]["seconds"])
        added.append(extended["run"]["seconds"] - built_in["run"]["seconds"])
    return [f"{statistics.median(ratios):.3f}", f"{1e6 * statistics.median(added) / STATES:.2f}"]


def rows(folder: Path) -> Iterator[list[str]]:
    """Each extension on the main study, and on one without the optimiser, which takes most of its time."""
    built = extensions(folder)
    use_one_core()
    for name, stages in built.items():
        yield [name, measure(stages, {})[0], *measure(stages, {"remedial": "none"})]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        print_table(
            f"Time with a script or a plugin over the time without, {STATES} states of the stressed RTS",
            ["With", "Main study", "With no remedy", "Added to each state, µs"],
            rows(Path(temporary)),
        )
