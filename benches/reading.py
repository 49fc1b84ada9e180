"""Reading: time and memory against size in each format, and a 70,000-bus case beside pandapower."""

import logging
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandapower
from common import BINARY, Case, agree, case_path, cost, gridrisk, print_table, read_case, use_one_core
from pandapower.converter.pypower import from_ppc

PEER = """
import sys, pandapower
from pandapower.converter.matpower import from_mpc
net = from_mpc(sys.argv[1])
"""


def tiled(case: Case, copies: int) -> Case:
    """Copies of a case side by side, with the buses numbered from 1."""
    size = len(case.bus)
    number = np.vectorize({bus: row + 1 for row, bus in enumerate(case.bus[:, 0])}.get)
    tables = []
    for table, columns in ((case.bus, [0]), (case.gen, [0]), (case.branch, [0, 1])):
        parts = [table.copy() for _ in range(copies)]
        for copy, part in enumerate(parts):
            part[:, columns] = number(table[:, columns]) + copy * size
        tables.append(np.vstack(parts))
    return Case(case.path, case.base_mva, tables[0], tables[1], tables[2])


def as_matpower(case: Case) -> str:
    """A MATPOWER case."""
    text = "mpc.baseMVA = 100;\n"
    for name, table in (("bus", case.bus), ("gen", case.gen), ("branch", case.branch)):
        text += f"mpc.{name} = [\n" + "".join(" ".join(map(str, row)) + ";\n" for row in table) + "];\n"
    return text


def as_raw(case: Case) -> str:
    """A RAW file of revision 33."""
    lines, tapped = case.branch[case.branch[:, 8] == 0], case.branch[case.branch[:, 8] != 0]
    sections = [
        [f"{b[0]:.0f},'BUS {b[0]:.0f}',{b[9]},{b[1]:.0f},1,1,1,{b[7]},{b[8]}" for b in case.bus],
        [f"{b[0]:.0f},'1',1,1,1,{b[2]},{b[3]}" for b in case.bus],
        [f"{b[0]:.0f},'1',1,{b[4]},{b[5]}" for b in case.bus if b[5]],
        [f"{g[0]:.0f},'1',{g[1]},{g[2]},{g[3]},{g[4]},{g[5]}" for g in case.gen],
        [f"{b[0]:.0f},{b[1]:.0f},'1',{b[2]},{b[3]},{b[4]}" for b in lines],
        [f"{b[0]:.0f},{b[1]:.0f},0,'1'\n{b[2]},{b[3]}\n{b[8]}\n1.0" for b in tapped],
    ]
    return "0,100,33\n\n\n" + "".join("\n".join([*section, "0\n"]) for section in sections) + "Q\n"


def as_pwf(case: Case) -> str:
    """A PWF file, to the few digits that its columns hold."""
    buses = (f"{b[0]:5.0f} L{b[1] - 1:1.0f}{1000 * b[7]:20.0f}{b[8]:4.0f}{b[2]:31.0f}\n" for b in case.bus)
    branches = (f"{b[0]:5.0f}{b[1]:10.0f}{100 * b[2]:11.1f}{100 * b[3]:6.1f}\n" for b in case.branch)
    return f"DBAR\n{''.join(buses)}99999\nDLIN\n{''.join(branches)}99999\nFIM\n"


def as_cdf(case: Case) -> str:
    """A CDF file, without the units' data."""
    buses = (f"{b[0]:4.0f}{b[1]:22.0f}{b[7]:7.3f}{b[8]:7.2f}{b[2]:9.1f}{b[3]:10.1f}\n" for b in case.bus)
    branches = (f"{b[0]:4.0f}{b[1]:5.0f}{b[2]:20.5f}{b[3]:11.5f}{b[4]:10.4f}\n" for b in case.branch)
    return f"{100:37.1f}\nBUS DATA FOLLOWS\n{''.join(buses)}-999\nBRANCH DATA FOLLOWS\n{''.join(branches)}-999\n"


def as_pandapower(case: Case) -> str:
    """pandapower's JSON."""
    net = from_ppc({"baseMVA": case.base_mva, "bus": case.bus, "gen": case.gen, "branch": case.branch})
    return str(pandapower.to_json(net))


WRITERS: dict[str, Callable[[Case], str]] = {
    "m": as_matpower,
    "raw": as_raw,
    "pwf": as_pwf,
    "cdf": as_cdf,
    "json": as_pandapower,
}


def growth(folder: Path) -> Iterator[list[str]]:
    """Each format at three sizes, and the exponents from the least to the greatest: 1 is linear."""
    cases = [tiled(read_case("case300"), copies) for copies in (3, 10, 30)]
    for extension, write in WRITERS.items():
        costs, path = [], folder / f"case.{extension}"
        for case in cases:
            path.write_text(write(case))
            agree(gridrisk("check", path, "--read-only")["buses"] == len(case.bus), f"the buses of {path.name}")
            costs.append(cost(BINARY, "check", path, "--read-only"))
        exponents = np.log10(np.divide(costs[-1], costs[0]))
        cells = [f"{1000 * seconds:.0f} ms, {memory:.0f} MB" for seconds, memory in costs]
        yield [f".{extension}", *cells, *(f"{exponent:.2f}" for exponent in exponents)]


def largest() -> Iterator[list[str]]:
    """case_ACTIVSg70k."""
    path = case_path("case_ACTIVSg70k")
    for work, command in {
        "gridrisk reads it": [str(BINARY), "check", "--read-only"],
        "gridrisk reads it, solves it with reactive limits and prints it": [str(BINARY), "flow", "--json"],
        "pandapower reads it": [sys.executable, "-c", PEER],
    }.items():
        seconds, memory = cost(*command, path, repeats=1)
        yield [work, f"{seconds:.1f}", f"{memory:.0f}"]


if __name__ == "__main__":
    use_one_core()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        sizes = ["900 buses", "3,000", "9,000"]
        headings = ["Format", *sizes, "Exponent of time", "of memory"]
        print_table("`gridrisk check` on copies of case300", headings, growth(Path(scratch)))
    print_table("70,000 buses", ["", "Seconds", "MB"], largest())
