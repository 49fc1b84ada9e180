"""What gridrisk raises and warns of."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .results import Results


class Error(Exception):
    """Anything that gridrisk could not do."""


class InputError(Error, ValueError):
    """A file, an option or a script is wrong. The message names the place and the cause."""


class ComputationError(Error, RuntimeError):
    """The input is sound, but the computation or the writing of its results failed."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `results` holds what it had found; None before its first block of states."""

    def __init__(self, results: Results | None) -> None:
        found = results and f"after {results.n_states:,} states; this exception's `results` has them"
        super().__init__(found or "before the first block of states")
        self.results = results


class StudyWarning(UserWarning):
    """Something to know before trusting the figures."""
