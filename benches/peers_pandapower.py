"""Power flows in pandapower, with numba. Its `recycle` cannot follow a change of topology, so each is a `runpp`."""

import time
from typing import Any

import numpy as np
import pandapower
from common import Case, Flows, Matrix

KV = 100.0
OPTIONS: dict[str, Any] = {
    "lightsim2grid": False,
    "check_connectivity": False,
    "voltage_depend_loads": False,
    "calculate_voltage_angles": True,
    "tolerance_mva": 1e-8,  # in per unit, despite its name
}


def build(case: Case) -> Any:
    """The net, with elements indexed by row. pandapower's converter changes the transformers that have charging."""
    bus, gen, branch, base = case.bus, case.gen, case.branch, case.base_mva
    net = pandapower.create_empty_network(sn_mva=base)
    buses = pandapower.create_buses(net, len(bus), KV)
    pandapower.create_loads(net, buses, bus[:, 2], bus[:, 3])
    shunts = np.flatnonzero(bus[:, 4:6].any(axis=1))
    pandapower.create_shunts(net, shunts, -bus[shunts, 5], bus[shunts, 4])
    at = case.positions(gen[:, 0])
    pandapower.create_gens(net, at, gen[:, 1], gen[:, 5], slack=bus[at, 1] == 3)
    rows = np.flatnonzero(branch[:, 9] == 0)
    z, ratio = branch[rows, 2] + 1j * branch[rows, 3], case.ratios[rows]
    own = 1 / z + 0.5j * branch[rows, 4]
    near, far = own / ratio**2 - 1 / (z * ratio), own - 1 / (z * ratio)
    start, end = case.positions(branch[rows, :2]).T
    shunted = {"gf_pu": near.real, "bf_pu": near.imag, "gt_pu": far.real, "bt_pu": far.imag}
    pandapower.create_impedances(net, start, end, ratio * z.real, ratio * z.imag, base, index=rows, **shunted)
    for row in np.flatnonzero(branch[:, 9]):
        (start, end), (r, x), kv = case.positions(branch[row, :2]), 100 * branch[row, 2:4], KV * case.ratios[row]
        pandapower.create_transformer_from_parameters(
            net, start, end, base, kv, KV, r, np.hypot(r, x), 0, 0, shift_degree=branch[row, 9], index=row
        )
    return net


def solve(flows: Flows) -> tuple[float, Matrix]:
    """Each from the base case's solution, which also compiles the solver. Only voltages are worked out."""
    bus, net = flows.case.bus, build(flows.case)
    pandapower.runpp(net, init_vm_pu=bus[:, 7], init_va_degree=bus[:, 8], **OPTIONS)
    start = {"init_vm_pu": net.res_bus.vm_pu.to_numpy(), "init_va_degree": net.res_bus.va_degree.to_numpy()}
    start = {key: values.copy() for key, values in start.items()}
    vm = np.full((len(flows.loads), len(bus)), np.nan)
    began = time.perf_counter()
    for state, (row, load, schedule) in enumerate(zip(flows.branches, flows.loads, flows.schedule, strict=True)):
        table = net.trafo if flows.case.branch[row, 9] else net.impedance
        table.at[row, "in_service"], net.load["scaling"], net.gen["p_mw"] = False, load, schedule
        try:
            pandapower.runpp(net, only_v_results=True, **start, **OPTIONS)
            vm[state] = net.res_bus.vm_pu
        except pandapower.LoadflowNotConverged:
            pass
        table.at[row, "in_service"] = True
    return time.perf_counter() - began, vm
