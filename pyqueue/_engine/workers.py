"""The threads of the present call: how many its solves may use, and whether to stop."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeVar

from pyqueue._inputs import checks

if TYPE_CHECKING:
    from threading import Event

_T = TypeVar("_T")

# It changes no answer, not even in the last bit, so it need not pass through the models.
WORKERS: ContextVar[int] = ContextVar("workers", default=1)
STOP: ContextVar[Event | None] = ContextVar("stop", default=None)


def heed_stop() -> None:
    """Compiled loops call this when they look for Ctrl-C, which reaches only the main thread."""
    if (stop := STOP.get()) is not None and stop.is_set():
        raise KeyboardInterrupt


def with_workers(workers: int, solve: Callable[..., _T], *arguments: Any) -> _T:
    count = checks.whole("workers", workers, least=1)
    if count == 1:
        return solve(*arguments)
    token = WORKERS.set(min(count, processors()))
    try:
        return solve(*arguments)
    finally:
        WORKERS.reset(token)


def processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
