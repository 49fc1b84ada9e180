"""Power flows in OpenLoadFlow, as one security analysis: the outage is a contingency, and the load an action.

That solves each state twice, yet is faster than a load flow for each, whose cache follows neither an outage nor Mvar.
"""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from common import Case, Flows, Matrix
from pypowsybl import loadflow, network, security
from scipy.io import savemat

PARAMETERS = loadflow.Parameters(
    voltage_init_mode=loadflow.VoltageInitMode.PREVIOUS_VALUES,
    use_reactive_limits=False,
    distributed_slack=False,
    twt_split_shunt_admittance=True,
    write_slack_bus=False,
    provider_parameters={
        "newtonRaphsonConvEpsPerEq": "1e-8",
        "generatorsWithZeroMwTargetAreNotStarted": "false",
        "writeReferenceTerminals": "false",
    },
)


class Grid:
    """The case as pypowsybl imports it, solved, with the names of its parts in the order of the rows."""

    def __init__(self, case: Case) -> None:
        bus, branch = case.bus.copy(), case.branch.copy()
        # The importer drops a shunt that has conductance alone.
        bus[(bus[:, 4] != 0) & (bus[:, 5] == 0), 5] = 1e-12
        is_line = (case.ratios == 1) & (branch[:, 9] == 0)
        branch[:, 8] = np.where(is_line, 0, case.ratios)
        with tempfile.TemporaryDirectory() as folder:
            tables = {"bus": bus, "gen": case.gen, "branch": branch}
            savemat(Path(folder, "case.mat"), {"mpc": {"version": "2", "baseMVA": case.base_mva, **tables}})
            self.net = network.load(Path(folder, "case.mat"), {"matpower.import.ignore-base-voltage": "true"})
        self.branches = np.empty(len(branch), object)
        self.branches[is_line] = self.net.get_lines().index
        self.branches[~is_line] = self.net.get_2_windings_transformers().index
        self.buses = [f"BUS-{number:.0f}" for number in bus[:, 0]]
        self.loads: Any = self.net.get_loads(attributes=["p0", "q0"])
        units = self.net.get_generators(all_attributes=True).bus_breaker_bus_id
        at_bus = {name: iter(found) for name, found in units.groupby(units).groups.items()}
        self.units: Any = [next(at_bus[f"BUS-{number:.0f}"]) for number in case.gen[:, 0]]
        loadflow.run_ac(self.net, PARAMETERS)


def timed(analysis: Any, grid: Grid) -> float:
    """The seconds of one run."""
    began = time.perf_counter()
    analysis.run_ac(grid.net, PARAMETERS)
    return time.perf_counter() - began


def solve(flows: Flows) -> tuple[float, Matrix]:
    """The time leaves out that of an analysis with no states, and of collecting the voltages."""
    grid, analysis = Grid(flows.case), security.create_analysis()
    setting_up = timed(analysis, grid)
    states = [str(state) for state in range(len(flows.loads))]
    for state, row, load, schedule in zip(states, flows.branches, flows.loads, flows.schedule, strict=True):
        actions: list[str] = []
        for add, names, values in [
            (analysis.add_load_active_power_action, grid.loads.index, load * grid.loads.p0),
            (analysis.add_load_reactive_power_action, grid.loads.index, load * grid.loads.q0),
            (analysis.add_generator_active_power_action, grid.units, schedule),
        ]:
            for name, value in zip(names, values, strict=True):
                actions.append(f"{state}/{len(actions)}")
                add(actions[-1], name, False, value)
        analysis.add_single_element_contingency(grid.branches[row], f"out {state}")
        analysis.add_operator_strategy(state, f"out {state}", actions)
    seconds = timed(analysis, grid) - setting_up
    analysis.add_monitored_elements(voltage_level_ids=list(grid.net.get_voltage_levels().index))
    vm = analysis.run_ac(grid.net, PARAMETERS).bus_results.v_mag.drop("", level="operator_strategy_id")
    by_state = vm.droplevel(["contingency_id", "voltage_level_id"]).unstack()
    return seconds, by_state.reindex(index=states, columns=grid.buses).to_numpy()
