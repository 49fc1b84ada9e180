"""How likely a power grid is to lose load or voltage stability, where, and why."""

from ._native import VERSION as __version__
from .errors import ComputationError, Error, InputError, Interrupted, StudyWarning
from .points import Flow, Stability, flow, stability
from .results import Results, load
from .runs import run

__all__ = [
    "ComputationError",
    "Error",
    "Flow",
    "InputError",
    "Interrupted",
    "Results",
    "Stability",
    "StudyWarning",
    "__version__",
    "flow",
    "load",
    "run",
    "stability",
]
