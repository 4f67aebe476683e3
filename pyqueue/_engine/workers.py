"""How many threads the solves of the present call may use.

It changes no answer, not even in the last bit, so it need not pass through the models.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar

from pyqueue._inputs import checks

_T = TypeVar("_T")

WORKERS: ContextVar[int] = ContextVar("workers", default=1)


def with_workers(workers: int, solve: Callable[..., _T], *arguments: Any) -> _T:
    count = checks.whole("workers", workers, least=1)
    if count == 1:
        return solve(*arguments)
    token = WORKERS.set(min(count, _processors()))
    try:
        return solve(*arguments)
    finally:
        WORKERS.reset(token)


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
