"""Python values, as the text and files that the engine reads."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from .errors import InputError


def is_pandapower(value: object) -> bool:
    # Asked by name, so that pandapower is imported only by those who have it.
    return any(kind.__name__ == "pandapowerNet" for kind in type(value).__mro__)


class Staging:
    """Writes the networks and tables among some values into a folder, and names them in their place."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.files: dict[str, Path] = {}

    def text(self, value: object, key: str = "") -> str:
        return json.dumps(self.plain(value, key), ensure_ascii=False)

    def settings(self, values: Mapping[str, object]) -> list[str]:
        return [f"{key}={self.text(value, key)}" for key, value in values.items()]

    def network(self, network: object) -> Path:
        if is_pandapower(network):
            return self.files[self.plain(network, "network")]
        if isinstance(network, str | os.PathLike):
            return Path(network)
        raise InputError(f"the network must be a path or a pandapower net, not a {type(network).__name__}")

    def plain(self, value: Any, key: str) -> Any:
        if is_pandapower(value):
            from pandapower import to_json

            return self._file(key, "json", to_json(value))
        if isinstance(value, pd.DataFrame):
            is_labelled = any(value.index.names) or isinstance(value.index, pd.DatetimeIndex)
            label = None if any(value.index.names) else "time"
            return self._file(key, "csv", value.to_csv(index=is_labelled, index_label=label))
        if isinstance(value, Mapping):
            return {str(name): self.plain(item, f"{key}.{name}".lstrip(".")) for name, item in value.items()}
        if isinstance(value, os.PathLike):
            # As everywhere in Python, a Path starts from the working folder.
            return os.path.abspath(value)
        if hasattr(value, "tolist"):
            return self.plain(value.tolist(), key)
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"{key}: {value} is not a finite number")
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, list | tuple | range):
            return self._items(value, key)
        raise InputError(f"{key}: a value of type {type(value).__name__} cannot be part of a study")

    def _items(self, items: Iterable[object], key: str) -> list[Any]:
        return [self.plain(item, f"{key}.{position}") for position, item in enumerate(items)]

    def _file(self, key: str, extension: str, text: str) -> str:
        name = f"<{key}>.{extension}"
        stem = "".join(letter if letter.isalnum() else "_" for letter in key)
        self.files[name] = self.folder / f"{stem}-{len(self.files)}.{extension}"
        self.files[name].write_text(text, encoding="utf-8")
        return name
