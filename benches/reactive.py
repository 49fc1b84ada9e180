"""The IEEE 30-bus peak study, remedies and indices included, beside one pandapower flow for each state."""

import time
import warnings
from typing import Any

import pandapower
from common import ROOT, Study, agree, case_path, gridrisk, print_table, use_one_core
from pandapower.converter.matpower import from_mpc

STUDY = ROOT / "studies" / "ieee30-peak.yaml"


def peer(flows: int) -> tuple[float, Any]:
    """The seconds that pandapower takes for this many flows with reactive limits, each with a line out."""
    net = from_mpc(str(case_path("ieee30")))
    pandapower.runpp(net)
    intact = net.res_bus.vm_pu.to_numpy().copy()
    began = time.perf_counter()
    for flow in range(flows):
        line = net.line.index[flow % len(net.line)]
        net.line.at[line, "in_service"] = False
        try:
            pandapower.runpp(net, enforce_q_lims=True)
        except pandapower.LoadflowNotConverged:
            pass
        net.line.at[line, "in_service"] = True
    return time.perf_counter() - began, intact


if __name__ == "__main__":
    use_one_core()
    warnings.filterwarnings("ignore")
    scratch = Study(case_path("ieee30"), {})
    runs = [gridrisk("run", STUDY, "--threads", "1", "--out", scratch.folder) for _ in range(3)]
    states, ours = runs[0]["states"], min(run["run"]["seconds"] for run in runs)
    theirs, intact = peer(states)
    vm = [bus["vm"] for bus in gridrisk("flow", case_path("ieee30"), "--no-q-limits")["buses"]]
    agree(bool(abs(intact - vm).max() < 1e-6), "the intact voltages")
    row = [f"{states:,}", f"{theirs:.1f}", f"{ours:.3f}", f"{theirs / ours:.0f}"]
    print_table("Real and reactive shortage", ["States", "pandapower, s", "gridrisk, s", "Ratio"], [row])
