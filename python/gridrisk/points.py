"""One operating point: its power flow, and a criterion's verdict on it."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from . import _native
from ._staging import Staging

#: A network file, or a pandapower net (which is a mapping).
Network: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Flow:
    """A power flow. The tables are indexed by bus number, or by row of the network file from 1."""

    solved: bool
    iterations: int
    buses: pd.DataFrame = field(repr=False)
    branches: pd.DataFrame = field(repr=False)
    gens: pd.DataFrame = field(repr=False)
    #: What the model leaves out or assumes.
    notes: list[str]
    #: Each DC link's order, and what its converters draw.
    dc_links: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)


@dataclass(frozen=True, eq=False)
class Stability:
    """A criterion's verdict. `raw` also has the criterion's own figures, such as `loadability`."""

    solved: bool
    stable: bool
    margin: float | None
    critical_bus: int | None
    buses: pd.DataFrame = field(repr=False)
    notes: list[str]
    raw: dict[str, Any] = field(repr=False)


def flow(
    network: Network,
    *,
    outages: str | Iterable[str] = (),
    load: float = 1.0,
    solver: str = "newton",
    **options: object,
) -> Flow:
    """Solves one power flow at the network's own MW schedule.

    `options` are the solver's, such as `q_limits=False`. Having no solution is no error: see `solved`.
    """
    found = _solve(network, outages, load, {"use": solver, **options}, None)
    buses, branches, gens = (_table(found[name]) for name in ["buses", "branches", "gens"])
    links = _table(found.get("dc_links", []))
    return Flow(found["solved"], found["iterations"], buses, branches, gens, found["notes"], links)


def stability(
    network: Network,
    criterion: str | os.PathLike[str] = "d-prime",
    *,
    outages: str | Iterable[str] = (),
    load: float = 1.0,
    q_limits: bool = True,
    power_flow: Mapping[str, object] | None = None,
    **options: object,
) -> Stability:
    """Applies a criterion, by name or as a Rhai script, to one power flow.

    `options` are the criterion's. `power_flow` is that stage, as in a study.
    """
    solver = {"use": "newton", "q_limits": q_limits, **(power_flow or {})}
    found = _solve(network, outages, load, solver, (os.fspath(criterion), options))
    verdict = found["solved"], found["stable"], found["margin"], found["critical_bus"]
    return Stability(*verdict, _table(found["buses"]), found["notes"], found)


def _solve(
    network: Network,
    outages: str | Iterable[str],
    load: float,
    power_flow: Mapping[str, object],
    criterion: tuple[str, Mapping[str, object]] | None,
) -> Any:
    out = outages.split() if isinstance(outages, str) else list(outages)
    with tempfile.TemporaryDirectory() as folder:
        staging = Staging(Path(folder))
        asked = criterion and (criterion[0], staging.settings(criterion[1]))
        return json.loads(_native.solve(staging.network(network), out, load, staging.text(power_flow), asked))


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    known = [{name: float("nan") if cell is None else cell for name, cell in row.items()} for row in rows]
    return pd.DataFrame(known, columns=None if rows else ["id"]).set_index("id")
