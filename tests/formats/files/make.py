"""Writes the test files that other programs must make: pandapower nets with their solutions, and a workbook."""

from pathlib import Path
from typing import Any

import openpyxl
import pandapower as pp
from pandapower.control import DiscreteTapControl

HERE = Path(__file__).parent


def line(net: Any, ends: tuple[int, int], km: float, **more: Any) -> Any:
    """An overhead line."""
    return pp.create_line_from_parameters(net, *ends, km, 0.12, 0.39, 9.5, 0.6, **more)


def transformer(net: Any, hv: int, lv: int, **more: Any) -> Any:
    """A 110/20 kV transformer with a Dyn5 connection and 19 tap positions."""
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_min": -9, "tap_max": 9, "tap_step_percent": 1.5}
    options = {"shift_degree": 150, "tap_changer_type": "Ratio", "tap_pos": 0, **taps, **more}
    return pp.create_transformer_from_parameters(net, hv, lv, 40, 112, 20.5, 0.3, 14, 30, 0.1, **options)


def every_element() -> Any:
    """One of each kind of element that is read, on buses whose numbers have gaps."""
    net = pp.create_empty_network(sn_mva=10, f_hz=60, add_stdtypes=False)
    for index, kv in {0: 110, 1: 110, 2: 110, 3: 110, 7: 20, 8: 20, 9: 20, 12: 10, 13: 20, 20: 110}.items():
        pp.create_bus(net, kv, index=index, name=f"Estação {index}", geodata=(index, 2.0 * index))
    pp.create_ext_grid(net, 0, vm_pu=1.02, va_degree=5, name="Grid")
    pp.create_gen(net, 2, 30, vm_pu=1.01, max_p_mw=80, min_q_mvar=-90, max_q_mvar=90, name="North hydro")
    pp.create_sgen(net, 8, 4, q_mvar=1, scaling=0.5)
    pp.create_poly_cost(net, 0, "gen", cp1_eur_per_mw=12)
    line(net, (0, 1), 30, parallel=2, name="West line")
    line(net, (1, 2), 20, g_us_per_km=0.5)
    line(net, (0, 2), 45, in_service=False)
    pp.create_switch(net, 3, line(net, (0, 3), 60), "l", closed=False)
    pp.create_impedance(net, 2, 3, 0.02, 0.1, 100)
    pp.create_switch(net, 3, 20, "b")
    transformer(net, 1, 7, tap_pos=-2)
    transformer(net, 1, 7, tap_side="lv", tap_pos=1)
    transformer(net, 20, 13, tap_pos=2, tap_step_degree=60)
    pp.create_transformer3w_from_parameters(
        net, 3, 9, 12, 110, 21, 10.5, 60, 40, 20, 11, 9, 13, 0.3, 0.25, 0.35, 35, 0.2, 150, 150,
        tap_side="hv", tap_neutral=0, tap_min=-8, tap_max=8, tap_pos=1, tap_step_percent=1.2,
        tap_changer_type="Ratio",
    )  # fmt: skip
    line(net, (7, 8), 3)
    for bus, mw in {7: 22, 8: 5, 9: 18, 12: 8, 13: 6}.items():
        pp.create_load(net, bus, mw, mw / 3, scaling=0.9)
    pp.create_load(net, 1, 10, 4, const_z_p_percent=30, const_i_p_percent=20, const_z_q_percent=70)
    pp.create_load(net, 8, 50, in_service=False)
    pp.create_shunt(net, 9, q_mvar=-2, p_mw=0.01, step=2, max_step=3, vn_kv=21)
    pp.create_storage(net, 12, 1, 10)
    pp.create_ward(net, 13, 1, 0.5, 0.4, 0.2)
    pp.create_xward(net, 3, 1, 0.5, 0.4, 0.2, 4, 90, 1.0)
    return net


def tap_control() -> Any:
    """A loaded transformer under pandapower's own tap controller."""
    net = pp.create_empty_network(add_stdtypes=False)
    source, hv, lv = (pp.create_bus(net, kv) for kv in (110, 110, 20))
    pp.create_ext_grid(net, source)
    line(net, (source, hv), 70)
    pp.create_load(net, lv, 30, 12)
    DiscreteTapControl(net, transformer(net, hv, lv), 0.99, 1.01)
    return net


def save(name: str, net: Any) -> None:
    """The net before it is solved, and pandapower's solution of it."""
    pp.to_json(net, str(HERE / f"{name}.json"))
    pp.runpp(net, run_control=True, tolerance_mva=1e-10, max_iteration=100, numba=False)
    net.res_bus[["vm_pu", "va_degree"]].to_csv(HERE / f"{name}.csv", index_label="bus")


def workbook() -> None:
    """A cover sheet, an outage table under a title, and two years of load."""
    book = openpyxl.Workbook()
    book.active.append(["Planning data"])
    sheet = book.create_sheet("Outages")
    rows: list[list[Any]] = [["Rates, 2031"], [], [None, "Component", "Failures per year", "Repair hours"]]
    for row in [*rows, [None, "gen:1", 19.5, 50], [], [None, "branch:2", 0.51, 10]]:
        sheet.append(row)
    for name, load in {"Wet": 0.75, "Dry": 0.875}.items():
        sheet = book.create_sheet(name)
        for cell in ["load", *[load] * 8736]:
            sheet.append([cell])
    book.save(HERE / "planning.xlsx")


if __name__ == "__main__":
    save("every_element", every_element())
    save("tap_control", tap_control())
    workbook()
