"""Work that the calling thread can wait for a little at a time."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")


def in_background(work: Callable[[], T]) -> Future[T]:
    outcome: Future[T] = Future()

    def serve() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:  # noqa: BLE001 - raised again by whoever waits
            outcome.set_exception(error)

    # An executor's threads would hold up the interpreter's exit.
    threading.Thread(target=serve, name="gridrisk", daemon=True).start()
    return outcome
