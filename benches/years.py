"""The cost of a chronological year, in plain power flows of case118 in lightsim2grid."""

import warnings
from collections.abc import Iterator
from typing import Any

from common import SYSTEMS, Study, agree, print_table, read_case, use_one_core
from flows import draw, peer, proportional

PEER_STATES = 5000
EXACT_LOLE = 9.394175
GENERATION: dict[str, Any] = {"power_flow": "copper-plate", "indexing": ["adequacy"]}
DC: dict[str, Any] = {
    "power_flow": "dc",
    "dispatch": "merit-order",
    "remedial": "min-shed-dc",
    "indexing": ["adequacy"],
}
AC: dict[str, Any] = {"power_flow": "newton", "stability": "d-prime", "remedial": "restore-solvability"}
BATTERY = {"storage": {"battery": {"bus": 3, "mw": 100, "mwh": 400, "efficiency": 0.85}}}


def rts(stages: dict[str, Any], years: int, shortcut: bool = True, **keys: Any) -> Study:
    """Years of the RTS with its hourly load."""
    sampling = {"use": "chronological", "years": years, "shortcut": shortcut}
    load, outages = {"profile": str(SYSTEMS / "rts_load_8736h.csv")}, str(SYSTEMS / "rts24_outages.csv")
    return Study(SYSTEMS / "rts24.m", {"sampling": sampling, **stages}, outages=outages, load=load, **keys)


def check() -> None:
    """The years give the exact LOLE, and the shortcuts give what studying every hour does."""
    lole = rts(GENERATION, 10_000).run()["indices"]["lole"]
    agree(abs(lole["value"] - EXACT_LOLE) < 3 * lole["se"], "the LOLE and the convolution")
    for stages in [GENERATION, DC]:
        quick, full = (rts(stages, 100, shortcut).run() for shortcut in (True, False))
        agree(all(quick[key] == full[key] for key in ["indices", "buses", "tables"]), "the shortcut")


def rows() -> Iterator[list[str]]:
    """The peer is timed anew beside each row."""
    case = read_case("case118")
    draws = draw(case, PEER_STATES)
    for title, stages, years, shortcut, keys in [
        ("Generation only", GENERATION, 10_000, True, {}),
        ("Generation only, with a battery", GENERATION, 4000, True, BATTERY),
        ("Generation only, every hour studied", GENERATION, 80, False, {}),
        ("DC, least shedding", DC, 400, True, {}),
        ("DC, every hour studied", DC, 32, False, {}),
        ("DC, with a battery", DC, 16, True, BATTERY),
        ("AC, with D′ and restoration", AC, 10, True, {}),
    ]:
        flow = peer(case, draws, proportional(case, draws.loads))[0] / PEER_STATES
        year = rts(stages, years, shortcut, **keys).seconds() / years
        yield [title, f"{1e3 * year:.3f}", f"{1e6 * flow:.0f}", f"{year / flow:,.1f}"]


if __name__ == "__main__":
    use_one_core()
    warnings.filterwarnings("ignore", module="lightsim2grid")
    check()
    print_table("A year of the RTS", ["Study", "A year, ms", "A peer's flow, µs", "Flows a year"], rows())
