"""A run's progress, as a bar or through the user's function."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from typing import Any


class Meter:
    def __init__(self, choice: bool | Callable[[int, int], object] | None) -> None:
        is_watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self.choice = is_watched if choice is None else choice
        self.bar: Any = None
        #: The line that is shown until the first block of states has come.
        self.status: Any = None

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        for line in [self.status, self.bar]:
            if line is not None:
                line.close()

    def show_activity(self, phase: str, states: int) -> None:
        if self.choice and not callable(self.choice):
            if self.status is None:
                self.status = _bar(0, bar_format="{desc} [{elapsed}]")
            self.status.set_description_str(f"{phase}: {states:,} states solved" if states else phase)

    def show(self, states: int, expected: int, precision: tuple[str, float | None] | None) -> None:
        if callable(self.choice):
            self.choice(states, expected)
        elif self.choice:
            if self.bar is None:
                self.__exit__()
                self.bar = _bar(states)
            self.bar.total = expected
            if precision and precision[1] is not None:
                self.bar.set_postfix_str(f"{precision[0]} ±{precision[1]:.1%}", refresh=False)
            self.bar.update(states - self.bar.n)


def _bar(states: int, bar_format: str | None = None) -> Any:
    # In a notebook without widgets tqdm warns, and then does well with text.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm

    return tqdm(initial=states, total=states, unit=" states", unit_scale=True, leave=False, bar_format=bar_format)
