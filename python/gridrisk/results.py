"""The results of a run, as pandas tables."""

from __future__ import annotations

import contextlib
import html
import json
import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from . import _native

FORMAT = 1
PARTS = ["value", "se", "lower", "upper"]


class Results:
    """What a study found. `raw` is all of `results.json`; the tables are made from it."""

    def __init__(self, raw: dict[str, Any], states: pd.DataFrame | None = None) -> None:
        self.raw = raw
        self.name: str = raw["name"]
        self.n_states: int = raw["states"]
        self.untreatable: int = raw["untreatable"]
        self.stopped_by: str = raw["stopped_by"]
        self.partial: bool = raw.get("partial", False)
        self.warnings: list[str] = raw["warnings"]
        #: What the model leaves out or assumes.
        self.notes: list[str] = raw["notes"]
        #: A row for each state, if the run kept them.
        self.states = states

    @cached_property
    def indices(self) -> pd.DataFrame:
        """A row for each index: its value, its standard error or its bounds, and its unit."""
        names = pd.Index(self.raw["indices"], name="index")
        table = pd.DataFrame(list(self.raw["indices"].values()), names, PARTS, dtype=float)
        return table.assign(unit=[self.raw["units"].get(name, "") for name in names])

    @cached_property
    def buses(self) -> pd.DataFrame:
        """A row for each bus, with the columns of `buses.csv`."""
        table, network = _by_number(self.raw["buses"], "bus"), self.raw.get("network", {})
        for column in ["area", "name"]:
            if network.get(column):
                table.insert(0, column, network[column])
        return table

    @cached_property
    def areas(self) -> pd.DataFrame:
        """A row for each area."""
        return _by_number(self.raw["areas"], "area")

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables of the indexing stages, by the stems of their CSV files."""
        return {stem: pd.DataFrame(map(_flat, rows)) for stem, rows in self.raw["tables"].items()}

    @cached_property
    def worst_states(self) -> pd.DataFrame:
        """The states that lose most load, or come nearest to it."""
        return pd.DataFrame(self.raw.get("worst_states", []))

    @cached_property
    def convergence(self) -> pd.DataFrame:
        """The watched indices as the run went on."""
        return pd.DataFrame(self.raw.get("convergence", []))

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Writes the page that a run into a folder has as `report.html`. It replaces only another such."""
        _native.write_page(Path(path), _native.report(json.dumps(self.raw)))

    def __repr__(self) -> str:
        return "\n".join([self._title(), str(self._shown()), *self._remarks()])

    def _repr_html_(self) -> str:
        remarks = "".join(f"<li>{html.escape(remark)}</li>" for remark in self._remarks())
        return f"<p><b>{html.escape(self._title())}</b></p>{self._shown().to_html(na_rep='')}<ul>{remarks}</ul>"

    def _title(self) -> str:
        return f"{self.name}: {self.n_states:,} states, stopped by {self.stopped_by}"

    def _shown(self) -> pd.DataFrame:
        return self.indices.dropna(axis="columns", how="all")

    def _remarks(self) -> list[str]:
        return [f"Warning: {text}" for text in self.warnings] + [f"Note: {text}" for text in self.notes]


def load(folder: str | os.PathLike[str]) -> Results:
    """Opens the folder of an earlier run, from Python or from the command line."""
    return read(Path(folder), with_states=True)


def read(folder: Path, *, with_states: bool) -> Results:
    raw, path = _stored(folder / "results.json"), folder / "states.csv"
    if not (with_states and path.exists()):
        return Results(raw)
    states = pd.read_csv(
        path, index_col="state", dtype={"out": "object", "critical_bus": "Int64"}, float_precision="round_trip"
    )
    # A run without states leaves an earlier run's file where it is.
    return Results(raw, states.fillna({"out": ""}) if len(states) == raw["states"] else None)


def _stored(path: Path) -> dict[str, Any]:
    """Read here, since a large file would otherwise be in memory three times. The engine says what is wrong."""
    with contextlib.suppress(OSError, ValueError, RecursionError):
        raw = json.loads(path.read_text(encoding="utf-8"))
        if isinstance(raw, dict) and raw.get("format") == FORMAT:
            return raw
    return dict(json.loads(_native.read_results(path)))


def _by_number(rows: Mapping[str, Mapping[str, Any]], label: str) -> pd.DataFrame:
    return pd.DataFrame([_flat(row) for row in rows.values()], pd.Index(map(int, rows), name=label))


def _flat(row: Mapping[str, Any]) -> dict[str, Any]:
    """Gives an estimate a column for its value, and one for each error or bound."""
    cells = {}
    for name, cell in row.items():
        for part, value in cell.items() if isinstance(cell, dict) else [("value", cell)]:
            cells[name if part == "value" else f"{name}_{part}"] = float("nan") if value is None else value
    return cells
