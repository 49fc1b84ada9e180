"""Whether the default study can be believed on MATPOWER's cases of 100 buses or more.

Name parts to run only those: stable, studies, unsolvable, hours. GRIDRISK_SECONDS limits each study's time.
"""

import csv
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import BINARY, case_path, gridrisk, print_table, read_case
from continuation import reach

NAMES = """case118 case118zh case136ma case141 case145 case_ACTIVSg200 case300 case_ACTIVSg500 case533mt_hi
case533mt_lo case1197 case1354pegase case1888rte case1951rte case_ACTIVSg2000 case2383wp case2736sp case2737sop
case2746wop case2746wp case2848rte case2868rte case2869pegase case3012wp case3120sp case3375wp case6468rte
case6470rte case6495rte case6515rte case8387pegase case9241pegase case_ACTIVSg10k case13659pegase"""
STUDIED = NAMES.split()
LARGER = ["case_ACTIVSg25k", "case_ACTIVSg70k", "case_SyntheticUSA"]
SECONDS = float(os.environ.get("GRIDRISK_SECONDS", "inf"))
# Each case's unsolvable states are the first among this many.
SEARCHED = {"case_ACTIVSg500": 12000, "case_ACTIVSg2000": 50000, "case6515rte": 160}
SAMPLE = 10

BANDS = """
fn observe(state) {
    #{ within_bands: state.buses.all(|bus| bus.vm != () && bus.vm >= bus.v_min && bus.vm <= bus.v_max) }
}
"""


def init(name: str, folder: Path) -> Path:
    """The study that `gridrisk init` writes for a case."""
    return Path(gridrisk("init", folder / name, "--network", case_path(name))["study"])


def run(study: Path, *arguments: str, seconds: float = float("inf")) -> Any:
    """The results of a study, which is interrupted if it takes longer than `seconds`."""
    out = study.parent / "out"
    with subprocess.Popen(
        [BINARY, "run", study, "--out", out, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            process.wait(seconds if np.isfinite(seconds) else None)
        except subprocess.TimeoutExpired:
            process.send_signal(signal.SIGINT)
    if process.returncode == 130 and not (out / "results.json").exists():
        return run(study, *arguments, seconds=2 * seconds)
    return json.loads((out / "results.json").read_text())


def figure(index: dict[str, float]) -> str:
    """An index with its relative error, or its bound."""
    value = index["value"]
    if value == 0:
        return f"< {index['upper']:.2g}"
    rounded, percent = (float(f"{number:.2g}") for number in (value, 100 * index["se"] / value))
    return (f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:g}") + f" ± {percent:g}%"


def stable() -> Iterator[list[str]]:
    """For each criterion, the cases that it finds unstable with nothing out."""
    for criterion in ("d-prime", "modal"):
        found = {
            name: gridrisk("stability", case_path(name), "--criterion", criterion) for name in STUDIED + LARGER
        }
        unstable = [f"{name} (bus {one['critical_bus']})" for name, one in found.items() if not one["stable"]]
        yield [f"`{criterion}`", f"{len(found) - len(unstable)} of {len(found)}", ", ".join(unstable) or "none"]


def studies(folder: Path) -> Iterator[list[str]]:
    """The unedited study of each case."""
    for name in STUDIED:
        results = run(init(name, folder), seconds=SECONDS)
        indices = results["indices"]
        alone = indices["share_load_alone"]["value"]
        yield [
            name,
            figure(indices["vir"]),
            "" if alone is None else f"{alone:.0%}",
            figure(indices["eens"]),
            f"{indices['eens_island']['value'] / (indices['eens']['value'] or 1):.0%}",
            f"{results['untreatable']} of {results['states']:,}",
            f"{results['run']['seconds']:.0f}",
            results["stopped_by"],
        ]


def unsolvable(folder: Path) -> Iterator[list[str]]:
    """How far an independent continuation gets towards states that gridrisk calls unsolvable."""
    for name, searched in SEARCHED.items():
        study, case = init(name, folder), read_case(name)
        quick = [
            "stages.remedial=none",
            "stages.stability=none",
            "stages.indexing={use: well-being, causes: false}",
        ]
        settings = [f"--set={one}" for one in [*quick, f"stages.sampling={{max_samples: {searched}}}"]]
        run(study, "--states", *settings)
        with (study.parent / "out" / "states.csv").open() as file:
            failed = [row for row in csv.DictReader(file) if row["class"] == "collapse"][:SAMPLE]
        intact = gridrisk("explain", study, "--load", "1", *settings)
        reached = [
            reach(case, intact, gridrisk("explain", study, "--state", row["state"], *settings)) for row in failed
        ]
        ends = f"{min(reached):.0%} to {max(reached):.1%}"
        yield [name, str(len(reached)), str(sum(share == 1 for share in reached)), ends]


def hours(folder: Path) -> Iterator[list[str]]:
    """ACTIVSg2000 with nothing out, in each hour of its year of area loads."""
    name = "case_ACTIVSg2000"
    study, bus = init(name, folder), read_case(name).bus
    rows = re.findall(r"CT_TAREALOAD\s+(\d+)\s.*CT_REP\s+([\d.]+)", case_path("scenarios_ACTIVSg2000").read_text())
    areas = sorted({int(area) for area, _ in rows})
    own = np.array([bus[bus[:, 6] == area, 2].sum() for area in areas])
    loads = np.array([float(mw) for _, mw in rows]).reshape(-1, len(areas))
    heading = ",".join(f"area:{area}" for area in areas)
    np.savetxt(study.parent / "hours.csv", loads / own, delimiter=",", header=heading, comments="")
    (study.parent / "bands.rhai").write_text(BANDS)
    stages = [
        "sampling={use: enumerate, depth: 0}",
        "remedial=none",
        "indexing=[well-being, {script: bands.rhai}]",
    ]
    settings = ["outages=null", "load={profile: hours.csv}", *(f"stages.{stage}" for stage in stages)]
    results = run(study, *(f"--set={one}" for one in settings))
    shares = loads.sum(axis=1) / own.sum()
    value = {index: results["indices"][index]["value"] for index in ("p_unsolvable", "vir", "within_bands")}
    yield [
        f"{results['states']:,}",
        f"{shares.min():.0%} to {shares.max():.0%}",
        *(f"{share:.2%}" for share in (1 - value["p_unsolvable"], 1 - value["vir"], value["within_bands"])),
        f"{results['run']['seconds']:.0f}",
    ]


def main() -> None:
    """Prints the tables."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        parts = {
            "stable": ("With nothing out", ["Criterion", "Stable", "Unstable"], stable()),
            "studies": (
                "The study that `init` writes",
                [
                    "Case",
                    "`vir`",
                    "Load alone",
                    "`eens`, MWh/yr",
                    "In islands",
                    "Untreatable",
                    "Seconds",
                    "Stopped by",
                ],
                studies(folder),
            ),
            "unsolvable": (
                "Unsolvable states, by an independent continuation",
                ["Case", "States", "Solved", "Share of the way reached"],
                unsolvable(folder),
            ),
            "hours": (
                "A year of ACTIVSg2000",
                ["Hours", "Load", "Solved", "Stable", "Within bands", "Seconds"],
                hours(folder),
            ),
        }
        for part in sys.argv[1:] or parts:
            print_table(*parts[part])


if __name__ == "__main__":
    main()
