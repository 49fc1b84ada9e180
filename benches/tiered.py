"""What `tiered` sheds, and how long it takes, beside `min-shed-ac` with the same controls."""

import csv

from common import Study, case_path, print_table

# Each case with a load at which many states need shedding, and the number of states.
CASES = [
    ("rts24_stressed", 1.0, 2000),
    ("case30", 1.1, 1000),
    ("case_ACTIVSg200", 1.3, 300),
    ("case_ACTIVSg500", 1.05, 200),
    ("case1888rte", 1.0, 30),
    ("case_ACTIVSg2000", 1.12, 100),
    ("case2383wp", 1.02, 30),
]
RATES = {
    "gen": {"failures_per_year": 4, "repair_hours": 45},
    "branch": {"failures_per_year": 0.3, "repair_hours": 10},
}


def shed(name: str, load: float, count: int, remedy: str) -> tuple[list[float | None], float]:
    """The MW that each state loses, or None where it is untreatable, and the seconds of the run."""
    stages = {
        "sampling": {"max_samples": count, "min_samples": count},
        "dispatch": {"use": "proportional", "losses": "shared"},
        "stability": "none",
        "remedial": remedy,
        "indexing": {"use": "adequacy", "frequency": False},
    }
    study = Study(case_path(name), stages, outages={"defaults": RATES}, load={"scale": load, "sigma": 0.05})
    seconds = float(study.run("--states")["run"]["seconds"])
    with (study.folder / "out" / "states.csv").open() as file:
        rows = list(csv.DictReader(file))
    lost = [sum(float(row[name] or 0) for name in row if name.startswith("shed_")) for row in rows]
    return [None if row["class"] == "untreatable" else mw for row, mw in zip(rows, lost, strict=True)], seconds


def compared(name: str, load: float, count: int) -> list[str]:
    """One row of the table."""
    (least, fast), (found, slow) = (shed(name, load, count, remedy) for remedy in ("min-shed-ac", "tiered"))
    pairs = [(float("inf") if b is None else b, a) for a, b in zip(least, found, strict=True) if a is not None]
    return [
        name,
        f"{len(pairs):,}",
        f"{sum(mw > 0.001 for _, mw in pairs):,}",
        f"{sum(own <= 1.01 * mw + 0.1 for own, mw in pairs) / len(pairs):.1%}",
        f"{max(own - mw for own, mw in pairs):.2f}",
        f"{1000 * fast / count:.3g}",
        f"{slow / fast:.1f}",
    ]


if __name__ == "__main__":
    print_table(
        "`tiered` beside `min-shed-ac`",
        ["Case", "States", "That shed", "Within 1% + 0.1 MW", "Most more, MW", "`min-shed-ac`, ms", "Time ratio"],
        (compared(*case) for case in CASES),
    )
