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
from collections.abc import Iterator
from typing import Any, NamedTuple

from . import _native
from .errors import ComputationError

#: Long enough to hide the scheduler's overhead; short enough to waste little past the stopping rule.
TASK_SECONDS = 1.0
TASKS_A_THREAD = 3
POLL_SECONDS = 0.5


class Batch(NamedTuple):
    blocks: bytes
    seconds_a_block: float
    instruction_set: str


class Cluster:
    def __init__(self, client: Any, study: _native.Study) -> None:
        self.client = client
        self.bundle = study.bundle()
        self.instruction_set = study.instruction_set()
        self.instruction_sets: set[str] = set()
        self.closed = threading.Event()

    def batches(self, start: int, stop: int, with_states: bool) -> Iterator[bytes]:
        name = uuid.uuid4().hex
        # As a task the bundle stays with the scheduler; scattered data would be lost with its workers.
        bundle = self.client.submit(_same, self.bundle, key=f"gridrisk-study-{name}")
        pending: deque[Any] = deque()
        size = 1
        try:
            while start < stop or pending:
                room = TASKS_A_THREAD * max(1, sum(self.client.nthreads().values()))
                while start < stop and len(pending) < room:
                    end = start + max(1, min(size, (stop - start) // room))
                    task = (bundle, start, end, with_states, _native.VERSION)
                    key = f"gridrisk-blocks-{name}{start:x}"
                    pending.append(self.client.submit(_study_blocks, *task, key=key, priority=-start))
                    start = end
                if batch := self._result(pending[0]):
                    pending.popleft()
                    self.instruction_sets.add(batch.instruction_set)
                    size = max(1, min(2 * size, int(TASK_SECONDS / batch.seconds_a_block)))
                    yield batch.blocks
        finally:
            self.client.cancel([*pending, bundle])

    def _result(self, future: Any) -> Batch | None:
        """None if it takes a while, so that workers that have come meanwhile get tasks."""
        from distributed import TimeoutError as Timeout

        if self.closed.is_set():
            raise ComputationError("the run was given up")
        try:
            batch: Batch = future.result(timeout=POLL_SECONDS)
        except Timeout:
            return None
        return batch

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
