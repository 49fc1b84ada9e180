"""Running a study."""

from __future__ import annotations

import os
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native
from ._background import in_background
from ._cluster import Cluster
from ._progress import Meter
from ._staging import Staging, is_pandapower
from .errors import InputError, Interrupted, StudyWarning
from .results import Results, read

if TYPE_CHECKING:
    from distributed import Client

#: What messages call a study that has no file.
UNNAMED = "<dict>"
POLL_SECONDS = 0.1
MAX_THREADS = 4096


def run(
    study: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Mapping[str, object] | None = None,
    *,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    states: bool = False,
    resume: bool = False,
    threads: int | None = None,
    progress: bool | Callable[[int, int], object] | None = None,
    client: Client | None = None,
) -> Results:
    """Runs a study, from its file or from a dict with the same keys.

    Args:
        study: Where it names a file, a dict may hold a pandapower net or a DataFrame.
        overrides: New values by dotted key, such as `{"load.sigma": 0.02}`.
        seed: Replaces the study's seed.
        out: A folder for the result files and checkpoints. By default nothing is kept on disk.
        states: Whether to keep a row for each state, in `Results.states`.
        resume: Whether to carry on from the checkpoint in `out`.
        threads: By default all cores. The results do not depend on it.
        progress: Whether to show a bar, by default in notebooks and terminals; or a function of
            the states done and the states expected.
        client: A Dask client, whose workers then study the states. They need none of the files.

    Raises:
        InputError: The study or one of its files is wrong.
        ComputationError: The run failed.
        Interrupted: On Ctrl-C, with the results so far, if any. A second Ctrl-C does not wait for them.
    """
    if resume and out is None:
        raise InputError("resume=True needs `out`, the folder of the run")
    if threads is not None and not 1 <= threads <= MAX_THREADS:
        raise InputError(f"threads must be from 1 to {MAX_THREADS}, not {threads}")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        changes = {**(overrides or {}), **({} if seed is None else {"seed": seed})}
        loaded = _load(study, changes, Staging(Path(scratch)))
        folder = Path(scratch, "results") if out is None else Path(out)
        control = _native.Control()
        cluster = None if client is None else Cluster(client, loaded, control.add_note)
        request = (folder, threads or _cores(), states, resume)
        try:
            # This leaves the calling thread free to hear Ctrl-C.
            work = in_background(lambda: loaded.run(request, control, cluster.batches if cluster else None))
            was_interrupted = _attend(work, control, Meter(progress))
        finally:
            control.interrupt()
            if cluster:
                cluster.close()
        if not work.result():
            raise Interrupted(None)
        results = read(folder, with_states=states or resume)
    for warning in results.warnings + (cluster.caveats() if cluster else []):
        warnings.warn(warning, StudyWarning, stacklevel=2)
    if was_interrupted:
        raise Interrupted(results)
    return results


def _load(study: object, overrides: Mapping[str, object], staging: Staging) -> _native.Study:
    settings = staging.settings(overrides)
    if isinstance(study, str | os.PathLike):
        return _native.Study(Path(study), None, settings, staging.files)
    if not isinstance(study, Mapping) or is_pandapower(study):
        raise InputError('a study is a path, or a dict such as {"network": net}')
    text = staging.text({"version": 1, **study})
    try:
        return _native.Study(Path(UNNAMED), text, settings, staging.files)
    except InputError as error:
        # A dict has no lines.
        raise InputError(re.sub(rf"^{UNNAMED}, line \d+", UNNAMED, str(error))) from None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _attend(work: Future[bool], control: _native.Control, meter: Meter) -> bool:
    """Shows a run's progress until it ends. Returns whether Ctrl-C was pressed."""
    was_interrupted, is_done = False, False
    with meter:
        while not is_done:
            try:
                is_done = bool(wait([work], POLL_SECONDS).done)
                for note in control.take_notes():
                    print(f"note: {note}", file=sys.stderr)
                if progress := control.progress():
                    meter.show(*progress)
                elif activity := control.activity():
                    meter.show_activity(*activity)
            except KeyboardInterrupt:
                if was_interrupted:
                    raise
                was_interrupted = True
                control.interrupt()
    work.result()
    return was_interrupted
