"""A study's blocks of states, from the workers of a Dask cluster.

Each task is a range of blocks and depends on nothing but the study, so Dask can do it again when
a worker is lost. The blocks are added up here in their order, as those of threads are.
"""

from __future__ import annotations

import functools
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

from . import _native
from ._background import in_background
from .errors import ComputationError

#: Long enough to hide the scheduler's overhead; short enough to waste little past the stopping rule.
TASK_SECONDS = 1.0
TASKS_A_THREAD = 3
POLL_SECONDS = 0.5
NO_WORKERS = "The cluster has no workers, so the run is waiting for one to join."


class Batch(NamedTuple):
    blocks: bytes
    seconds_a_block: float
    instruction_set: str


class Cluster:
    def __init__(self, client: Any, study: _native.Study, note: Callable[[str], None]) -> None:
        self.client = client
        self.note = note
        self.bundle = study.bundle()
        self.instruction_set = study.instruction_set()
        self.instruction_sets: set[str] = set()
        self.closed = threading.Event()

    def batches(self, start: int, stop: int, with_states: bool) -> Iterator[bytes]:
        """The blocks in order, with an empty batch now and then while none comes."""
        name = uuid.uuid4().hex
        # As a task the bundle stays with the scheduler; scattered data would be lost with its workers.
        bundle = self.client.submit(_same, self.bundle, key=f"gridrisk-study-{name}")
        pending: deque[Any] = deque()
        fetching: Future[Batch] | None = None
        size, had_workers = 1, True
        try:
            while start < stop or pending:
                threads = sum(self.client.nthreads().values())
                if had_workers and not threads:
                    self.note(NO_WORKERS)
                room, had_workers = TASKS_A_THREAD * max(1, threads), threads > 0
                while start < stop and len(pending) < room:
                    end = start + max(1, min(size, (stop - start) // room))
                    task = (bundle, start, end, with_states, _native.VERSION)
                    key = f"gridrisk-blocks-{name}{start:x}"
                    pending.append(self.client.submit(_study_blocks, *task, key=key, priority=-start))
                    start = end
                # A timeout of Dask's own would cancel the transfer, and a slow one would never end.
                fetching = fetching or in_background(pending[0].result)
                if not self._has_come(fetching):
                    yield b""
                else:
                    batch, fetching = fetching.result(), None
                    pending.popleft()
                    self.instruction_sets.add(batch.instruction_set)
                    size = max(1, min(2 * size, int(TASK_SECONDS / batch.seconds_a_block)))
                    yield batch.blocks
        finally:
            self.client.cancel([*pending, bundle])

    def _has_come(self, fetching: Future[Batch]) -> bool:
        """Waits only a little, so that workers that have come meanwhile get tasks, and Ctrl-C is heard."""
        if self.closed.is_set():
            raise ComputationError("the run was given up")
        return bool(wait([fetching], POLL_SECONDS).done)

    def close(self) -> None:
        self.closed.set()

    def caveats(self) -> list[str]:
        return [
            f"Some workers used {other} and this machine uses {self.instruction_set}, so the last digits may "
            "differ from those of a run here."
            for other in sorted(self.instruction_sets - {self.instruction_set})
        ]


def _same(bundle: bytes) -> bytes:
    return bundle


_loading = threading.Lock()
_loaded = functools.lru_cache(maxsize=2)(_native.Study.from_bundle)


def _study_blocks(bundle: bytes, start: int, stop: int, with_states: bool, version: str) -> Batch:
    if version != _native.VERSION:
        raise ComputationError(f"a worker has gridrisk {_native.VERSION}, and the client has {version}")
    with _loading:
        study = _loaded(bundle)
    began = time.perf_counter()
    blocks = study.blocks(start, stop, with_states)
    return Batch(blocks, max(1e-6, (time.perf_counter() - began) / (stop - start)), study.instruction_set())
