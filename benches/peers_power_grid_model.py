"""Power flows in power-grid-model, as one batch. It takes no starting point, so its faster start is used."""

import itertools
import time
from typing import Any

import numpy as np
from common import Case, Flows, Matrix
from power_grid_model import CalculationInitialization, PowerGridModel, initialize_array

VOLTS = 1e5
# Its slack is a source behind an impedance, which this short-circuit power makes negligible.
SOURCE_VA = 1e40


def components(case: Case) -> dict[Any, Any]:
    """The input, in volts, watts and ohms. A unit with a regulator makes its bus PV."""
    bus, gen, branch = case.bus, case.gen, case.branch
    data: dict[Any, Any] = {}
    ids, ohms = itertools.count(), VOLTS**2 / (1e6 * case.base_mva)

    def add(kind: Any, count: int, **columns: Any) -> Any:
        data[kind] = initialize_array("input", kind, count)  # type: ignore
        for name, values in {"id": list(itertools.islice(ids, count)), **columns}.items():
            data[kind][name] = values
        return data[kind]["id"]

    nodes = add("node", len(bus), u_rated=VOLTS)
    start, end = case.positions(branch[:, :2]).T
    ends = {"from_node": start, "to_node": end, "from_status": 1, "to_status": 1}
    pi = {"r1": branch[:, 2] * ohms, "x1": branch[:, 3] * ohms, "g1": 0, "b1": branch[:, 4] / ohms}
    add("generic_branch", len(branch), k=case.ratios, theta=np.radians(branch[:, 9]), **ends, **pi)
    loaded, shunted = (np.flatnonzero(bus[:, first : first + 2].any(axis=1)) for first in (2, 4))
    p, q = 1e6 * bus[loaded, 2:4].T
    add("sym_load", len(loaded), node=nodes[loaded], status=1, type=0, p_specified=p, q_specified=q)
    g, b = 1e6 * bus[shunted, 4:6].T / VOLTS**2
    add("shunt", len(shunted), node=nodes[shunted], status=1, g1=g, b1=b, g0=0, b0=0)
    at = case.positions(gen[:, 0])
    units = add("sym_gen", len(gen), node=at, status=1, type=0, p_specified=1e6 * gen[:, 1], q_specified=0)
    pv = bus[at, 1] == 2
    add("voltage_regulator", pv.sum(), regulated_object=units[pv], status=1, u_ref=gen[pv, 5])
    add("source", 1, node=at[~pv][0], status=1, u_ref=gen[~pv, 5][0], sk=SOURCE_VA)
    return data


def solve(flows: Flows) -> tuple[float, Matrix]:
    """The start that solves more states, or else the faster. Only voltages are worked out."""
    data = components(flows.case)
    model, opened = PowerGridModel(data), np.zeros((len(flows.loads), 1), np.int8)
    out = data["generic_branch"]["id"][flows.branches, None]
    update: Any = {
        "generic_branch": {"id": out, "from_status": opened, "to_status": opened},
        "sym_load": {key: np.outer(flows.loads, data["sym_load"][key]) for key in ("p_specified", "q_specified")},
        "sym_gen": {"p_specified": 1e6 * flows.schedule},
    }
    options: Any = {"output_component_types": {"node": ["u_pu"]}, "continue_on_batch_error": True}
    answers = []
    for start in (CalculationInitialization.flat, CalculationInitialization.linear):
        began = time.perf_counter()
        output = model.calculate_power_flow(update_data=update, calculation_initialization=start, **options)
        seconds, vm = time.perf_counter() - began, output["node"]["u_pu"]
        vm[model.batch_error.failed_scenarios if model.batch_error else []] = np.nan
        answers.append((seconds, vm))
    return min(answers, key=lambda answer: (np.isnan(answer[1]).sum(), answer[0]))
